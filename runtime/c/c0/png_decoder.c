/* The PNG decoder of stb_image, unmodified, with its memory from the collector. It keeps the
 * pointers to its buffers on the stack, where the collector sees them. */
#include "image.h"

#define STB_IMAGE_IMPLEMENTATION
#define STB_IMAGE_STATIC
#define STBI_ONLY_PNG
#define STBI_NO_FAILURE_STRINGS
#define STBI_NO_HDR
#define STBI_NO_LINEAR
#define STBI_NO_SIMD
#define STBI_NO_STDIO
#define STBI_NO_THREAD_LOCALS

#define STBI_ASSERT(condition) ((void)0)
#define STBI_MALLOC(size) new_object(size, 0)
/* It only ever grows a buffer. */
#define STBI_REALLOC_SIZED(old, old_size, size) copy_bytes(new_object(size, 0), old, old_size)
#define STBI_FREE(memory) ((void)(memory))

#define abs __builtin_abs
#define memcpy __builtin_memcpy
#define memset __builtin_memset
/* Keeps gcc's <limits.h> from looking for the C library's. */
#define _LIBC_LIMITS_H_

/* It declares some functions that these options leave out. */
#pragma GCC diagnostic ignored "-Wunused-function"
#include <stb_image.c>

const uint8_t *decode_png(const uint8_t *bytes, size_t length) {
    int width, height, channels;
    return stbi_load_from_memory(bytes, length, &width, &height, &channels, STBI_rgb_alpha);
}
