/* The `gfx_` functions. Every shape is clipped before it is drawn, so its cost depends only on the
 * canvas.
 *
 * src/machine/runtime/canvas.rs draws the same pixels for the interpreter.
 */
#include "canvas.h"
#include "png.h"
#include "window.h"
#include "divide.h"

static struct canvas canvas;
static struct color pen;

struct point {
    int x, y;
};

static void require_canvas(const uintptr_t *caller) {
    if (!canvas.pixels) fail_call(caller, "there is no canvas: call gfx_open first");
}

static size_t canvas_bytes(void) {
    return canvas.width * canvas.height * sizeof(struct color);
}

static int clamp(int64_t value, int min, int max) {
    return value < min ? min : value > max ? max : value;
}

/* Both corners are included. */
static void fill(int64_t left, int64_t top, int64_t right, int64_t bottom) {
    int first = clamp(left, 0, canvas.width), end = clamp(right + 1, 0, canvas.width);
    for (int y = clamp(top, 0, canvas.height); y < clamp(bottom + 1, 0, canvas.height); y++)
        for (int x = first; x < end; x++)
            canvas.pixels[y * canvas.width + x] = pen;
}

static uint32_t distance(int from, int to) {
    return from < to ? (uint32_t)to - from : (uint32_t)from - to;
}

/* The nearest y to a line's, at an x between its ends. It is the same whichever end comes first. */
static int y_on_line(struct point from, struct point to, int x) {
    if (from.x > to.x) return y_on_line(to, from, x);
    uint32_t run = distance(from.x, to.x);
    if (!run) return from.y;
    uint32_t remainder;
    uint32_t rise = divide_narrow((uint64_t)distance(from.y, to.y) * distance(from.x, x) + run / 2,
                                  run, &remainder);
    return from.y < to.y ? from.y + rise : from.y - rise;
}

static struct point transposed(struct point point) {
    return (struct point){point.y, point.x};
}

static bool is_between(int value, int one, int other) {
    return one < other ? one <= value && value <= other : other <= value && value <= one;
}

static void draw_line(struct point from, struct point to) {
    bool steep = distance(from.y, to.y) > distance(from.x, to.x);
    if (steep) {
        from = transposed(from);
        to = transposed(to);
    }
    int last = clamp(from.x < to.x ? to.x : from.x, -1, (steep ? canvas.height : canvas.width) - 1);
    for (int along = clamp(from.x < to.x ? from.x : to.x, 0, MAX_SIDE); along <= last; along++) {
        struct point point = {along, y_on_line(from, to, along)};
        if (steep) point = transposed(point);
        fill(point.x, point.y, point.x, point.y);
    }
}

/* How far a disc reaches sideways, `rise` rows from its centre. -1 outside it. */
static int64_t reach(int radius, int64_t rise) {
    if (rise > radius) return -1;
    uint64_t square = (int64_t)radius * radius + radius - rise * rise;
    uint32_t root = 0;
    for (uint32_t bit = 1u << 30; bit; bit >>= 1)
        if ((uint64_t)(root | bit) * (root | bit) <= square) root |= bit;
    return root;
}

static void draw_circle(int x, int y, int radius, bool filled) {
    int end = clamp((int64_t)y + radius + 1, 0, canvas.height);
    for (int row = clamp((int64_t)y - radius, 0, canvas.height); row < end; row++) {
        int64_t rise = distance(y, row);
        int64_t outer = reach(radius, rise);
        /* The outline has what the next row out does not cover, and at least one pixel. */
        int64_t inner = filled ? 0 : reach(radius, rise + 1) + 1;
        if (inner > outer) inner = outer;
        fill(x - outer, row, x - inner, row);
        fill(x + inner, row, x + outer, row);
    }
}

