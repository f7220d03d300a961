/* The canvas on a terminal: two pixels to a character, shrunk to fit, and drawn over the last one
 * so that it moves. */
#include "canvas.h"

#define HOME "\x1b[H"
#define CLEAR "\x1b[2J"
#define UPPER_HALF_BLOCK "\xe2\x96\x80"

static int divide_up(int dividend, int divisor) {
    return (dividend + divisor - 1) / divisor;
}

/* Selects the mean colour of a square of the canvas, or the terminal's default colour if the square
 * is past the bottom edge. `layer` is the first digit of the SGR code. */
static void select_color(const struct canvas *canvas, int layer, int left, int top, int side) {
    uint32_t sums[3] = {0}, count = 0;
    enum { MAX_SAMPLES_ACROSS = 64 };
    int step = divide_up(side, MAX_SAMPLES_ACROSS);
    for (int y = top; y < top + side && y < canvas->height; y += step) {
        for (int x = left; x < left + side && x < canvas->width; x += step) {
            struct color color = canvas->pixels[y * canvas->width + x];
            sums[0] += color.red;
            sums[1] += color.green;
            sums[2] += color.blue;
            count++;
        }
    }
    print_text("\x1b[");
    print_long(layer);
    print_text(count ? "8;2" : "9");
    for (int channel = 0; count && channel < 3; channel++) {
        put_byte(';');
        print_long(sums[channel] / count);
    }
    put_byte('m');
}

void draw_on_terminal(const struct canvas *canvas) {
    enum { FOREGROUND = 3, BACKGROUND = 4 };
    static bool has_drawn;
    struct winsize size;
    if (!measure_terminal(&size)) return;
    if (!size.columns || size.rows < 2) size = (struct winsize){.rows = 24, .columns = 80};
    /* The last row is left for the cursor, so that nothing scrolls. */
    int across = divide_up(canvas->width, size.columns);
    int down = divide_up(canvas->height, 2 * (size.rows - 1));
    int side = across > down ? across : down;
    print_text(has_drawn ? HOME : CLEAR HOME);
    has_drawn = true;
    for (int top = 0; top < canvas->height; top += 2 * side) {
        for (int left = 0; left < canvas->width; left += side) {
            select_color(canvas, FOREGROUND, left, top, side);
            select_color(canvas, BACKGROUND, left, top + side, side);
            print_text(UPPER_HALF_BLOCK);
        }
        print_text("\x1b[0m\n");
    }
    flush_output();
}
