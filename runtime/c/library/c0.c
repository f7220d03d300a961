/* The external functions of C0. An `fpt` is the bits of a float and a `dub` those of a double. */
#include "runtime.h"

typedef uint32_t fpt;
typedef uint64_t dub;

#define REINTERPRET(name, from, to) \
    static to name(from value) { \
        union { \
            from given; \
            to wanted; \
        } both = {value}; \
        return both.wanted; \
    }
REINTERPRET(as_float, fpt, float)
REINTERPRET(as_fpt, float, fpt)
REINTERPRET(as_double, dub, double)
REINTERPRET(as_dub, double, dub)

#define ARITHMETIC(name, operator) \
    PUBLIC fpt f##name(fpt left, fpt right) { \
        return as_fpt(as_float(left) operator as_float(right)); \
    } \
    PUBLIC dub d##name(dub left, dub right) { \
        return as_dub(as_double(left) operator as_double(right)); \
    }
ARITHMETIC(add, +)
ARITHMETIC(sub, -)
ARITHMETIC(mul, *)
ARITHMETIC(div, /)

PUBLIC int fless(fpt left, fpt right) {
    return as_float(left) < as_float(right);
}

PUBLIC int dless(dub left, dub right) {
    return as_double(left) < as_double(right);
}

PUBLIC fpt itof(int value) {
    return as_fpt(value);
}

/* The course's runtime rounds to single precision first. */
PUBLIC dub itod(int value) {
    return as_dub((float)value);
}

static int truncate(double value) {
    return value > INT32_MIN && value < INT32_MAX + 1.0 ? (int)value : INT32_MIN;
}

PUBLIC int ftoi(fpt value) {
    return truncate(as_float(value));
}

PUBLIC int dtoi(dub value) {
    return truncate(as_double(value));
}

PUBLIC void print_int(int value) __asm__("c0.print_int");
void print_int(int value) {
    report("%d\n", value);
}

PUBLIC void print_hex(uint32_t value) {
    char digits[9] = {0};
    for (int at = 7; at >= 0; at--) {
        digits[at] = "0123456789ABCDEF"[value & 15];
        value >>= 4;
    }
    report("0x%s\n", digits);
}

/* The rest of this file is printf's `%g`, which rounds the exact decimal value to six digits. */
#define PRECISION 6

/* `digits` times ten to the `exponent`, with the least significant digit first. A double needs up
 * to 767. */
struct exact {
    int count, exponent;
    uint8_t digits[800];
};

static void multiply_add(struct exact *number, unsigned factor, unsigned carry) {
    for (int at = 0; at < number->count || carry; at++) {
        if (at == number->count) number->digits[number->count++] = 0;
        carry += number->digits[at] * factor;
        number->digits[at] = carry % 10;
        carry /= 10;
    }
}

static void expand(struct exact *number, uint64_t mantissa, int binary_exponent) {
    number->count = number->exponent = 0;
    for (int bit = 52; bit >= 0; bit--)
        multiply_add(number, 2, mantissa >> bit & 1);
    for (; binary_exponent > 0; binary_exponent--)
        multiply_add(number, 2, 0);
    /* Halving is multiplying by five and moving the point. */
    for (; binary_exponent < 0; binary_exponent++) {
        multiply_add(number, 5, 0);
        number->exponent--;
    }
}

/* The leading digits, with a tie going to the even one. Rounding up may give one digit more. */
static unsigned round_to_precision(const struct exact *number) {
    unsigned kept = 0;
    int at = number->count;
    for (int place = 0; place < PRECISION; place++) {
        at--;
        kept = kept * 10 + (at >= 0 ? number->digits[at] : 0);
    }
    at--;
    if (at < 0 || number->digits[at] < 5) return kept;
    bool above_half = number->digits[at] > 5;
    while (--at >= 0)
        above_half |= number->digits[at] != 0;
    return kept + (above_half || kept % 2);
}

/* Writes `digits` with a point after `whole` of them, and no zeros or point at the end of the
 * fraction. */
static void report_with_point(const char *digits, int whole) {
    char text[PRECISION + 8], *end = text;
    for (int at = whole > 0 ? 0 : whole - 1; at < PRECISION; at++) {
        if (at == whole) *end++ = '.';
        *end++ = at < 0 ? '0' : digits[at];
    }
    if (whole < PRECISION) {
        while (end[-1] == '0')
            end--;
        if (end[-1] == '.') end--;
    }
    *end = '\0';
    report(text);
}

static void report_magnitude(uint64_t mantissa, int binary_exponent) {
    struct exact number;
    struct digits room;
    expand(&number, mantissa, binary_exponent);
    const char *digits = decimal(&room, round_to_precision(&number));
    int exponent = number.count + number.exponent - 1 + (digits[PRECISION] != '\0');
    if (exponent >= -4 && exponent < PRECISION) {
        report_with_point(digits, exponent + 1);
        report("\n");
    } else {
        int size = exponent < 0 ? -exponent : exponent;
        report_with_point(digits, 1);
        report("e%s%s%d\n", exponent < 0 ? "-" : "+", size < 10 ? "0" : "", size);
    }
}

static void report_double(dub bits) {
    enum { FRACTION_BITS = 52, SPECIAL = 0x7ff, BIAS = 1023 + FRACTION_BITS };
    uint64_t leading_one = 1ull << FRACTION_BITS, fraction = bits & (leading_one - 1);
    int exponent = bits >> FRACTION_BITS & SPECIAL;
    if (bits >> 63) report("-");
    if (exponent == SPECIAL)
        report(fraction ? "nan\n" : "inf\n");
    else if (exponent)
        report_magnitude(leading_one | fraction, exponent - BIAS);
    else if (fraction)
        report_magnitude(fraction, 1 - BIAS);
    else
        report("0\n");
}

PUBLIC void print_fpt(fpt value) {
    report_double(as_dub(as_float(value)));
}

PUBLIC void print_dub(dub value) {
    report_double(value);
}