PUBLIC void gfx_open(int width, int height) {
    if (!is_between(width, 1, MAX_SIDE) || !is_between(height, 1, MAX_SIDE))
        fail_call(CALLER, "a canvas has sides from 1 to %d, not %d by %d", MAX_SIDE, width, height);
    if (canvas.pixels) unmap_pages(canvas.pixels, canvas_bytes());
    canvas.width = width;
    canvas.height = height;
    canvas.pixels = (struct color *)map_pages(canvas_bytes());
    if (!canvas.pixels) fail(CALLER, call_site, OUT_OF_MEMORY);
    pen = (struct color){255, 255, 255};
}

PUBLIC void gfx_color(int red, int green, int blue) {
    require_canvas(CALLER);
    pen = (struct color){clamp(red, 0, 255), clamp(green, 0, 255), clamp(blue, 0, 255)};
}

PUBLIC void gfx_clear(void) {
    require_canvas(CALLER);
    fill(0, 0, canvas.width, canvas.height);
}

PUBLIC void gfx_point(int x, int y) {
    require_canvas(CALLER);
    fill(x, y, x, y);
}

PUBLIC void gfx_line(int x0, int y0, int x1, int y1) {
    require_canvas(CALLER);
    draw_line((struct point){x0, y0}, (struct point){x1, y1});
}

PUBLIC void gfx_rect(int x, int y, int width, int height) {
    require_canvas(CALLER);
    if (width <= 0 || height <= 0) return;
    int64_t right = x + (width - 1ll), bottom = y + (height - 1ll);
    fill(x, y, right, y);
    fill(x, bottom, right, bottom);
    fill(x, y, x, bottom);
    fill(right, y, right, bottom);
}

PUBLIC void gfx_fill_rect(int x, int y, int width, int height) {
    require_canvas(CALLER);
    fill(x, y, x + (width - 1ll), y + (height - 1ll));
}

PUBLIC void gfx_circle(int x, int y, int radius) {
    require_canvas(CALLER);
    draw_circle(x, y, radius, false);
}

PUBLIC void gfx_fill_circle(int x, int y, int radius) {
    require_canvas(CALLER);
    draw_circle(x, y, radius, true);
}

/* Draws the three edges, and fills each row between those that cross it. */
PUBLIC void gfx_fill_triangle(int x0, int y0, int x1, int y1, int x2, int y2) {
    require_canvas(CALLER);
    struct point corners[] = {{x0, y0}, {x1, y1}, {x2, y2}, {x0, y0}};
    for (int edge = 0; edge < 3; edge++)
        draw_line(corners[edge], corners[edge + 1]);
    for (int row = 0; row < canvas.height; row++) {
        int left = INT32_MAX, right = INT32_MIN;
        for (const struct point *from = corners; from < corners + 3; from++) {
            if (!is_between(row, from[0].y, from[1].y)) continue;
            int x = y_on_line(transposed(from[0]), transposed(from[1]), row);
            if (x < left) left = x;
            if (x > right) right = x;
        }
        if (left <= right) fill(left, row, right, row);
    }
}

/* The program's name, without its folder, and `.png`. */
static const char *default_path(void) {
    enum { MAX_NAME_LENGTH = 250 };
    static char path[MAX_NAME_LENGTH + sizeof ".png"];
    const char *name = process.argument_count ? process.arguments[0] : "";
    for (const char *next = name; *next; next++)
        if (*next == '/') name = next + 1;
    size_t length = clamp(text_length(name), 0, MAX_NAME_LENGTH);
    copy_bytes(path, name, length);
    copy_bytes(path + length, ".png", sizeof ".png");
    return path;
}

PUBLIC void gfx_show(void) {
    require_canvas(CALLER);
    const char *path = environment_value("L3_GFX_OUT");
    if (!path || !*path) path = has_window() ? NULL : default_path();
    flush_output();
    struct raster raster = {canvas.width, canvas.height, RGB_BYTES, canvas.pixels};
    if (path && !save_png(&raster, path)) fail_call(CALLER, "gfx_show cannot write %s", path);
    int reply;
    if (!has_window())
        draw_on_terminal(&canvas);
    else if (!ask_window(&canvas, &reply))
        fail_call(CALLER, "gfx_show cannot write to the window");
}
