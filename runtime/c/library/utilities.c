/* Random numbers and time. */
#include "linux.h"
#include "random.h"

struct timespec {
    long seconds, nanoseconds;
};

static uint64_t random_state;

PUBLIC void random_seed(int seed) {
    random_state = (uint32_t)seed;
}

PUBLIC int random_int(int bound) {
    if (bound <= 0) fail_call(CALLER, "random_int needs a positive bound, not %d", bound);
    return (uint64_t)next_random(&random_state) * (uint32_t)bound >> 32;
}

/* Counts from the first call. */
PUBLIC int time_ms(void) {
    enum { CLOCK_MONOTONIC = 1 };
    static bool started;
    static uint32_t start;
    struct timespec time;
    system_call(SYS_CLOCK_GETTIME, CLOCK_MONOTONIC, &time);
    uint32_t now = time.seconds * 1000u + time.nanoseconds / 1000000;
    if (!started) start = now;
    started = true;
    return now - start;
}

PUBLIC void sleep_ms(int milliseconds) {
    flush_output();
    if (milliseconds <= 0) return;
    struct timespec left = {milliseconds / 1000, milliseconds % 1000 * 1000000};
    while (system_call(SYS_NANOSLEEP, &left, &left) == -EINTR) {
    }
}
