/* The helpers that gcc and clang call to divide numbers of two words. */
#include "divide.h"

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
