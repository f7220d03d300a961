/* Objects. Small ones come from free lists, which compiled code pops for itself; large ones take whole blocks.
 *
 * A list is made from one block at a time, in address order, so the program writes to memory that was just zeroed
 * and is still in the cache.
 */
#include "heap.h"

#define INLINE_GRANULES 16
#define MAX_INLINE_SIZE (INLINE_GRANULES * GRANULE)
/* Above the inline sizes, there are eight sizes from each power of two to the next. */
#define MEDIUM_SIZES (8 * (__builtin_ctz(MAX_SHARED_SIZE) - __builtin_ctz(MAX_INLINE_SIZE)))
/* The collector cannot manage 2 GB in one piece. */
#define MAX_OBJECT_SIZE (2040 * MIB)
/* From this size up, getting zero pages from the kernel beats writing zeros. */
#define MIN_REMAPPED_SIZE (16 * MIB)
#define CACHE_LINE 64

enum { MAY_HOLD_POINTERS = 1, COUNTED = 2 };
_Static_assert((int)POINTERS == MAY_HOLD_POINTERS, "the flag is the kind");

/* A free object is zero but for its link. */
struct object {
    struct object *next;
};

struct object *small_lists[KINDS][INLINE_GRANULES + 1] PRIVATE(free_lists);
static struct object *medium_lists[KINDS][MEDIUM_SIZES];

static void drop_lists_and_collect(void) {
    /* The marker would not follow the links of pointer-free objects. Dropped objects are swept up again. */
    zero_bytes(small_lists, sizeof small_lists);
    zero_bytes(medium_lists, sizeof medium_lists);
    collect();
}

typedef uintptr_t one_granule __attribute__((vector_size(GRANULE), may_alias));
typedef uintptr_t two_granules __attribute__((vector_size(2 * GRANULE), aligned(GRANULE), may_alias));

/* Zeroes the objects from `start` to `end` and appends them to a list. Returns its last link, which is left unset. */
INLINE struct object **append_run(struct object **link, char *start, char *end, size_t size) {
    if (start >= end) return link;
    *link = (struct object *)start;
    if (size > MAX_INLINE_SIZE) zero_bytes(start, end - start);
    two_granules head = {(uintptr_t)start};
    for (char *object = start; object < end; object += size) {
        head += (two_granules){size};
        if (size == GRANULE) {
            *(one_granule *)object = (one_granule){head[0]};
            continue;
        }
        if (size > 2 * GRANULE && size <= MAX_INLINE_SIZE) {
            for (size_t at = size - 2 * GRANULE; (int)at > 0; at -= 2 * GRANULE)
                *(two_granules *)(object + at) = (two_granules){0};
        }
        *(two_granules *)object = head;
    }
    return &((struct object *)(end - size))->next;
}

/* Lists the objects of a block that have no mark, or all of them if `marks` is null. */
INLINE struct object *sweep_as(char *block, const uint32_t *marks, size_t size) {
    struct object *list, **link = &list;
    char *start = block;
    for (unsigned word = 0; marks && word < BLOCK_SIZE / GRANULE / 32; word++) {
        for (uint32_t bits = marks[word]; bits; bits &= bits - 1) {
            char *live = block + (word * 32 + __builtin_ctz(bits)) * GRANULE;
            link = append_run(link, start, live, size);
            start = live + size;
        }
    }
    link = append_run(link, start, block + BLOCK_SIZE / size * size, size);
    *link = NULL;
    return list;
}

/* The commonest sizes get loops of their own, with no inner loop. */
static struct object *sweep(char *block, const uint32_t *marks, size_t size) {
    switch (size / GRANULE) {
    case 1: return sweep_as(block, marks, GRANULE);
    case 2: return sweep_as(block, marks, 2 * GRANULE);
    case 3: return sweep_as(block, marks, 3 * GRANULE);
    case 4: return sweep_as(block, marks, 4 * GRANULE);
    default: return sweep_as(block, marks, size);
    }
}

static struct object *list_next_block(enum kind kind, size_t size) {
    struct unswept unswept;
    while (take_unswept_block(kind, size, &unswept)) {
        count_allocation(BLOCK_SIZE - unswept.live_objects * size);
        struct object *list = sweep(unswept.bytes, unswept.marks, size);
        if (list) return list;
    }
    size_t fresh;
    char *block = take_blocks(kind, size, &fresh);
    return block ? sweep(block, NULL, size) : NULL;
}

/* Null if memory has run out. */
NOINLINE static struct object *new_list(enum kind kind, size_t size) {
    struct object *list = is_time_to_collect(BLOCK_SIZE) ? NULL : list_next_block(kind, size);
    if (!list) {
        drop_lists_and_collect();
        list = list_next_block(kind, size);
    }
    /* With one object to a list, every allocation comes back here. */
    if (list && stress_period) list->next = NULL;
    return list;
}

static inline char *pop(struct object **list, enum kind kind, size_t size) {
    struct object *object = *list;
    if (!object && !(object = new_list(kind, size))) return NULL;
    *list = object->next;
    object->next = NULL;
    return (char *)object;
}

