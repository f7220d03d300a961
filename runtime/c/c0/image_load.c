/* `image_load` of C0's <img>.
 *
 * The decoder checks no checksums, refuses some harmless flaws, and assumes that the palette covers
 * every index. So the file's chunks are checked here first, and it gets a clean copy that has only
 * those that make the pixels.
 */
#include "graphics/png.h"
#include "image.h"

/* libpng's usual limit on a side, and enough pixels for any camera. */
#define MAX_SIDE 1000000
#define MAX_PIXELS (1 << 27)

/* A chunk is its data's length, its type, its data and a checksum of the type and the data. */
enum { TYPE_OFFSET = 4, DATA_OFFSET = 8, CHUNK_OVERHEAD = 12 };
/* The data of IHDR. */
enum { WIDTH_OFFSET = 0, HEIGHT_OFFSET = 4, DEPTH_OFFSET = 8, COLOR_TYPE_OFFSET = 9 };
enum { HEADER_LENGTH = 13 };
enum { FULL_PALETTE_LENGTH = 256 * 3 };

struct chunk {
    const uint8_t *type, *data;
    size_t length;
};

static uint32_t get_word(const uint8_t *bytes) {
    return (uint32_t)bytes[0] << 24 | bytes[1] << 16 | bytes[2] << 8 | bytes[3];
}

static bool is_type(const uint8_t *type, const char *name) {
    return get_word(type) == get_word((const uint8_t *)name);
}

static bool has_signature(const struct buffer *file) {
    if (file->length < PNG_SIGNATURE_LENGTH) return false;
    for (size_t at = 0; at < PNG_SIGNATURE_LENGTH; at++)
        if (file->bytes[at] != PNG_SIGNATURE[at]) return false;
    return true;
}

/* Returns whether it could. It stops early in what is no PNG, which may be an endless device. */
static bool read_file(string path, struct buffer *file) {
    int descriptor = open_for_reading(path);
    if (descriptor < 0) return false;
    long count;
    do {
        reserve_byte(file);
        size_t room = file->capacity - file->length;
        count = transfer(SYS_READ, descriptor, file->bytes + file->length, room);
        if (count > 0) file->length += count;
    } while (count > 0 && (file->length < PNG_SIGNATURE_LENGTH || has_signature(file)));
    system_call(SYS_CLOSE, descriptor);
    return count >= 0;
}

static bool has_chunk_at(const struct buffer *file, size_t offset, const char *type) {
    const uint8_t *start = (const uint8_t *)file->bytes + offset;
    return file->length - offset >= DATA_OFFSET && is_type(start + TYPE_OFFSET, type);
}

/* Returns whether a whole chunk starts at `*offset`, and moves that past it. */
static bool next_chunk(const struct buffer *file, size_t *offset, struct chunk *chunk) {
    const uint8_t *start = (const uint8_t *)file->bytes + *offset;
    size_t left = file->length - *offset;
    if (left < CHUNK_OVERHEAD || get_word(start) > left - CHUNK_OVERHEAD) return false;
    *chunk = (struct chunk){start + TYPE_OFFSET, start + DATA_OFFSET, get_word(start)};
    *offset += CHUNK_OVERHEAD + chunk->length;
    return true;
}

static bool is_intact(struct chunk chunk) {
    const uint8_t *checksum = chunk.data + chunk.length;
    return png_crc(chunk.type, checksum - chunk.type) == get_word(checksum);
}

/* A chunk whose type starts in lower case may be passed over. */
static bool is_ancillary(struct chunk chunk) {
    return chunk.type[0] & ('a' - 'A');
}

/* Appends a chunk, with its data padded to `length`. The padding and the checksum stay zero. */
static void append_chunk(struct buffer *clean, struct chunk chunk, size_t length) {
    char *start = clean->bytes + clean->length;
    uint32_t big_endian = __builtin_bswap32(length);
    copy_bytes(start, &big_endian, sizeof big_endian);
    copy_bytes(start + TYPE_OFFSET, chunk.type, chunk.data + chunk.length - chunk.type);
    clean->length += CHUNK_OVERHEAD + length;
}

/* The decoder checks the rest of the header. */
static bool is_valid_header(struct chunk chunk) {
    if (!is_type(chunk.type, "IHDR") || chunk.length != HEADER_LENGTH) return false;
    int color_type = chunk.data[COLOR_TYPE_OFFSET];
    bool allows_packing = color_type == GRAYSCALE || color_type == INDEXED;
    return is_intact(chunk) && (allows_packing || chunk.data[DEPTH_OFFSET] >= 8);
}

