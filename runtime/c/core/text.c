/* Numbers and messages as text, for stdout and stderr. */
#include <stdarg.h>

#include "divide.h"
#include "linux.h"

char *decimal(struct digits *room, int64_t value) {
    char *start = room->bytes + sizeof room->bytes - 1;
    *start = '\0';
    uint64_t wide = negate_if(value < 0, value);
    while (wide > UINT32_MAX) {
        uint32_t digit;
        wide = divide_by_word(wide, 10, &digit);
        *--start = '0' + digit;
    }
    uint32_t narrow = wide;
    do {
        *--start = '0' + narrow % 10;
        narrow /= 10;
    } while (narrow);
    if (value < 0) *--start = '-';
    return start;
}

void print_long(int64_t value) {
    struct digits room;
    const char *start = decimal(&room, value);
    put_bytes(start, room.bytes + sizeof room.bytes - 1 - start);
}

void print_text(const char *text) {
    put_bytes(text, text_length(text));
}

bool write_all(int file, const void *bytes, size_t count) {
    for (size_t done = 0; done < count;) {
        long written = transfer(SYS_WRITE, file, (const char *)bytes + done, count - done);
        if (written <= 0) return false;
        done += written;
    }
    return true;
}

void fail_to_write(void) {
    report("error: cannot write to the standard output\n");
    end_process(1);
}

/* Where formatted text goes. When it is full, it is written to stderr or the rest is dropped. */
struct sink {
    char *bytes;
    size_t length, capacity;
    bool is_stderr;
};

static void append(struct sink *sink, const char *bytes, size_t count) {
    for (size_t at = 0; at < count; at++) {
        if (sink->length == sink->capacity) {
            if (!sink->is_stderr) return;
            write_all(STDERR_FILENO, sink->bytes, sink->length);
            sink->length = 0;
        }
        sink->bytes[sink->length++] = bytes[at];
    }
}

static void append_formatted(struct sink *sink, const char *format, va_list operands) {
    for (; *format; format++) {
        if (*format != '%') {
            append(sink, format, 1);
            continue;
        }
        format++;
        struct digits room;
        const char *text;
        switch (*format) {
        case 's': text = va_arg(operands, const char *); break;
        case 'd': text = decimal(&room, va_arg(operands, int)); break;
        default: text = decimal(&room, va_arg(operands, int64_t));
        }
        append(sink, text, text_length(text));
    }
}

void format_text(char *text, size_t size, const char *format, va_list operands) {
    struct sink sink = {.bytes = text, .capacity = size - 1};
    append_formatted(&sink, format, operands);
    text[sink.length] = '\0';
}

void report(const char *format, ...) {
    /* A short message takes one system call. */
    char bytes[256];
    struct sink sink = {.bytes = bytes, .capacity = sizeof bytes, .is_stderr = true};
    va_list operands;
    va_start(operands, format);
    append_formatted(&sink, format, operands);
    va_end(operands);
    write_all(STDERR_FILENO, bytes, sink.length);
}
