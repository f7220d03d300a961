/* The picture that the `gfx_` functions draw. */
#pragma once

#include "linux.h"

#define MAX_SIDE 8192

struct color {
    uint8_t red, green, blue;
};

struct canvas {
    int width, height;
    struct color *pixels; /* Row by row, from the top. */
};

/* terminal.c. Does nothing unless stdout is a terminal. */
void draw_on_terminal(const struct canvas *canvas) PRIVATE(draw_on_terminal);