static bool is_valid_transparency(struct chunk chunk, int color_type, size_t palette_length) {
    switch (color_type) {
    case GRAYSCALE: return chunk.length == sizeof(uint16_t);
    case TRUECOLOR: return chunk.length == 3 * sizeof(uint16_t);
    case INDEXED: return palette_length && chunk.length <= palette_length / 3;
    default: return false;
    }
}

/* Appends the chunks before the first IDAT that bear on the pixels, and leaves `*offset` at that
 * one. Returns false if the file is damaged. */
static bool copy_preamble(const struct buffer *file, size_t *offset, struct buffer *clean) {
    struct chunk chunk;
    if (!next_chunk(file, offset, &chunk) || !is_valid_header(chunk)) return false;
    append_chunk(clean, chunk, chunk.length);
    int color_type = chunk.data[COLOR_TYPE_OFFSET];
    size_t palette_length = 0;
    while (!has_chunk_at(file, *offset, "IDAT")) {
        if (!next_chunk(file, offset, &chunk)) return false;
        if (is_ancillary(chunk)) {
            if (is_type(chunk.type, "tRNS") && is_intact(chunk) &&
                is_valid_transparency(chunk, color_type, palette_length))
                append_chunk(clean, chunk, chunk.length);
            continue;
        }
        if (!is_type(chunk.type, "PLTE") || !is_intact(chunk)) return false;
        if (palette_length || !chunk.length || chunk.length > FULL_PALETTE_LENGTH) return false;
        palette_length = chunk.length;
        /* An index past the palette's end is black, as in browsers. */
        if (color_type == INDEXED) append_chunk(clean, chunk, FULL_PALETTE_LENGTH);
    }
    return true;
}

/* Appends the run of IDAT chunks at `offset`, and an IEND. Of what follows the run, only the next
 * chunk's type is needed, to show that the run is whole. Returns false if the file is damaged. */
static bool copy_pixels(const struct buffer *file, size_t offset, struct buffer *clean) {
    static const uint8_t END[] = "IEND";
    while (has_chunk_at(file, offset, "IDAT")) {
        struct chunk chunk;
        if (!next_chunk(file, &offset, &chunk) || !is_intact(chunk)) return false;
        append_chunk(clean, chunk, chunk.length);
    }
    append_chunk(clean, (struct chunk){END, END + DATA_OFFSET - TYPE_OFFSET, 0}, 0);
    return file->length - offset >= DATA_OFFSET;
}

/* As `decode_png`, for any file that has the signature. */
static const uint8_t *check_and_decode(const struct buffer *file) {
    struct buffer clean = {.capacity = file->length + FULL_PALETTE_LENGTH + CHUNK_OVERHEAD};
    clean.bytes = copy_bytes(new_object(clean.capacity, 0), PNG_SIGNATURE, PNG_SIGNATURE_LENGTH);
    clean.length = PNG_SIGNATURE_LENGTH;
    size_t offset = PNG_SIGNATURE_LENGTH;
    if (!copy_preamble(file, &offset, &clean) || !copy_pixels(file, offset, &clean)) return NULL;
    return decode_png((const uint8_t *)clean.bytes, clean.length);
}

/* Reads the size that the header claims, or leaves it if there is no header. */
static void read_size(const struct buffer *file, uint32_t *width, uint32_t *height) {
    const uint8_t *header = (const uint8_t *)file->bytes + PNG_SIGNATURE_LENGTH;
    if (file->length < PNG_SIGNATURE_LENGTH + DATA_OFFSET + DEPTH_OFFSET) return;
    if (!has_chunk_at(file, PNG_SIGNATURE_LENGTH, "IHDR")) return;
    *width = get_word(header + DATA_OFFSET + WIDTH_OFFSET);
    *height = get_word(header + DATA_OFFSET + HEIGHT_OFFSET);
}

C0_FUNCTION(struct image *, image_load, (string path)) {
    struct buffer file = {.bytes = new_object(PAGE_SIZE, 0), .capacity = PAGE_SIZE};
    if (!read_file(path, &file)) return NULL;
    if (!has_signature(&file)) abort_call(CALLER, "image_load: %s is not a PNG file", path);
    uint32_t width = 0, height = 0;
    read_size(&file, &width, &height);
    if (width > MAX_SIDE || height > MAX_SIDE || (uint64_t)width * height > MAX_PIXELS) {
        abort_call(CALLER, "image_load: %s is too large: %L by %L pixels", path, (int64_t)width,
                   (int64_t)height);
    }
    const uint8_t *rgba = check_and_decode(&file);
    if (!rgba) abort_call(CALLER, "image_load: %s is damaged", path);
    struct image *image = new_image(width, height);
    for (size_t index = 0; index < width * height; index++) {
        uint32_t pixel = get_word(rgba + index * sizeof pixel);
        image->pixels[index] = pixel >> 8 | pixel << 24;
    }
    return image;
}
