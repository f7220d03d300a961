/* The functions of C0's <string> that do not allocate. The others are in string_builders.c. */
#include "c0.h"

#define MAX_ASCII 127

/* A string in static data. */
#define LITERAL(text) \
    ({ \
        static const struct { \
            int length; \
            char bytes[sizeof text]; \
        } literal = {sizeof text - 1, text}; \
        literal.bytes; \
    })

C0_FUNCTION(int, string_length, (string s)) {
    return length_of(s);
}

C0_FUNCTION(c0_char, string_charat, (string s, int index)) {
    if (index < 0 || index >= length_of(s))
        fail(CALLER, call_site, STRING_INDEX, index, length_of(s));
    return (uint8_t)s[index];
}

C0_FUNCTION(c0_bool, string_equal, (string a, string b)) {
    return a == b || (length_of(a) == length_of(b) && is_text(a, text_of(b)));
}

C0_FUNCTION(int, string_compare, (string a, string b)) {
    const uint8_t *left = (const uint8_t *)text_of(a);
    const uint8_t *right = (const uint8_t *)text_of(b);
    while (*left && *left == *right) {
        left++;
        right++;
    }
    return (*left > *right) - (*left < *right);
}

C0_FUNCTION(string, string_frombool, (c0_bool value)) {
    return value ? LITERAL("true") : LITERAL("false");
}

C0_FUNCTION(c0_bool, string_terminated, (const c0_char *array, int count)) {
    for (int index = 0; index < count; index++)
        if (!checked_char(CALLER, array, index)) return true;
    return false;
}

C0_FUNCTION(int, char_ord, (c0_char c)) {
    return c;
}

C0_FUNCTION(c0_char, char_chr, (int code)) {
    if (code < 0 || code > MAX_ASCII)
        abort_call(CALLER, "char_chr: %d is not between 0 and %d", code, MAX_ASCII);
    return code;
}
