/* `gfx_key` is an object of its own, so that drawing does not link it into a program whose other
 * files have a function of that name. */
#include "window.h"

PUBLIC int gfx_key(void) {
    int key = 0;
    flush_output();
    if (has_window() && !ask_window(&(struct canvas){0}, &key))
        fail_call(CALLER, "gfx_key cannot read from the window");
    return key;
}
