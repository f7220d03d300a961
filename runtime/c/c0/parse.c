/* C0's <parse>. */
#include "c0.h"

enum { MIN_BASE = 2, MAX_BASE = 36 };

/* MAX_BASE for what is no digit in any base. */
static int digit_value(char c) {
    if (c >= '0' && c <= '9') return c - '0';
    if (c >= 'a' && c <= 'z') return c - 'a' + 10;
    if (c >= 'A' && c <= 'Z') return c - 'A' + 10;
    return MAX_BASE;
}

bool scan_int(const char *text, size_t length, int base, int *value) {
    const char *end = text + length;
    bool is_negative = text < end && *text == '-';
    if (is_negative) text++;
    if (base == 16 && end - text >= 2 && text[0] == '0' && (text[1] == 'x' || text[1] == 'X'))
        text += 2;
    if (text == end) return false;
    uint64_t magnitude = 0;
    for (; text < end; text++) {
        int digit = digit_value(*text);
        magnitude = magnitude * base + digit;
        if (digit >= base || magnitude > (is_negative ? 1u << 31 : UINT32_MAX)) return false;
    }
    *value = is_negative ? -magnitude : magnitude;
    return true;
}

struct token {
    const char *start;
    size_t length;
};

static bool is_blank(char c) {
    return c == ' ' || (c >= '\t' && c <= '\r');
}

/* An empty token, for `next_token` to start from. */
static struct token before_tokens(string s) {
    return (struct token){text_of(s), 0};
}

/* Returns whether there was another. */
static bool next_token(struct token *token) {
    token->start += token->length;
    while (is_blank(*token->start))
        token->start++;
    token->length = 0;
    while (token->start[token->length] && !is_blank(token->start[token->length]))
        token->length++;
    return token->length > 0;
}

static int count_tokens(string s) {
    int count = 0;
    for (struct token token = before_tokens(s); next_token(&token);)
        count++;
    return count;
}

static void require_base(const uintptr_t *caller, const char *name, int base) {
    if (base < MIN_BASE || base > MAX_BASE)
        abort_call(caller, "%s: base %d is not between %d and %d", name, base, MIN_BASE, MAX_BASE);
}

static int *new_word(int value) {
    int *word = new_object(sizeof *word, 0);
    *word = value;
    return word;
}

C0_FUNCTION(c0_bool *, parse_bool, (string s)) {
    if (is_text(s, "true")) return new_word(true);
    if (is_text(s, "false")) return new_word(false);
    return NULL;
}

C0_FUNCTION(int *, parse_int, (string s, int base)) {
    require_base(CALLER, "parse_int", base);
    int value;
    return scan_int(text_of(s), length_of(s), base, &value) ? new_word(value) : NULL;
}

C0_FUNCTION(int, num_tokens, (string s)) {
    return count_tokens(s);
}

C0_FUNCTION(string *, parse_tokens, (string s)) {
    string *tokens = new_array(count_tokens(s), sizeof *tokens, MAY_HOLD_POINTERS);
    int count = 0;
    for (struct token token = before_tokens(s); next_token(&token);)
        tokens[count++] = copy_string(token.start, token.length);
    return tokens;
}

C0_FUNCTION(c0_bool, int_tokens, (string s, int base)) {
    require_base(CALLER, "int_tokens", base);
    int value;
    for (struct token token = before_tokens(s); next_token(&token);)
        if (!scan_int(token.start, token.length, base, &value)) return false;
    return true;
}

C0_FUNCTION(int *, parse_ints, (string s, int base)) {
    require_base(CALLER, "parse_ints", base);
    int *values = new_array(count_tokens(s), sizeof *values, 0);
    int count = 0;
    for (struct token token = before_tokens(s); next_token(&token); count++) {
        if (scan_int(token.start, token.length, base, &values[count])) continue;
        abort_call(CALLER, "parse_ints: '%s' is not an int in base %d",
                   copy_string(token.start, token.length), base);
    }
    return values;
}
