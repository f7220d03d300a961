/* L3's input functions, and its arguments as numbers.
 *
 * If `read_int` is the first to read, it looks for a byte-order mark or the zero byte of UTF-16,
 * and from then on both functions read 16-bit units. A program that starts with `read_char` sees
 * the bytes as they are.
 */
#include "runtime.h"

static enum { UNDECIDED, BYTES, UTF_16_LITTLE, UTF_16_BIG } encoding;

static void detect_encoding(void) {
    int first = get_byte();
    int second = first == EOF ? EOF : get_byte();
    if (first == 0xff && second == 0xfe) {
        encoding = UTF_16_LITTLE;
    } else if (first == 0xfe && second == 0xff) {
        encoding = UTF_16_BIG;
    } else {
        /* With no mark, a zero byte beside an ASCII one shows UTF-16. */
        if (first > 0 && second == 0)
            encoding = UTF_16_LITTLE;
        else if (first == 0 && second > 0)
            encoding = UTF_16_BIG;
        else
            encoding = BYTES;
        if (first == 0xef && second == 0xbb) {
            int third = get_byte();
            if (third == 0xbf) return;
            unget_byte(third);
        }
        unget_byte(second);
        unget_byte(first);
    }
}

static int get_unit(void) {
    int first = get_byte();
    if (encoding == BYTES || first == EOF) return first;
    int second = get_byte();
    if (second == EOF) return EOF;
    return encoding == UTF_16_BIG ? first << 8 | second : second << 8 | first;
}

static void unget_unit(int unit) {
    if (encoding == BYTES || unit == EOF) {
        unget_byte(unit);
    } else {
        unget_byte(encoding == UTF_16_BIG ? unit & 0xff : unit >> 8);
        unget_byte(encoding == UTF_16_BIG ? unit >> 8 : unit & 0xff);
    }
}

static bool is_digit(int unit) {
    return unit >= '0' && unit <= '9';
}

/* Appends a digit to a number's magnitude. Returns whether the number still fits an int. */
static bool append_digit(uint32_t *magnitude, int digit, bool negative) {
    uint64_t longer = *magnitude * 10ull + (digit - '0');
    *magnitude = longer;
    return longer <= (uint32_t)INT32_MAX + negative;
}

NORETURN static void reject(const uintptr_t *caller, int unit) {
    if (unit == EOF) fail_call(caller, "read_int expected a number but found the end of the input");
    if (unit < ' ' || unit > '~')
        fail_call(caller, "read_int expected a number but found character %d", unit);
    fail_call(caller, "read_int expected a number but found '%s'", (char[]){unit, '\0'});
}

PUBLIC int read_int(void) {
    flush_output();
    if (encoding == UNDECIDED) detect_encoding();
    int unit = get_unit();
    while (unit == ' ' || (unit >= '\t' && unit <= '\r'))
        unit = get_unit();
    bool negative = unit == '-';
    if (negative || unit == '+') unit = get_unit();
    if (!is_digit(unit)) reject(CALLER, unit);
    uint32_t magnitude = 0;
    for (; is_digit(unit); unit = get_unit())
        if (!append_digit(&magnitude, unit, negative))
            fail_call(CALLER, "read_int found a number out of range for an int");
    unget_unit(unit);
    return negative ? -magnitude : magnitude;
}

PUBLIC int read_char(void) {
    if (encoding == UNDECIDED) encoding = BYTES;
    return get_unit();
}

static int count_arguments(void) {
    return process.argument_count > 0 ? process.argument_count - 1 : 0;
}

PUBLIC int arg_count(void) {
    return count_arguments();
}

PUBLIC int arg_int(int index) {
    if (index < 0 || index >= count_arguments())
        fail_call(CALLER, "there is no argument %d: arg_count() is %d", index, count_arguments());
    const char *text = process.arguments[index + 1];
    bool negative = *text == '-';
    const char *next = text + (negative || *text == '+');
    uint32_t magnitude = 0;
    do {
        if (!is_digit(*next) || !append_digit(&magnitude, *next, negative))
            fail_call(CALLER, "argument %d is '%s', which is not an int", index, text);
    } while (*++next);
    return negative ? -magnitude : magnitude;
}
