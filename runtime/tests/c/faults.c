/* Prints a line, then fails in the way that the first argument chooses, with the others as
 * operands. */
#include "compiled.h"

enum { OVERFLOW = 100, ALLOCATION, FOREIGN_ERROR };
enum { OUT_OF_BOUNDS = 1, OUT_OF_LONG_BOUNDS = 9 };

void _l3_error(const char *file, int line, const char *message);

static volatile int limit = INT32_MAX;

static int descend(int depth) {
    volatile int frame[8] = {depth};
    return depth < limit ? descend(depth + 1) + frame[0] : 0;
}

/* Where a word has room for it, garbage lies above an int. */
static intptr_t int_operand(int index) {
    return (intptr_t)(0x5eedULL << 32 | (uint32_t)arg_int(index));
}

static void raise_fault(int number) {
    union {
        intptr_t words[5];
        struct __attribute__((packed)) {
            intptr_t site;
            int halves[4];
        };
    } pushed = {{12 << 4 | number, int_operand(1), int_operand(2)}};
    /* The base is a whole pointer, so only its highest bit is set. */
    if (number == OUT_OF_BOUNDS) pushed.words[3] = arg_int(3) ? INTPTR_MIN : 0;
    for (int half = 0; number == OUT_OF_LONG_BOUNDS && half < 4; half++)
        pushed.halves[half] = arg_int(1 + half);
    fault(pushed.words);
}

int main(void) {
    print_text("before\n");
    switch (arg_int(0)) {
    case OVERFLOW: return descend(0);
    case ALLOCATION: return !allocate(arg_int(1), arg_int(2), 0, &source, 12);
    case FOREIGN_ERROR: _l3_error(arg_int(1) ? "other.c" : 0, 5, arg_int(2) ? "no good" : 0); break;
    default: raise_fault(arg_int(0));
    }
    return 0;
}
