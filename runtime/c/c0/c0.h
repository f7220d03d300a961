/* What C0's libraries share: its strings and arrays, and how they are allocated.
 *
 * Only some members allocate, so that a program that just prints and compares strings is linked
 * without the collector. Any allocation may collect, and a pointer in a local keeps its object.
 */
#pragma once

#include "linux.h"

/* Begins the definition of the library function `c0.NAME`. */
#define C0_FUNCTION(result, name, parameters) \
    PUBLIC result c0_##name parameters __asm__("c0." #name); \
    PUBLIC result c0_##name parameters

/* A bool or a char, which takes a whole int in a call and in memory. */
typedef int c0_bool, c0_char;
/* Null, which is "", or bytes that end in NUL and have their length in the int before them. */
typedef const char *string;

/* Of a string or an array. */
static inline int length_of(const void *counted) {
    return counted ? ((const int *)counted)[-1] : 0;
}

/* `array[index]`, with compiled code's check. `index` is not negative. */
static inline c0_char checked_char(const uintptr_t *caller, const c0_char *array, int index) {
    if (index >= length_of(array)) fail(caller, call_site, OUT_OF_BOUNDS, index, length_of(array));
    return array[index];
}

static inline const char *text_of(string s) {
    return s ? s : "";
}

/* Whether a string has the same characters as a C string. */
static inline bool is_text(string s, const char *text) {
    for (s = text_of(s); *s == *text; s++, text++)
        if (!*s) return true;
    return false;
}

/* These fail at the caller's line if memory runs out. `flags` is 0 or MAY_HOLD_POINTERS. */

static inline void *new_object(size_t size, unsigned flags) {
    return allocate_at(1, size < TOO_LARGE ? size : TOO_LARGE, flags, call_site);
}

static inline void *new_array(int count, unsigned each, unsigned flags) {
    return allocate_at(count, each, flags | COUNTED, call_site);
}

/* A string whose bytes the caller must fill in. */
static inline char *new_string(size_t length) {
    int *object = new_object(length < INT32_MAX ? sizeof(int) + length + 1 : TOO_LARGE, 0);
    *object = length;
    return (char *)(object + 1);
}

static inline string copy_string(const char *bytes, size_t length) {
    return length ? copy_bytes(new_string(length), bytes, length) : NULL;
}

/* Bytes that are being gathered. The first storage is the caller's, and not empty. */
struct buffer {
    char *bytes;
    size_t length, capacity;
};

/* Makes room for at least one more byte. No object has half the address space, so doubling cannot
 * overflow. */
static inline void reserve_byte(struct buffer *buffer) {
    if (buffer->length < buffer->capacity) return;
    buffer->capacity *= 2;
    buffer->bytes = copy_bytes(new_object(buffer->capacity, 0), buffer->bytes, buffer->length);
}

/* Negative if the file cannot be opened. */
static inline int open_for_reading(string path) {
    enum { O_RDONLY = 0, O_LARGEFILE = 0100000 };
    return system_call(SYS_OPEN, text_of(path), O_RDONLY | O_LARGEFILE);
}

/* parse.c. Returns whether all of the text is an int, and stores it only then. */
bool scan_int(const char *text, size_t length, int base, int *value) PRIVATE(scan_int);
