/* A PNG encoder. It uses deflate's fixed codes, and looks for repeats only one pixel back and one
 * row up. */
#include "png.h"

#define MIN_MATCH 3
#define MAX_MATCH 257
#define MAX_DISTANCE (32 * KIB)
#define PATH_MAX 4096

struct writer {
    uint8_t *next;
    uint32_t bits, bit_count;
};

static void put_bits(struct writer *writer, uint32_t bits, unsigned count) {
    writer->bits |= bits << writer->bit_count;
    writer->bit_count += count;
    while (writer->bit_count >= 8) {
        *writer->next++ = writer->bits;
        writer->bit_count -= 8;
        writer->bits >>= 8;
    }
}

/* Unlike other numbers, a Huffman code goes highest bit first. */
static void put_code(struct writer *writer, uint32_t code, unsigned count) {
    uint32_t reversed = 0;
    for (unsigned bit = 0; bit < count; bit++)
        reversed = reversed << 1 | (code >> bit & 1);
    put_bits(writer, reversed, count);
}

/* The fixed codes of RFC 1951, section 3.2.6. */
static void put_symbol(struct writer *writer, unsigned symbol) {
    if (symbol < 144)
        put_code(writer, 0x30 + symbol, 8);
    else if (symbol < 256)
        put_code(writer, 0x190 + symbol - 144, 9);
    else if (symbol < 280)
        put_code(writer, symbol - 256, 7);
    else
        put_code(writer, 0xc0 + symbol - 280, 8);
}

/* Lengths and distances are like small floats: a code for the exponent and leading bits, then the
 * other bits. */
static void put_match(struct writer *writer, unsigned length, unsigned distance) {
    length -= MIN_MATCH;
    unsigned extra = 29 - __builtin_clz(length | 4);
    put_symbol(writer, 257 + 4 * extra + (length >> extra));
    put_bits(writer, length & ((1 << extra) - 1), extra);
    distance -= 1;
    extra = 30 - __builtin_clz(distance | 2);
    put_code(writer, 2 * extra + (distance >> extra), 5);
    put_bits(writer, distance & ((1 << extra) - 1), extra);
}

static void put_word(struct writer *writer, uint32_t word) {
    for (int shift = 24; shift >= 0; shift -= 8)
        *writer->next++ = word >> shift;
}

static void put_text(struct writer *writer, const char *text, size_t length) {
    copy_bytes(writer->next, text, length);
    writer->next += length;
}

static unsigned match_length(const uint8_t *bytes, size_t at, size_t count, size_t distance) {
    unsigned length = 0;
    if (at < distance || distance > MAX_DISTANCE) return 0;
    while (length < MAX_MATCH && at + length < count &&
           bytes[at + length] == bytes[at + length - distance])
        length++;
    return length;
}

static uint32_t adler_checksum(const uint8_t *bytes, size_t count) {
    enum { MODULUS = 65521, SAFE_RUN = 4096 };
    uint32_t low = 1, high = 0;
    for (size_t at = 0; at < count; at++) {
        low += bytes[at];
        high += low;
        if (at % SAFE_RUN == 0) {
            low %= MODULUS;
            high %= MODULUS;
        }
    }
    return high % MODULUS << 16 | low % MODULUS;
}

static void put_zlib_stream(struct writer *writer, const uint8_t *bytes, size_t count,
                            size_t pixel_size, size_t stride) {
    enum { LAST_BLOCK_WITH_FIXED_CODES = 3, END_OF_BLOCK = 256 };
    put_text(writer, "\x78\x01", 2);
    put_bits(writer, LAST_BLOCK_WITH_FIXED_CODES, 3);
    for (size_t at = 0; at < count;) {
        unsigned back = match_length(bytes, at, count, pixel_size);
        unsigned up = match_length(bytes, at, count, stride);
        unsigned length = back >= up ? back : up;
        if (length < MIN_MATCH) {
            put_symbol(writer, bytes[at++]);
        } else {
            put_match(writer, length, back >= up ? pixel_size : stride);
            at += length;
        }
    }
    put_symbol(writer, END_OF_BLOCK);
    put_bits(writer, 0, -writer->bit_count % 8);
    put_word(writer, adler_checksum(bytes, count));
}

