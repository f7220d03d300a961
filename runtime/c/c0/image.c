/* C0's <img>, but for its files. */
#include "image.h"

struct image *new_image(int width, int height) {
    int count;
    if (__builtin_mul_overflow(width, height, &count)) fail(CALLER, call_site, OUT_OF_MEMORY);
    struct image *image = new_object(sizeof *image, MAY_HOLD_POINTERS);
    *image = (struct image){width, height, new_array(count, sizeof *image->pixels, 0)};
    return image;
}

static void require_image(const uintptr_t *caller, const char *name, const struct image *image) {
    if (!image) abort_call(caller, "%s: the image is NULL", name);
}

static void require_size(const uintptr_t *caller, const char *name, int width, int height) {
    if (width <= 0 || height <= 0)
        abort_call(caller, "%s: the size %d by %d is not positive", name, width, height);
}

/* The coordinates from `start` up to, but without, `end`. */
struct range {
    int start, end;
};

/* The part of `count` coordinates from `start` that lies in an image's side. It may be reversed,
 * and is then empty. */
static struct range clip(int start, int count, int side) {
    int64_t end = (int64_t)start + count;
    return (struct range){start > 0 ? start : 0, end < side ? end : side};
}

static struct image *copy_rectangle(const struct image *from, int x, int y, int width, int height) {
    struct image *to = new_image(width, height);
    struct range columns = clip(x, width, from->width);
    struct range rows = clip(y, height, from->height);
    if (columns.start >= columns.end) return to;
    for (int row = rows.start; row < rows.end; row++) {
        copy_bytes(&to->pixels[(row - y) * width + (columns.start - x)],
                   &from->pixels[row * from->width + columns.start],
                   (columns.end - columns.start) * sizeof *to->pixels);
    }
    return to;
}

C0_FUNCTION(int, image_width, (const struct image *image)) {
    require_image(CALLER, "image_width", image);
    return image->width;
}

C0_FUNCTION(int, image_height, (const struct image *image)) {
    require_image(CALLER, "image_height", image);
    return image->height;
}

C0_FUNCTION(uint32_t *, image_data, (const struct image *image)) {
    require_image(CALLER, "image_data", image);
    return image->pixels;
}

C0_FUNCTION(struct image *, image_create, (int width, int height)) {
    require_size(CALLER, "image_create", width, height);
    return new_image(width, height);
}

C0_FUNCTION(struct image *, image_clone, (const struct image *image)) {
    require_image(CALLER, "image_clone", image);
    return copy_rectangle(image, 0, 0, image->width, image->height);
}

C0_FUNCTION(struct image *, image_subimage,
            (const struct image *image, int x, int y, int width, int height)) {
    require_image(CALLER, "image_subimage", image);
    require_size(CALLER, "image_subimage", width, height);
    return copy_rectangle(image, x, y, width, height);
}
