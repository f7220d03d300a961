/* The program's end of the socket that src/window/channel.rs describes. */
#include "window.h"

/* The socket's descriptor, in decimal. */
#define VARIABLE "L3_WINDOW"

bool has_window(void) {
    const char *digits = environment_value(VARIABLE);
    return digits && *digits;
}

/* -1 if the variable holds no number. */
static int window_socket(void) {
    int socket = 0;
    for (const char *digit = environment_value(VARIABLE); *digit; digit++) {
        if (*digit < '0' || *digit > '9' || socket >= INT32_MAX / 10) return -1;
        socket = 10 * socket + (*digit - '0');
    }
    return socket;
}

static bool transfer_all(enum system_call direction, int file, const void *bytes, size_t count) {
    for (size_t done = 0; done < count;) {
        long moved = transfer(direction, file, (const char *)bytes + done, count - done);
        if (moved <= 0) return false;
        done += moved;
    }
    return true;
}

bool ask_window(const struct canvas *canvas, int *reply) {
    int socket = window_socket();
    int sides[] = {canvas->width, canvas->height};
    size_t pixel_bytes = canvas->width * canvas->height * sizeof(struct color);
    return transfer_all(SYS_WRITE, socket, sides, sizeof sides) &&
           transfer_all(SYS_WRITE, socket, canvas->pixels, pixel_bytes) &&
           transfer_all(SYS_READ, socket, reply, sizeof *reply);
}
