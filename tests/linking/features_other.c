/* The other half of features.c. */
int table[4] = {10, 20, 30, 40};
int twice(int x) { return 2 * x; }
int (*address_of_twice(void))(int) { return twice; }
int overridden(void) { return 9; }

/* The larger of the two common definitions must win, or this overlaps its neighbour. */
__attribute__((common)) int tentative[64];
static volatile int neighbour;
int sum_of_tentative(void) {
    for (int i = 2; i < 64; i++) tentative[i] = 1;
    return tentative[1] + tentative[63] + neighbour;
}

void note_constructor(int);
__attribute__((constructor(200))) static void second(void) { note_constructor(2); }

__thread int per_thread = 3;
int next_ticket(void) { return ++per_thread; }

__attribute__((used, section("plugins"))) static const int plugin = 12;
