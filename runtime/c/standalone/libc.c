/* The few functions of the C library that foreign code may use without -lc. */
#define DEFINES_MEMCPY
#include "linux.h"
#include "random.h"

PUBLIC void *memcpy(void *to, const void *from, size_t count) {
    return copy_bytes(to, from, count);
}

PUBLIC void *memset(void *to, int byte, size_t count) {
    return fill_bytes(to, byte, count);
}

static void *move_bytes(void *destination, const void *source, size_t count) {
    char *to = destination;
    const char *from = source;
    if (to + count <= from || from + count <= to) return copy_bytes(to, from, count);
    if (to < from) {
        for (size_t at = 0; at < count; at++)
            to[at] = from[at];
    } else {
        while (count--)
            to[count] = from[count];
    }
    return to;
}

PUBLIC void *memmove(void *to, const void *from, size_t count) {
    return move_bytes(to, from, count);
}

static void require_room(size_t count, size_t room) {
    if (count <= room) return;
    flush_output();
    report("error: foreign code was about to write past the end of a buffer\n");
    end_by_signal(SIGABRT);
}

/* What the three above become under _FORTIFY_SOURCE. */

PUBLIC void *__memcpy_chk(void *to, const void *from, size_t count, size_t room) {
    require_room(count, room);
    return copy_bytes(to, from, count);
}

PUBLIC void *__memset_chk(void *to, int byte, size_t count, size_t room) {
    require_room(count, room);
    return fill_bytes(to, byte, count);
}

PUBLIC void *__memmove_chk(void *to, const void *from, size_t count, size_t room) {
    require_room(count, room);
    return move_bytes(to, from, count);
}

static int compare_bytes(const void *first, const void *second, size_t count) {
    const uint8_t *left = first, *right = second;
    for (size_t at = 0; at < count; at++)
        if (left[at] != right[at]) return left[at] - right[at];
    return 0;
}

PUBLIC int memcmp(const void *first, const void *second, size_t count) {
    return compare_bytes(first, second, count);
}

/* What clang makes of `memcmp` when only equality matters. */
PUBLIC int bcmp(const void *first, const void *second, size_t count) {
    return compare_bytes(first, second, count);
}

PUBLIC void *memchr(const void *bytes, int wanted, size_t count) {
    for (const uint8_t *next = bytes; count--; next++)
        if (*next == (uint8_t)wanted) return (void *)next;
    return NULL;
}

PUBLIC size_t strlen(const char *text) {
    return text_length(text);
}

PUBLIC int abs(int value) {
    return value < 0 ? -value : value;
}

PUBLIC int isdigit(int character) {
    return character >= '0' && character <= '9';
}

PUBLIC int isalpha(int character) {
    return (character | 0x20) >= 'a' && (character | 0x20) <= 'z';
}

PUBLIC int putchar(int character) {
    put_byte(character);
    return (uint8_t)character;
}

PUBLIC int getchar(void) {
    return get_byte();
}

PUBLIC int puts(const char *text) {
    print_text(text);
    put_byte('\n');
    return 1;
}

static uint64_t random_state = 1;

PUBLIC void srand(unsigned seed) {
    random_state = seed;
}

PUBLIC int rand(void) {
    return next_random(&random_state) >> 1;
}

PUBLIC NORETURN void abort(void) {
    flush_output();
    end_by_signal(SIGABRT);
}
