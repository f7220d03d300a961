/* The runtime as compiled code sees it, written from docs/runtime-interface.md and not from the
 * runtime's headers. */
#include <stddef.h>
#include <stdint.h>

#define WORD sizeof(void *)

struct source {
    const char *name;
    unsigned ending;
};
const struct source source __asm__("l3.main_source") = {"test.l3", ENDING};

enum { POINTERS = 1, COUNTED = 2 };

void *allocate(int count, unsigned each, unsigned flags, const struct source *,
               unsigned line) __asm__("l3.allocate");
extern void *free_lists[2][17] __asm__("l3.free_lists");
void print_long(int64_t) __asm__("l3.print_long");
void print_text(const char *) __asm__("l3.print_text");
int arg_int(int index);
void exit(int status);

/* Declares no register as changed by the refill. */
__attribute__((always_inline)) static inline void *allocate_inline(int pointers, int granules) {
    void **object;
    while (__builtin_expect(!(object = free_lists[pointers][granules]), 0))
        __asm__ volatile("push $7; push $l3.main_source; push %0; call l3.refill"
                         :
                         : "ri"(pointers * 17L + granules)
                         : "memory", "cc");
    free_lists[pointers][granules] = *object;
    *object = 0;
    return object;
}

/* `words` are the site and four operands. */
static inline void fault(const intptr_t words[5]) {
    __asm__ volatile(".irp index, 4, 3, 2, 1, 0; push %c2 * \\index(%1); .endr; call l3.fault"
                     :
                     : "a"(&source), "r"(words), "i"(WORD)
                     : "memory");
    __builtin_unreachable();
}

struct run {
    unsigned start, words, distance;
};

struct layout {
    unsigned words, flags, run_count;
    const struct run *runs;
    void *state, *free_lists[17];
};

void *allocate_layout(int count, struct layout *, const struct source *,
                      unsigned line) __asm__("l3.allocate_layout");

__attribute__((always_inline)) static inline void *allocate_layout_inline(struct layout *layout,
                                                                          int granules) {
    void **object;
    while (__builtin_expect(!(object = layout->free_lists[granules]), 0))
        __asm__ volatile("push $7; push $l3.main_source; push %0; push %1; call l3.refill_layout"
                         :
                         : "ri"((long)granules), "ri"(layout)
                         : "memory", "cc");
    layout->free_lists[granules] = *object;
    *object = 0;
    return object;
}

#define PLAIN_DATA __attribute__((section("l3_plain_data")))
#define PLAIN_BSS __attribute__((section("l3_plain_bss,\"aw\",@nobits#")))
#define MIB (1L << 20)
#define USUAL_STACK (64 * MIB * WORD)

#define CHECK(condition) ((condition) ? (void)0 : (print_text("failed: " #condition "\n"), exit(3)))
