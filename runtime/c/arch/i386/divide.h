/* Division of 64-bit numbers by the 32-bit instruction. Inlined, each use keeps only the result
 * that it needs. */
#pragma once

#include "runtime.h"

/* For a quotient that is known to fit 32 bits. */
INLINE uint32_t divide_narrow(uint64_t dividend, uint32_t divisor, uint32_t *remainder) {
    uint32_t quotient;
    __asm__("divl %3" : "=a"(quotient), "=d"(*remainder) : "A"(dividend), "rm"(divisor) : "cc");
    return quotient;
}

INLINE uint64_t divide_by_word(uint64_t dividend, uint32_t divisor, uint32_t *remainder) {
    uint32_t high = dividend >> 32;
    if (high < divisor) return divide_narrow(dividend, divisor, remainder);
    uint64_t rest = (uint64_t)(high % divisor) << 32 | (uint32_t)dividend;
    return (uint64_t)(high / divisor) << 32 | divide_narrow(rest, divisor, remainder);
}

INLINE uint64_t divide_unsigned(uint64_t dividend, uint64_t divisor, uint64_t *remainder) {
    uint32_t rest;
    if (divisor <= UINT32_MAX) {
        uint64_t quotient = divide_by_word(dividend, divisor, &rest);
        *remainder = rest;
        return quotient;
    }
    /* Dividing by the divisor's leading 32 bits gives the quotient or one more. Start one below
     * that. See Hacker's Delight, section 9-5. */
    int shift = __builtin_clz(divisor >> 32);
    uint32_t quotient = divide_narrow(dividend >> 1, divisor << shift >> 32, &rest) >> (31 - shift);
    quotient -= quotient != 0;
    *remainder = dividend - quotient * divisor;
    if (*remainder < divisor) return quotient;
    *remainder -= divisor;
    return quotient + 1ull;
}

/* The least value over -1 wraps. */
INLINE int64_t divide_signed(int64_t dividend, int64_t divisor, int64_t *remainder) {
    /* The common case needs no signs. */
    if (__builtin_expect(dividend >= 0 && (uint64_t)divisor <= UINT32_MAX, true)) {
        uint32_t rest;
        uint64_t quotient = divide_by_word(dividend, divisor, &rest);
        *remainder = rest;
        return quotient;
    }
    uint64_t rest;
    uint64_t quotient =
        divide_unsigned(negate_if(dividend < 0, dividend), negate_if(divisor < 0, divisor), &rest);
    *remainder = negate_if(dividend < 0, rest);
    return negate_if((dividend < 0) != (divisor < 0), quotient);
}