/* Returns where the chunk starts. */
static uint8_t *begin_chunk(struct writer *writer, const char *type) {
    put_word(writer, 0);
    put_text(writer, type, 4);
    return writer->next - 8;
}

static void end_chunk(struct writer *writer, uint8_t *start) {
    put_word(&(struct writer){.next = start}, writer->next - start - 8);
    put_word(writer, png_crc(start + 4, writer->next - start - 4));
}

static size_t pixel_size(const struct raster *raster) {
    return raster->format == RGB_BYTES ? 3 : 4;
}

/* `rows` are the pixels, with a zero before each row to say that it is not filtered. */
static void put_image(struct writer *writer, const struct raster *raster, const uint8_t *rows,
                      size_t stride) {
    enum { BIT_DEPTH = 8 };
    put_text(writer, PNG_SIGNATURE, PNG_SIGNATURE_LENGTH);
    uint8_t *chunk = begin_chunk(writer, "IHDR");
    put_word(writer, raster->width);
    put_word(writer, raster->height);
    *writer->next++ = BIT_DEPTH;
    *writer->next++ = raster->format == RGB_BYTES ? TRUECOLOR : TRUECOLOR_WITH_ALPHA;
    put_text(writer, "\0\0\0", 3); /* Deflate, the usual filters, and no interlacing. */
    end_chunk(writer, chunk);
    chunk = begin_chunk(writer, "IDAT");
    put_zlib_stream(writer, rows, stride * raster->height, pixel_size(raster), stride);
    end_chunk(writer, chunk);
    end_chunk(writer, begin_chunk(writer, "IEND"));
}

static bool write_file(const char *path, const void *bytes, size_t count) {
    enum { O_WRONLY = 01, O_CREAT = 0100, O_TRUNC = 01000 };
    long file = system_call(SYS_OPEN, path, O_WRONLY | O_CREAT | O_TRUNC, 0666);
    if (file < 0) return false;
    bool written = write_all(file, bytes, count);
    return system_call(SYS_CLOSE, file) == 0 && written;
}

/* A device, a pipe or a link is written through, not replaced. */
static bool is_special(const char *path) {
    enum { S_IFMT = 0170000, S_IFREG = 0100000 };
    struct stat status;
    return system_call(SYS_LSTAT, path, &status) == 0 && (status.st_mode & S_IFMT) != S_IFREG;
}

/* Writes beside the file and renames, so that a viewer never reads a partly written file. */
static bool replace_file(const char *path, const void *bytes, size_t count) {
    size_t length = text_length(path);
    if (length > PATH_MAX || is_special(path)) return write_file(path, bytes, count);
    struct digits room;
    char temporary[PATH_MAX + sizeof room];
    const char *suffix = decimal(&room, -system_call(SYS_GETPID));
    copy_bytes(temporary, path, length);
    copy_bytes(temporary + length, suffix, text_length(suffix) + 1);
    if (write_file(temporary, bytes, count) && system_call(SYS_RENAME, temporary, path) == 0)
        return true;
    system_call(SYS_UNLINK, temporary);
    return false;
}

static void put_row(struct writer *writer, const struct raster *raster, int y) {
    size_t row_size = raster->width * pixel_size(raster);
    const char *row = (const char *)raster->pixels + y * row_size;
    if (raster->format == RGB_BYTES) {
        put_text(writer, row, row_size);
        return;
    }
    for (int x = 0; x < raster->width; x++) {
        uint32_t pixel = ((const uint32_t *)row)[x];
        put_word(writer, pixel << 8 | pixel >> 24);
    }
}

bool save_png(const struct raster *raster, const char *path) {
    size_t stride = 1 + raster->width * pixel_size(raster);
    size_t size = stride * raster->height;
    /* The rows, then the file, in which no byte takes more than nine bits. */
    uint64_t room = 2ull * size + size / 8 + KIB;
    uint8_t *rows = room <= SIZE_MAX ? (uint8_t *)map_pages(room) : NULL;
    if (!rows) return false;
    for (int y = 0; y < raster->height; y++)
        put_row(&(struct writer){.next = rows + y * stride + 1}, raster, y);
    struct writer writer = {.next = rows + size};
    put_image(&writer, raster, rows, stride);
    bool saved = replace_file(path, rows + size, writer.next - (rows + size));
    unmap_pages(rows, room);
    return saved;
}
