/* The window of `l3 run --window`, which belongs to another process. */
#pragma once

#include "canvas.h"

bool has_window(void) PRIVATE(has_window);
/* Shows a canvas, or with an empty one asks for the last key. Returns whether the window replied. */
bool ask_window(const struct canvas *canvas, int *reply) PRIVATE(ask_window);
