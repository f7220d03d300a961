/* What the two hosts share: the constructors, destructors and thread-local variables of C code. */
#pragma once

#include "linux.h"

typedef void hook(int count, char **arguments, char **environment);
#define HOOKS(name) WEAK extern hook *const __##name##_array_start[], *const __##name##_array_end[]
HOOKS(preinit);
HOOKS(init);
HOOKS(fini);

static inline void run_hook(hook *function) {
    function(process.argument_count, process.arguments, process.environment);
}

static inline void run_hooks(hook *const *start, hook *const *end) {
    for (hook *const *next = start; next < end; next++)
        run_hook(*next);
}

/* An empty one if the program has none. */
static inline const struct segment *thread_local_segment(void) {
    static const struct segment none = {.alignment = 1};
    for (unsigned index = 0; index < process.segment_count; index++)
        if (process.segments[index].type == PT_TLS) return &process.segments[index];
    return &none;
}
