/* The calls that led to a run-time error, from the table that -g adds to each object file. */
#include "runtime.h"

#define MAX_FRAMES 24
/* How much stack is searched for a known return address, to pass the frames of code that has no
 * table. */
#define MAX_UNKNOWN_WORDS (16 * KIB)

/* One call instruction. Neighbours with the same return address are inlined calls, innermost
 * first. */
struct call {
    uintptr_t return_address;
    uint32_t frame_size;  /* From the callee's return address to the caller's. */
    const char *function; /* NULL for an adapter, which is not shown. */
    const char *file;
    uint32_t line;
};
SECTION_BOUNDS(struct call, l3_calls);
/* Read from data, so that the code is the same with and without -g. */
static const struct call *volatile first_call = __start_l3_calls, *volatile end_of_calls =
                                                                      __stop_l3_calls;

static const struct call *call_returning_to(uintptr_t address) {
    if (!address) return NULL; /* The linker puts 0 in the entries of functions that it drops. */
    for (const struct call *call = first_call, *end = end_of_calls; call < end; call++)
        if (call->return_address == address) return call;
    return NULL;
}

/* Moves `slot` up to the next known return address. */
static const struct call *next_call(const uintptr_t **slot) {
    for (unsigned words = 0; words < MAX_UNKNOWN_WORDS && (const char *)*slot < stack.top;
         words++) {
        const struct call *call = call_returning_to(**slot);
        if (call) return call;
        ++*slot;
    }
    return NULL;
}

void report_call_stack(const uintptr_t *slot) {
    unsigned frames = 0;
    for (;;) {
        const struct call *call = next_call(&slot);
        if (!call) return;
        for (const struct call *frame = call;
             frame < end_of_calls && frame->return_address == *slot; frame++) {
            if (!frame->function) continue;
            if (frames++ == MAX_FRAMES) {
                report("  ...\n");
                return;
            }
            report(frame->line ? "  at %s (%s:%d)\n" : "  at %s (%s)\n", frame->function,
                   frame->file, frame->line);
        }
        slot += call->frame_size / sizeof *slot;
    }
}
