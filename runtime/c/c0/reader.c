/* Decodes text and splits it into lines, as reader.h describes. */
#include "reader.h"

enum { HIGH_SURROGATE = 0xd800, LOW_SURROGATE = 0xdc00, SURROGATE_BITS = 10 };
enum { REPLACEMENT_CHARACTER = 0xfffd, FIRST_SUPPLEMENTARY = 0x10000 };

static int get_raw(struct reader *reader) {
    int byte = reader->is_drained ? EOF : reader->get_byte(reader);
    reader->is_drained = byte == EOF;
    return byte;
}

static void enqueue(struct reader *reader, int byte) {
    if (byte != EOF) reader->queue[reader->end++] = byte;
}

/* Reads on only while the bytes may be a mark, so that it never waits for a terminal's next line.
 * What is no mark goes to the queue. */
static void detect_encoding(struct reader *reader) {
    reader->encoding = BYTES;
    int first = get_raw(reader);
    int second = first == 0xef || first == 0xff || first == 0xfe ? get_raw(reader) : EOF;
    int third = first == 0xef && second == 0xbb ? get_raw(reader) : EOF;
    if (first == 0xff && second == 0xfe) {
        reader->encoding = UTF_16_LITTLE;
    } else if (first == 0xfe && second == 0xff) {
        reader->encoding = UTF_16_BIG;
    } else if (third != 0xbf) {
        enqueue(reader, first);
        enqueue(reader, second);
        enqueue(reader, third);
    }
}

static int get_unit(struct reader *reader) {
    if (reader->has_held_unit) {
        reader->has_held_unit = false;
        return reader->held_unit;
    }
    int first = get_raw(reader);
    int second = get_raw(reader);
    if (second == EOF) return EOF;
    return reader->encoding == UTF_16_BIG ? first << 8 | second : second << 8 | first;
}

static bool is_surrogate(int unit, int half) {
    return unit >> SURROGATE_BITS == half >> SURROGATE_BITS;
}

static int get_code_point(struct reader *reader) {
    int first = get_unit(reader);
    if (is_surrogate(first, LOW_SURROGATE)) return REPLACEMENT_CHARACTER;
    if (!is_surrogate(first, HIGH_SURROGATE)) return first;
    int second = get_unit(reader);
    if (is_surrogate(second, LOW_SURROGATE)) {
        int high_bits = (first - HIGH_SURROGATE) << SURROGATE_BITS;
        return FIRST_SUPPLEMENTARY + high_bits + (second - LOW_SURROGATE);
    }
    reader->has_held_unit = true;
    reader->held_unit = second;
    return REPLACEMENT_CHARACTER;
}

static void enqueue_utf_8(struct reader *reader, int code) {
    static const uint8_t LEAD_BITS[] = {0, 0xc0, 0xe0, 0xf0};
    if (code == EOF) return;
    int continuations = (code >= 0x80) + (code >= 0x800) + (code >= FIRST_SUPPLEMENTARY);
    enqueue(reader, LEAD_BITS[continuations] | code >> 6 * continuations);
    while (continuations--)
        enqueue(reader, 0x80 | (code >> 6 * continuations & 0x3f));
}

bool is_at_end(struct reader *reader) {
    if (reader->next < reader->end) return false;
    reader->next = reader->end = 0;
    if (reader->encoding == UNDECIDED) detect_encoding(reader);
    if (reader->end) return false;
    if (reader->encoding == BYTES)
        enqueue(reader, get_raw(reader));
    else
        enqueue_utf_8(reader, get_code_point(reader));
    return !reader->end;
}

static int get_decoded(struct reader *reader) {
    if (reader->encoding == BYTES && reader->next == reader->end) return get_raw(reader);
    return is_at_end(reader) ? EOF : reader->queue[reader->next++];
}

string read_line(struct reader *reader, bool *met_end) {
    char short_line[256];
    struct buffer line = {.bytes = short_line, .capacity = sizeof short_line};
    int byte;
    while ((byte = get_decoded(reader)) != EOF && byte != '\n') {
        if (byte == '\r' || byte == '\0') continue;
        reserve_byte(&line);
        line.bytes[line.length++] = byte;
    }
    *met_end = byte == EOF;
    return copy_string(line.bytes, line.length);
}