static char *allocate_medium(enum kind kind, size_t size) {
    enum { FIRST_SHIFT = __builtin_ctz(MAX_INLINE_SIZE) - 3 };
    unsigned shift = 28 - __builtin_clz(size - 1), eighths = (size - 1) >> shift;
    return pop(&medium_lists[kind][(shift - FIRST_SHIFT - 1) * 8 + eighths], kind, (eighths + 1) << shift);
}

/* Large objects all start on a block, so the same index of each would fall in the same set of the cache. Any address
 * in an object keeps it alive, so each is handed out from a different line, as far as it has bytes to spare. */
static size_t stagger(size_t size) {
    enum { STEP = 17 };
    static unsigned turn;
    size_t spare = size >= 8 * BLOCK_SIZE ? PAGE_SIZE : round_up(size, BLOCK_SIZE) - size;
    size_t lines = spare < PAGE_SIZE ? spare / CACHE_LINE + 1 : PAGE_SIZE / CACHE_LINE;
    return turn++ * STEP % lines * CACHE_LINE;
}

NOINLINE static char *allocate_large(enum kind kind, size_t size) {
    size_t offset = stagger(size), fresh;
    size = round_up(size + offset, GRANULE);
    char *object = is_time_to_collect(size) ? NULL : take_blocks(kind, size, &fresh);
    if (!object) {
        drop_lists_and_collect();
        object = take_blocks(kind, size, &fresh);
    }
    if (!object) return NULL;
    size_t used = size > fresh ? size - fresh : 0;
    if (used < MIN_REMAPPED_SIZE || system_call(SYS_MADVISE, object + fresh, used, MADV_DONTNEED) != 0)
        zero_bytes(object + fresh, used);
    return object + offset;
}

/* `size` is from 1 to MAX_OBJECT_SIZE. */
static inline char *allocate_bytes(enum kind kind, size_t size) {
    if (size > MAX_INLINE_SIZE) return size > MAX_SHARED_SIZE ? allocate_large(kind, size) : allocate_medium(kind, size);
    size_t granules = (size + GRANULE - 1) / GRANULE;
    return pop(&small_lists[kind][granules], kind, granules * GRANULE);
}

/* The frames that lead to a collection have unused words. If one still held the address of the last huge array it
 * would keep that alive, and 32 bits have no room for that. So a large request first clears the stack below it. */
__asm__(".pushsection .text\n"
        ".globl l3.allocate\n"
        ".type l3.allocate, @function\n"
        "l3.allocate:\n"
        "    movl 4(%esp), %eax\n"
        "    imull 8(%esp), %eax\n"
        "    cmpl $65536, %eax\n"
        "    jb l3.allocate_or_fail\n"
        "    movl $-256, %eax\n"
        "1:  movl $0, (%esp,%eax)\n"
        "    addl $4, %eax\n"
        "    jnz 1b\n"
        "    jmp l3.allocate_or_fail\n"
        ".size l3.allocate, . - l3.allocate\n"
        ".popsection");

static void *allocate_or_fail(int, unsigned, unsigned, const struct source *, unsigned) PRIVATE(allocate_or_fail);
CALLED_FROM_ASSEMBLY static void *allocate_or_fail(int count, unsigned each, unsigned flags,
                                                   const struct source *source, unsigned line) {
    size_t size;
    if (count < 0) fail(CALLER, (struct site){source, line}, NEGATIVE_COUNT, (int32_t[]){count});
    if (!__builtin_mul_overflow((unsigned)count, each, &size) && size <= MAX_OBJECT_SIZE) {
        /* A longer array leaves more room for its count, so that its elements are aligned for SSE2. */
        size_t header = !(flags & COUNTED) ? 0 : size < MAX_INLINE_SIZE ? sizeof count : 2 * GRANULE;
        char *object = allocate_bytes(flags & MAY_HOLD_POINTERS, header + (size ? size : 1));
        if (object) {
            if (header) ((int *)(object + header))[-1] = count;
            return object + header;
        }
    }
    fail(CALLER, (struct site){source, line}, OUT_OF_MEMORY, NULL);
}

PUBLIC void *_alloc(size_t size) {
    char *object = size <= MAX_OBJECT_SIZE ? allocate_bytes(POINTERS, size ? size : 1) : NULL;
    if (!object) fail(CALLER, call_site, OUT_OF_MEMORY, NULL);
    return object;
}

/* What `l3.refill` finds and puts on the stack. The collector sees the registers there. */
struct refill_frame {
    uintptr_t registers[8], return_address;
    unsigned list;
    struct site site;
};

__asm__(".pushsection .text\n"
        ".globl l3.refill\n"
        ".type l3.refill, @function\n"
        "l3.refill:\n"
        "    pushal\n"
        "    movl %esp, %eax\n"
        "    call l3.refill_list\n"
        "    popal\n"
        "    ret $12\n"
        ".size l3.refill, . - l3.refill\n"
        ".popsection");

IN_EAX static void refill_list(const struct refill_frame *frame) PRIVATE(refill_list);
IN_EAX CALLED_FROM_ASSEMBLY static void refill_list(const struct refill_frame *frame) {
    enum kind kind = frame->list / COUNT(*small_lists);
    size_t granules = frame->list % COUNT(*small_lists);
    struct object *list = new_list(kind, granules * GRANULE);
    if (!list) fail(&frame->return_address, frame->site, OUT_OF_MEMORY, NULL);
    small_lists[kind][granules] = list;
}
