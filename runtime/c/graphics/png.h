/* Writing PNG files, for `gfx_show` and C0's `image_save`, and what reading them shares with it. */
#pragma once

#include "linux.h"

#define PNG_SIGNATURE "\x89PNG\r\n\x1a\n"
#define PNG_SIGNATURE_LENGTH (sizeof PNG_SIGNATURE - 1)

enum color_type { GRAYSCALE = 0, TRUECOLOR = 2, INDEXED = 3, TRUECOLOR_WITH_ALPHA = 6 };

/* Pixels, row by row from the top. */
struct raster {
    int width, height;
    /* A byte each of red, green and blue, or the word 0xAARRGGBB. */
    enum { RGB_BYTES, ARGB_WORDS } format;
    const void *pixels;
};

/* png.c. Returns whether the file was written. A failure leaves what was there. */
bool save_png(const struct raster *raster, const char *path) PRIVATE(save_png);
/* crc.c. The checksum that ends a chunk. */
uint32_t png_crc(const uint8_t *bytes, size_t count) PRIVATE(png_crc);
