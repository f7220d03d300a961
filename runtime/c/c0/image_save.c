/* `image_save` of C0's <img>. */
#include "graphics/png.h"
#include "image.h"

C0_FUNCTION(void, image_save, (const struct image *image, string path)) {
    if (!image) fail(CALLER, call_site, NULL_POINTER);
    flush_output();
    struct raster raster = {image->width, image->height, ARGB_WORDS, image->pixels};
    if (!save_png(&raster, text_of(path)))
        abort_call(CALLER, "image_save: cannot write %s", text_of(path));
}
