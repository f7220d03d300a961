/* Filling and copying memory. Short runs use SSE2; long ones use the string instructions, which
 * start slowly. */
#include "runtime.h"

#define LONG_RUN (1 * KIB)

typedef char chunk __attribute__((vector_size(16), aligned(1), may_alias));

/* In both loops below, the last store overlaps its neighbour so that no tail is left. */
static inline void fill(char *to, char byte, size_t count) {
    if (count >= LONG_RUN) {
        __asm__ volatile("rep stosb" : "+D"(to), "+c"(count) : "a"(byte) : "memory");
    } else if (count >= sizeof(chunk)) {
        chunk pattern = (chunk){0} + byte;
        char *last = to + count - sizeof(chunk);
        for (; to < last; to += sizeof(chunk))
            *(chunk *)to = pattern;
        *(chunk *)last = pattern;
    } else {
        while (count--)
            *to++ = byte;
    }
}

void *fill_bytes(void *to, int byte, size_t count) {
    fill(to, byte, count);
    return to;
}

void zero_bytes(void *to, size_t count) {
    fill(to, 0, count);
}

void *copy_bytes(void *destination, const void *source, size_t count) {
    char *to = destination;
    const char *from = source;
    if (count >= LONG_RUN) {
        __asm__ volatile("rep movsb" : "+D"(to), "+S"(from), "+c"(count) : : "memory");
    } else if (count >= sizeof(chunk)) {
        size_t last = count - sizeof(chunk);
        for (size_t at = 0; at < last; at += sizeof(chunk))
            *(chunk *)(to + at) = *(const chunk *)(from + at);
        *(chunk *)(to + last) = *(const chunk *)(from + last);
    } else {
        while (count--)
            *to++ = *from++;
    }
    return destination;
}

void *copy_value(void *to, const void *from, size_t count) PRIVATE(copy)
__attribute__((alias("l3.memcpy")));

size_t text_length(const char *text) {
    size_t length = 0;
    while (text[length])
        length++;
    return length;
}
