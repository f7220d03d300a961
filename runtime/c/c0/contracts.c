/* What the compiler calls for C0's `error` and for a contract that has failed. The report of a
 * contract is `contract_failed`, any number of `show_` lines, and `abort`. */
#include "c0.h"

#define MAX_SHOWN_BYTES 200
#define MAX_ESCAPE_LENGTH 4
#define DELETE 127

C0_FUNCTION(void, error, (string message)) {
    flush_output();
    report("Error: %s\n", text_of(message));
    end_process(1);
}

C0_FUNCTION(void, contract_failed, (string message)) {
    flush_output();
    if (call_site.source) report("%s:%d: ", call_site.source->name, call_site.line);
    report("%s\n", text_of(message));
}

C0_FUNCTION(void, show_caller, (string place)) {
    report("    called from %s\n", text_of(place));
}

C0_FUNCTION(void, show_int, (string name, int value)) {
    report("    %s = %d\n", text_of(name), value);
}

C0_FUNCTION(void, show_bool, (string name, c0_bool value)) {
    report("    %s = %s\n", text_of(name), value ? "true" : "false");
}

/* Writes a byte as it would stand between two of `quote`, and returns the end of what it wrote.
 * A string keeps its bytes above ASCII, since together they are most likely UTF-8. */
static char *put_escaped(char *out, uint8_t byte, char quote) {
    static const char CONTROL_LETTERS[] = "abtnvfr", HEX_DIGITS[] = "0123456789ABCDEF";
    bool is_printable = byte >= ' ' && (byte < DELETE || (byte > DELETE && quote == '"'));
    if (!is_printable || byte == quote || byte == '\\') *out++ = '\\';
    if (is_printable) {
        *out++ = byte;
    } else if (byte == '\0') {
        *out++ = '0';
    } else if (byte >= '\a' && byte <= '\r') {
        *out++ = CONTROL_LETTERS[byte - '\a'];
    } else {
        *out++ = 'x';
        *out++ = HEX_DIGITS[byte / 16];
        *out++ = HEX_DIGITS[byte % 16];
    }
    return out;
}

C0_FUNCTION(void, show_char, (string name, c0_char value)) {
    char escaped[MAX_ESCAPE_LENGTH + 1];
    *put_escaped(escaped, value, '\'') = '\0';
    report("    %s = '%s'\n", text_of(name), escaped);
}

C0_FUNCTION(void, show_string, (string name, string value)) {
    char escaped[MAX_SHOWN_BYTES * MAX_ESCAPE_LENGTH + 1];
    char *end = escaped;
    int length = length_of(value);
    for (int at = 0; at < length && at < MAX_SHOWN_BYTES; at++)
        end = put_escaped(end, value[at], '"');
    *end = '\0';
    report("    %s = \"%s\"%s\n", text_of(name), escaped, length > MAX_SHOWN_BYTES ? "..." : "");
}

C0_FUNCTION(void, abort, (void)) {
    flush_output();
    report_call_stack(CALLER);
    end_by_signal(SIGABRT);
}
