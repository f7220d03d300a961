/* Division of 64-bit numbers, which x86-64 has an instruction for. */
#pragma once

#include "runtime.h"

/* For a quotient that is known to fit 32 bits. */
INLINE uint32_t divide_narrow(uint64_t dividend, uint32_t divisor, uint32_t *remainder) {
    *remainder = dividend % divisor;
    return dividend / divisor;
}

INLINE uint64_t divide_by_word(uint64_t dividend, uint32_t divisor, uint32_t *remainder) {
    *remainder = dividend % divisor;
    return dividend / divisor;
}

/* The least value over -1 wraps. */
INLINE int64_t divide_signed(int64_t dividend, int64_t divisor, int64_t *remainder) {
    *remainder = divisor == -1 ? 0 : dividend % divisor;
    return divisor == -1 ? -dividend : dividend / divisor;
}
