/* The helpers that gcc's and clang's 32-bit output calls. */
#include "divide.h"
#include "linux.h"

PUBLIC uint64_t __udivmoddi4(uint64_t dividend, uint64_t divisor, uint64_t *remainder) {
    uint64_t unwanted;
    return divide_unsigned(dividend, divisor, remainder ? remainder : &unwanted);
}

PUBLIC uint64_t __udivdi3(uint64_t dividend, uint64_t divisor) {
    uint64_t remainder;
    return divide_unsigned(dividend, divisor, &remainder);
}

PUBLIC uint64_t __umoddi3(uint64_t dividend, uint64_t divisor) {
    uint64_t remainder;
    divide_unsigned(dividend, divisor, &remainder);
    return remainder;
}

PUBLIC int64_t __divmoddi4(int64_t dividend, int64_t divisor, int64_t *remainder) {
    return divide_signed(dividend, divisor, remainder);
}

PUBLIC int64_t __divdi3(int64_t dividend, int64_t divisor) {
    return divide_long(dividend, divisor);
}

PUBLIC int64_t __moddi3(int64_t dividend, int64_t divisor) {
    return remainder_long(dividend, divisor);
}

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
