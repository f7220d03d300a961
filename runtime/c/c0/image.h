/* The images of C0's <img>. Loading and saving are members of their own, since each is large. */
#pragma once

#include "c0.h"

struct image {
    int width, height;
    /* A C0 array of 0xAARRGGBB, row by row from the top. */
    uint32_t *pixels;
};

/* image.c. Both sides are positive. Every pixel is 0. */
struct image *new_image(int width, int height) PRIVATE(new_image);

/* png_decoder.c. Gives four bytes for each pixel: red, green, blue and alpha. Null if the file is
 * damaged. It trusts the checksums, and that the palette has a colour for every index. */
const uint8_t *decode_png(const uint8_t *bytes, size_t length) PRIVATE(decode_png);
