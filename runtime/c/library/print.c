/* The output functions of L3 and of PREV. */
#include "runtime.h"

PUBLIC void print_int(int value) {
    print_long(value);
}

PUBLIC void print_bool(int value) {
    print_text(value ? "true" : "false");
}

PUBLIC void print_char(int code) {
    put_byte(code);
}

PUBLIC void print_newline(void) {
    put_byte('\n');
}

PUBLIC void print_tab(void) {
    put_byte('\t');
}

PUBLIC void print_space(int count) {
    for (; count > 0; count--)
        put_byte(' ');
}

PUBLIC void print_flush(void) {
    flush_output();
}

PUBLIC void printint(int64_t value) {
    print_long(value);
}

PUBLIC void printchar(int code) {
    put_byte(code);
}

PUBLIC void println(void) {
    put_byte('\n');
}
