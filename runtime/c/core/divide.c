/* 64-bit division for compiled code. The divisor is never 0, and the least value over -1 wraps. */
#include "divide.h"

int64_t divide_long(int64_t dividend, int64_t divisor) {
    int64_t remainder;
    return divide_signed(dividend, divisor, &remainder);
}

int64_t remainder_long(int64_t dividend, int64_t divisor) {
    int64_t remainder;
    divide_signed(dividend, divisor, &remainder);
    return remainder;
}
