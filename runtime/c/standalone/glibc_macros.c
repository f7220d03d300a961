/* What `putchar`, `getchar`, `isdigit` and `isalpha` become in C code that was compiled with glibc's headers. */
#include "runtime.h"

/* There is one stream each way, so their values do not matter. */
PUBLIC void *stdin, *stdout;

PUBLIC int putc(int character, __attribute__((unused)) void *stream) {
    put_byte(character);
    return (uint8_t)character;
}

PUBLIC int getc(__attribute__((unused)) void *stream) {
    return get_byte();
}

enum {
    BLANK = 0x1,
    CONTROL = 0x2,
    PUNCTUATION = 0x4,
    ALPHANUMERIC = 0x8,
    UPPER = 0x100,
    LOWER = 0x200,
    ALPHABETIC = 0x400,
    DIGIT = 0x800,
    HEXADECIMAL = 0x1000,
    SPACE = 0x2000,
    PRINTABLE = 0x4000,
    GRAPHIC = 0x8000,
};

static uint16_t classify(int character) {
    if (character == ' ') return BLANK | SPACE | PRINTABLE;
    if (character >= '\t' && character <= '\r') return CONTROL | SPACE | (character == '\t' ? BLANK : 0);
    if (character < ' ' || character > '~') return CONTROL;
    if (character >= '0' && character <= '9') return GRAPHIC | PRINTABLE | ALPHANUMERIC | DIGIT | HEXADECIMAL;
    int lower = character | 0x20;
    if (lower < 'a' || lower > 'z') return GRAPHIC | PRINTABLE | PUNCTUATION;
    int letter = ALPHABETIC | (character == lower ? LOWER : UPPER) | (lower <= 'f' ? HEXADECIMAL : 0);
    return GRAPHIC | PRINTABLE | ALPHANUMERIC | letter;
}

/* The table of every macro in <ctype.h>, indexed from -128 to 255. */
PUBLIC const uint16_t **__ctype_b_loc(void) {
    static uint16_t classes[128 + 256];
    static const uint16_t *table;
    if (!table) {
        for (int character = 0; character < 128; character++) classes[128 + character] = classify(character);
        table = classes + 128;
    }
    return &table;
}
