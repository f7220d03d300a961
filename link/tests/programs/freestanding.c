/* Needs no library, and has many kinds of section and relocation for its size. It is never run. */
__thread int exported = 1;
static __thread int local;
int tentative;
char large[100000];
extern int missing(void) __attribute__((weak));
extern char __start_named[];
static char member  __attribute__((used, section("named"))) = 1;

static int real(void) { return local++; }
static int (*resolve(void))(void) { return real; }
int indirect(void) __attribute__((ifunc("resolve")));
__attribute__((constructor)) static void prepare(void) { tentative = 1; }

int _start(void) { return exported + indirect() + missing() + large[5] + __start_named[0]; }
