/* The helpers that gcc's and clang's output calls. Division is in arch/. */
#include "linux.h"

static int count_ones(uint64_t bits) {
    int count = 0;
    for (; bits; bits &= bits - 1)
        count++;
    return count;
}

PUBLIC int __popcountsi2(uint32_t bits) {
    return count_ones(bits);
}

PUBLIC int __popcountdi2(uint64_t bits) {
    return count_ones(bits);
}

PUBLIC int __ctzdi2(uint64_t bits) {
    return count_ones(~bits & (bits - 1));
}

PUBLIC int __ffsdi2(uint64_t bits) {
    return bits ? count_ones(bits ^ (bits - 1)) : 0;
}

NORETURN static void report_smashed_stack(void) {
    flush_output();
    report("error: foreign code has overwritten its stack\n");
    end_by_signal(SIGABRT);
}

PUBLIC NORETURN void __stack_chk_fail(void) {
    report_smashed_stack();
}

PUBLIC NORETURN void __stack_chk_fail_local(void) {
    report_smashed_stack();
}
