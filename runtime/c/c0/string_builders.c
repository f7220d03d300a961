/* The functions of C0's <string> that allocate. Strings never change, so a result that equals an
 * argument may be that argument. */
#include "c0.h"

C0_FUNCTION(string, string_join, (string a, string b)) {
    size_t a_length = length_of(a);
    size_t b_length = length_of(b);
    if (!a_length) return b;
    if (!b_length) return a;
    char *joined = new_string(a_length + b_length);
    copy_bytes(joined, a, a_length);
    copy_bytes(joined + a_length, b, b_length);
    return joined;
}

C0_FUNCTION(string, string_sub, (string s, int start, int end)) {
    int length = length_of(s);
    if (start < 0 || start > end || end > length) {
        abort_call(CALLER, "string_sub: the range %d to %d is out of bounds for length %d", start,
                   end, length);
    }
    return end - start == length ? s : copy_string(s + start, end - start);
}

C0_FUNCTION(string, string_fromint, (int value)) {
    struct digits room;
    const char *text = decimal(&room, value);
    return copy_string(text, text_length(text));
}

C0_FUNCTION(string, string_fromchar, (c0_char c)) {
    char byte = c;
    return byte ? copy_string(&byte, 1) : NULL;
}

C0_FUNCTION(string, string_tolower, (string s)) {
    int length = length_of(s);
    char *lower = new_string(length);
    for (int at = 0; at < length; at++)
        lower[at] = s[at] >= 'A' && s[at] <= 'Z' ? s[at] - 'A' + 'a' : s[at];
    return lower;
}

C0_FUNCTION(c0_char *, string_to_chararray, (string s)) {
    int length = length_of(s);
    c0_char *array = new_array(length + 1, sizeof *array, 0);
    for (int at = 0; at < length; at++)
        array[at] = (uint8_t)s[at];
    return array;
}

C0_FUNCTION(string, string_from_chararray, (const c0_char *array)) {
    int length = 0;
    while (checked_char(CALLER, array, length))
        length++;
    char *s = new_string(length);
    for (int at = 0; at < length; at++)
        s[at] = array[at];
    return s;
}
