/* With features_other.c, one of each thing that a compiler leaves to the linker. It needs no header. */
int putchar(int);
int puts(const char *);

static void show(const char *name, long long value) {
    while (*name) putchar(*name++);
    char digits[24], *first = digits + sizeof digits - 1;
    *first = 0;
    do *--first = '0' + value % 10;
    while (value /= 10);
    *--first = ' ';
    puts(first);
}

extern int table[4];
int twice(int), next_ticket(void), sum_of_tentative(void);
int (*address_of_twice(void))(int);

__attribute__((common)) int tentative[2];
__attribute__((weak)) int overridden(void) { return 1; }
__attribute__((weak)) int left_alone(void) { return 2; }
__attribute__((weak)) int absent(void);

static int order;
__attribute__((constructor)) static void last(void) { order = order * 10 + 3; }
__attribute__((constructor(101))) static void first(void) { order = order * 10 + 1; }
__attribute__((destructor)) static void farewell(void) { puts("destructor"); }
void note_constructor(int digit) { order = order * 10 + digit; }

extern __thread int per_thread;
static __thread int own_per_thread = 7;
static __thread char aligned_per_thread[100] __attribute__((aligned(64)));

__attribute__((used, section("plugins"))) static const int plugin = 30;
extern const int __start_plugins[], __stop_plugins[];

static int choose(volatile int which) {
    switch (which) {
    case 0: return twice(1);
    case 1: return table[0];
    case 2: return overridden();
    case 3: return left_alone() + 40;
    case 4: return next_ticket();
    case 5: return -1;
    default: return 0;
    }
}

int main(int count, char **arguments) {
    static const char *const words[] = {"zero", "one", "two"};
    puts(words[count]);
    show("constructors", order);
    show("data", table[count] + choose(count + 2));
    show("weak", overridden() * 10 + left_alone() + (absent ? 100 : 0));
    show("same function", address_of_twice() == twice);
    tentative[1] = 5;
    show("common", sum_of_tentative());
    own_per_thread += count;
    aligned_per_thread[count] = 1;
    char *volatile aligned = aligned_per_thread;
    next_ticket();
    show("threads", per_thread * 100 + own_per_thread * 10 + aligned[1] + (unsigned)aligned % 64);
    int plugins = 0;
    for (const int *each = __start_plugins; each < __stop_plugins; each++) plugins += *each;
    show("plugins", plugins);
    show("long", (1LL << 40) / (count + 2));
    return 42;
}
