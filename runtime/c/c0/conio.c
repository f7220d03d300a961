/* The output of C0's <conio>. Its input is in readline.c. */
#include "c0.h"

C0_FUNCTION(void, print, (string s)) {
    put_bytes(text_of(s), length_of(s));
}

C0_FUNCTION(void, println, (string s)) {
    put_bytes(text_of(s), length_of(s));
    put_byte('\n');
}

C0_FUNCTION(void, printint, (int value)) {
    print_long(value);
}

C0_FUNCTION(void, printbool, (c0_bool value)) {
    print_text(value ? "true" : "false");
}

C0_FUNCTION(void, printchar, (c0_char c)) {
    put_byte(c);
}

C0_FUNCTION(void, flush, (void)) {
    flush_output();
}
