/* The definitions that tour.c refers to. */
__thread int shared_tls = 10;
__thread int initial_exec = 20;
int table[] = {1, 2, 3};
int tentative;
/* These are over the size from which the medium code model uses .lbss and .ldata. */
char large_zeros[100000];
char large_data[100000] = {8, 9};
static const int number __attribute__((used, section("numbers"))) = 12;

const char *overridden(void) { return "strong"; }
int twice(int x) { return 2 * x; }
int never_called(int x) { return x + table[x]; }

static int add_forty(int x) { return x + 40; }
__attribute__((used)) static int (*resolve(void))(int) { return add_forty; }
int chosen(int) __attribute__((ifunc("resolve")));
int (*chosen_address(void))(int) { return chosen; }
