/* Replaces `_l3_error`. The first argument chooses the error, and the second what is done then. */
#include "compiled.h"

enum { CHECK_FAILS, OVERFLOW, NO_MEMORY, LIBRARY, OVERFLOW_CHECK, DEEP_CHECK };
enum { EXIT, RETURN, FAIL_AGAIN };

int random_int(int bound);

#ifdef SHADOWED
const char error_is_shadowed __asm__("l3.error_is_shadowed") = 0;
#endif

static void divide_by_zero(void) {
    fault((intptr_t[5]){12 << 4 | 2});
}

static int descend(int depth) {
    volatile char frame[1000];
    frame[0] = 1;
    if (!depth) divide_by_zero();
    return descend(depth - 1) + frame[0];
}

void _l3_error(const char *file, int line, const char *message) {
    CHECK((uintptr_t)__builtin_dwarf_cfa() % 16 == 0);
    if (arg_int(1) == FAIL_AGAIN) divide_by_zero();
    volatile char large_frame[200000];
    large_frame[0] = 0;
    int *cell = allocate(1, sizeof *cell, 0, &source, 1);
    *cell = line + large_frame[0];
    for (int round = 0; round < 200000; round++)
        allocate_inline(0, 1);
    print_text(file ? file : "no file");
    print_text(" ");
    print_long(*cell);
    print_text(" ");
    print_text(message);
    if (arg_int(1) == EXIT) exit(7);
}

/* Fails with only a few pages of the stack left. */
static void fail_near_the_bottom(const char *top) {
    volatile char frame[1000];
    frame[0] = 1;
    if (top - frame > USUAL_STACK - 10000)
        divide_by_zero();
    else
        fail_near_the_bottom(top);
    frame[0] = 2;
}

int main(void) {
    print_text("before ");
    switch (arg_int(0)) {
    case CHECK_FAILS: divide_by_zero(); break;
    case OVERFLOW: return descend(INT32_MAX);
    case NO_MEMORY: allocate(INT32_MAX, 4, 0, &source, 5); break;
    case LIBRARY: random_int(0); break;
    case OVERFLOW_CHECK: fault((intptr_t[5]){12 << 4 | 8}); break;
    case DEEP_CHECK: fail_near_the_bottom(__builtin_frame_address(0)); break;
    }
    return 0;
}
