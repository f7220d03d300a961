/* Prints a line, then fails in the way that the first argument chooses, with the others as
 * operands. */
#include "compiled.h"

enum { OVERFLOW = 100, ALLOCATION, FOREIGN_ERROR };

__attribute__((regparm(1))) void fault(const struct source *, unsigned site, int a, int b, int c,
                                       int d) __asm__("l3.fault");
void _l3_error(const char *file, int line, const char *message);

static volatile int limit = INT32_MAX;

static int descend(int depth) {
    volatile int frame[8] = {depth};
    return depth < limit ? descend(depth + 1) + frame[0] : 0;
}

int main(void) {
    print_text("before\n");
    switch (arg_int(0)) {
    case OVERFLOW: return descend(0);
    case ALLOCATION: return !allocate(arg_int(1), arg_int(2), 0, &source, 12);
    case FOREIGN_ERROR: _l3_error(arg_int(1) ? "other.c" : 0, 5, arg_int(2) ? "no good" : 0); break;
    default: fault(&source, 12 << 4 | arg_int(0), arg_int(1), arg_int(2), arg_int(3), arg_int(4));
    }
    return 0;
}
