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
    do *--start = '0' + narrow % 10;
    while (narrow /= 10);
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

/* Gathers a message, so that a short one takes one system call. */
struct message {
    size_t length;
    char bytes[256];
};

static void append(struct message *message, const char *bytes, size_t count) {
    for (size_t at = 0; at < count; at++) {
        if (message->length == sizeof message->bytes) {
            write_all(STDERR_FILENO, message->bytes, message->length);
            message->length = 0;
        }
        message->bytes[message->length++] = bytes[at];
    }
}

void report_list(const char *format, va_list operands) {
    struct message message;
    message.length = 0;
    for (; *format; format++) {
        if (*format != '%') {
            append(&message, format, 1);
            continue;
        }
        struct digits room;
        char kind = *++format;
        const char *text = kind == 's'   ? va_arg(operands, const char *)
                           : kind == 'd' ? decimal(&room, va_arg(operands, int))
                                         : decimal(&room, va_arg(operands, int64_t));
        append(&message, text, text_length(text));
    }
    write_all(STDERR_FILENO, message.bytes, message.length);
}

void report(const char *format, ...) {
    va_list operands;
    va_start(operands, format);
    report_list(format, operands);
    va_end(operands);
}
