/* What `putchar`, `getchar`, `isdigit` and `isalpha` become in C code that was compiled with
 * glibc's headers. */
#include "runtime.h"

/* There is one stream each way, so their values do not matter. */
PUBLIC void *stdin, *stdout;

PUBLIC int putc(int character, UNUSED void *stream) {
    put_byte(character);
    return (uint8_t)character;
}

PUBLIC int getc(UNUSED void *stream) {
    return get_byte();
}

enum {
    _ISblank = 0x1,
    _IScntrl = 0x2,
    _ISpunct = 0x4,
    _ISalnum = 0x8,
    _ISupper = 0x100,
    _ISlower = 0x200,
    _ISalpha = 0x400,
    _ISdigit = 0x800,
    _ISxdigit = 0x1000,
    _ISspace = 0x2000,
    _ISprint = 0x4000,
    _ISgraph = 0x8000,
};

static uint16_t classify(int character) {
    if (character == ' ') return _ISblank | _ISspace | _ISprint;
    if (character >= '\t' && character <= '\r')
        return _IScntrl | _ISspace | (character == '\t' ? _ISblank : 0);
    if (character < ' ' || character > '~') return _IScntrl;
    if (character >= '0' && character <= '9')
        return _ISgraph | _ISprint | _ISalnum | _ISdigit | _ISxdigit;
    int lower = character | 0x20;
    if (lower < 'a' || lower > 'z') return _ISgraph | _ISprint | _ISpunct;
    int letter =
        _ISalpha | (character == lower ? _ISlower : _ISupper) | (lower <= 'f' ? _ISxdigit : 0);
    return _ISgraph | _ISprint | _ISalnum | letter;
}

/* The table of every macro in <ctype.h>, indexed from -128 to 255. */
PUBLIC const uint16_t **__ctype_b_loc(void) {
    static uint16_t classes[128 + 256];
    static const uint16_t *table;
    if (!table) {
        for (int character = 0; character < 128; character++)
            classes[128 + character] = classify(character);
        table = classes + 128;
    }
    return &table;
}
