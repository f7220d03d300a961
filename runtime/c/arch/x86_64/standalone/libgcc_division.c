/* The helpers that gcc and clang call to divide numbers of two words. */
#include "runtime.h"

typedef __int128 int128_t;
typedef unsigned __int128 uint128_t;

/* For a quotient that is known to fit a word. */
static uint64_t divide_to_word(uint128_t dividend, uint64_t divisor) {
    uint64_t low = dividend;
    uint64_t high = dividend >> 64;
    __asm__("divq %2" : "+a"(low), "+d"(high) : "rm"(divisor) : "cc");
    return low;
}

static uint128_t unsigned_quotient(uint128_t dividend, uint128_t divisor) {
    if (divisor <= UINT64_MAX) {
        uint64_t high = dividend >> 64;
        uint128_t rest = (uint128_t)(high % (uint64_t)divisor) << 64 | (uint64_t)dividend;
        return (uint128_t)(high / (uint64_t)divisor) << 64 | divide_to_word(rest, divisor);
    }
    /* Dividing by the divisor's leading 64 bits gives the quotient or one more. Start one below
     * that. See Hacker's Delight, section 9-5. */
    int shift = __builtin_clzl(divisor >> 64);
    uint128_t quotient = divide_to_word(dividend >> 1, divisor << shift >> 64) >> (63 - shift);
    quotient -= quotient != 0;
    return quotient + (dividend - quotient * divisor >= divisor);
}

static int128_t signed_quotient(int128_t dividend, int128_t divisor) {
    int128_t magnitude =
        unsigned_quotient(dividend < 0 ? -dividend : dividend, divisor < 0 ? -divisor : divisor);
    return (dividend < 0) != (divisor < 0) ? -magnitude : magnitude;
}

PUBLIC uint128_t __udivmodti4(uint128_t dividend, uint128_t divisor, uint128_t *remainder) {
    uint128_t quotient = unsigned_quotient(dividend, divisor);
    if (remainder) *remainder = dividend - quotient * divisor;
    return quotient;
}

PUBLIC uint128_t __udivti3(uint128_t dividend, uint128_t divisor) {
    return unsigned_quotient(dividend, divisor);
}

PUBLIC uint128_t __umodti3(uint128_t dividend, uint128_t divisor) {
    return dividend - unsigned_quotient(dividend, divisor) * divisor;
}

PUBLIC int128_t __divmodti4(int128_t dividend, int128_t divisor, int128_t *remainder) {
    int128_t quotient = signed_quotient(dividend, divisor);
    *remainder = dividend - quotient * divisor;
    return quotient;
}

PUBLIC int128_t __divti3(int128_t dividend, int128_t divisor) {
    return signed_quotient(dividend, divisor);
}

PUBLIC int128_t __modti3(int128_t dividend, int128_t divisor) {
    return dividend - signed_quotient(dividend, divisor) * divisor;
}
