/* Objects. Small ones come from free lists, which compiled code pops for itself; large ones take
 * whole blocks.
 *
 * A list is made from one block at a time, in address order, so the program writes to memory that
 * was just zeroed and is still in the cache.
 */
#include "heap.h"

/* From this size up, getting zero pages from the kernel is faster than writing zeros. */
#define MIN_REMAPPED_SIZE (16 * MIB)
#define CACHE_LINE 64
#define VECTOR_SIZE 16

_Static_assert((int)POINTERS == MAY_HOLD_POINTERS, "the flag is the kind");

/* Compiled code defines these two. docs/runtime-interface.md explains them. */
struct run {
    unsigned start, words, distance;
};

struct layout {
    unsigned words, flags, run_count;
    const struct run *runs;
    struct pool *pool;
    struct object *inline_lists[INLINE_GRANULES + 1];
};

struct object *inline_lists[MIXED][INLINE_GRANULES + 1] PRIVATE(free_lists);

/* The pools that need no layout. They start the chain of all pools. */
static struct pool uniform_pools[] = {
    {.kind = NO_POINTERS,
     .inline_lists = inline_lists[NO_POINTERS],
     .next = &uniform_pools[POINTERS]},
    {.kind = POINTERS, .inline_lists = inline_lists[POINTERS]},
};

static void drop_lists_and_collect(void) {
    /* The marker would not follow every link. The dropped objects are swept up again. */
    for (struct pool *pool = uniform_pools; pool; pool = pool->next) {
        zero_bytes(pool->inline_lists, sizeof *inline_lists);
        zero_bytes(&pool->cycle, sizeof pool->cycle);
    }
    collect();
}

/* Makes an attempt to allocate, which gives null if it fails, until it succeeds or nothing more
 * can be done. It runs after a collection. */
#define WITH_SPARE_MEMORY(attempt) \
    ({ \
        __typeof__(attempt) result = (attempt); \
        while (!result && release_spare_memory()) \
            result = (attempt); \
        result; \
    })

typedef uintptr_t one_granule __attribute__((vector_size(GRANULE), may_alias));
typedef uintptr_t vector __attribute__((vector_size(VECTOR_SIZE), aligned(GRANULE), may_alias));

/* Zeroes the objects from `start` to `end` and appends them to a list. Returns its last link, which
 * is left unset. */
INLINE struct object **append_run(struct object **link, char *start, char *end, size_t size) {
    if (start >= end) return link;
    *link = (struct object *)start;
    if (size > MAX_INLINE_SIZE) zero_bytes(start, end - start);
    vector head = {(uintptr_t)start};
    for (char *object = start; object < end; object += size) {
        head += (vector){size};
        if (size < VECTOR_SIZE) {
            *(one_granule *)object = (one_granule){head[0]};
            continue;
        }
        if (size > VECTOR_SIZE && size <= MAX_INLINE_SIZE) {
            for (size_t at = size - VECTOR_SIZE; (ptrdiff_t)at > 0; at -= VECTOR_SIZE)
                *(vector *)(object + at) = (vector){0};
        }
        *(vector *)object = head;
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

/* The first block of each class after a collection is free of charge to a mixed pool. Otherwise
 * hundreds of layouts would use up the allowance with one object each. */
static void count_block(const struct request *request, size_t free_bytes) {
    bool *has_taken_block = &request->pool->cycle.has_taken_block[size_class(request->size)];
    if (request->pool->kind != MIXED || *has_taken_block) count_allocation(free_bytes);
    *has_taken_block = true;
}

static struct object *list_next_block(const struct request *request) {
    struct unswept unswept;
    while (take_unswept_block(request, &unswept)) {
        count_block(request, BLOCK_SIZE - unswept.live_objects * request->size);
        struct object *list = sweep(unswept.bytes, unswept.marks, request->size);
        if (list) return list;
    }
    size_t fresh;
    char *block = take_blocks(request, &fresh);
    if (!block) return NULL;
    count_block(request, BLOCK_SIZE);
    return sweep(block, NULL, request->size);
}

/* Null if memory has run out. */
NOINLINE static struct object *new_list(struct pool *pool, size_t size, size_t first_element) {
    if (!start_heap()) return NULL;
    struct request request = {pool, size, first_element};
    struct object *list = is_time_to_collect(BLOCK_SIZE) ? NULL : list_next_block(&request);
    if (!list) {
        drop_lists_and_collect();
        list = WITH_SPARE_MEMORY(list_next_block(&request));
    }
    /* With one object to a list, every allocation comes back here. */
    if (list && stress_period) list->next = NULL;
    return list;
}

INLINE char *pop(struct object **list, struct pool *pool, size_t size, size_t header) {
    struct object *object = *list;
    if (!object) object = new_list(pool, size, header);
    if (!object) return NULL;
    *list = object->next;
    object->next = NULL;
    return (char *)object;
}

/* Large objects all start on a block, so the same index of each would fall in the same set of the
 * cache. Any address in an object keeps it alive, so each is handed out from a different line, as
 * far as it has bytes to spare. */
static size_t stagger(size_t size) {
    /* Any odd step reaches every line, and this one keeps neighbours far apart. */
    enum { STEP = 17 };
    static unsigned turn;
    size_t spare = size >= 8 * BLOCK_SIZE ? PAGE_SIZE : round_up(size, BLOCK_SIZE) - size;
    size_t lines = spare < PAGE_SIZE ? spare / CACHE_LINE + 1 : PAGE_SIZE / CACHE_LINE;
    return turn++ * STEP % lines * CACHE_LINE;
}

/* `start` is on a page, and the rest of the last page may be zeroed too. */
static void zero_blocks(char *start, size_t size) {
    /* MADV_DONTNEED would do, but some emulators ignore it and report success. */
    if (size >= MIN_REMAPPED_SIZE && replace_pages(start, size, PROT_READ | PROT_WRITE)) {
        system_call(SYS_MADVISE, start, size, MADV_HUGEPAGE);
    } else {
        zero_bytes(start, size);
    }
}

NOINLINE static char *allocate_large(struct pool *pool, size_t size, size_t header) {
    if (!start_heap()) return NULL;
    size_t offset = stagger(size);
    size = round_up(size + offset, GRANULE);
    struct request request = {pool, size, offset + header};
    size_t fresh;
    char *object = is_time_to_collect(size) ? NULL : take_blocks(&request, &fresh);
    if (!object) {
        drop_lists_and_collect();
        object = WITH_SPARE_MEMORY(take_blocks(&request, &fresh));
    }
    if (!object) return NULL;
    count_allocation(round_up(size, BLOCK_SIZE));
    if (size > fresh) zero_blocks(object + fresh, size - fresh);
    return object + offset;
}

/* `size` is from 1 to about MAX_OBJECT_SIZE, and includes the `header` before the elements. */
INLINE char *allocate_bytes(struct pool *pool, size_t size, size_t header) {
    if (size <= MAX_INLINE_SIZE) {
        size_t granules = size_class(size);
        return pop(&pool->inline_lists[granules], pool, granules * GRANULE, header);
    }
    if (size > MAX_SHARED_SIZE) return allocate_large(pool, size, header);
    struct object **list = &pool->cycle.medium_lists[size_class(size) - INLINE_GRANULES - 1];
    return pop(list, pool, round_up(size, 1 << medium_shift(size)), header);
}

/* Null if memory has run out. */
INLINE void *allocate_elements(struct pool *pool, int count, size_t size, unsigned flags) {
    /* A longer array leaves more room for its count, so that its elements are aligned for SSE2.
     * Mixed elements are whole words, so all the objects of a size class have the same header. */
    size_t header = 0;
    if (flags & COUNTED) header = size < MAX_INLINE_SIZE ? WORD_SIZE : VECTOR_SIZE;
    char *object = allocate_bytes(pool, header + (size ? size : 1), header);
    if (!object) return NULL;
    if (header) ((int *)(object + header))[-1] = count;
    return object + header;
}

static void apply_run(uint32_t *bits, struct run run) {
    for (size_t to = run.start; to < run.start + run.words; to++) {
        size_t from = to - run.distance;
        if (!run.distance || bits[from / 32] >> from % 32 & 1) bits[to / 32] |= 1u << to % 32;
    }
}

/* Expands a layout to a bitmap when its first object is made. The bitmap has a bit for each
 * word of one element. Null if memory has run out. */
COLD static struct pool *new_pool(struct layout *layout) {
    if (!start_heap()) return NULL;
    size_t size = sizeof(struct pool) + ((layout->words + SCAN_WORDS) / 32 + 2) * sizeof(uint32_t);
    struct pool *pool = allocate_table(size);
    if (!pool) {
        drop_lists_and_collect();
        pool = WITH_SPARE_MEMORY(allocate_table(size));
    }
    if (!pool) return NULL;
    uint32_t *bits = (uint32_t *)(pool + 1);
    for (unsigned index = 0; index < layout->run_count; index++)
        apply_run(bits, layout->runs[index]);
    apply_run(bits, (struct run){layout->words, SCAN_WORDS, layout->words});
    pool->kind = MIXED;
    pool->inline_lists = layout->inline_lists;
    pool->pointer_bits = bits;
    pool->element_words = layout->words;
    pool->next = uniform_pools->next;
    uniform_pools->next = pool;
    layout->pool = pool;
    return pool;
}

INLINE struct pool *pool_for(struct layout *layout) {
    return layout->pool ? layout->pool : new_pool(layout);
}

/* The size of `count` elements. Fails if no object can be that. */
INLINE size_t checked_size(const uintptr_t *caller, struct site site, int count, size_t each) {
    if (count < 0) fail(caller, site, NEGATIVE_COUNT, count);
    size_t size;
    if (__builtin_mul_overflow((size_t)count, each, &size) || size > MAX_OBJECT_SIZE)
        fail(caller, site, OUT_OF_MEMORY);
    return size;
}

/* The next four functions are entered from heap_entries.S. */

void *allocate_or_fail(int, unsigned, unsigned, struct site) PRIVATE(allocate_or_fail);
void *allocate_or_fail(int count, unsigned each, unsigned flags, struct site site) {
    size_t size = checked_size(CALLER, site, count, each);
    void *elements =
        allocate_elements(&uniform_pools[flags & MAY_HOLD_POINTERS], count, size, flags);
    if (!elements) fail(CALLER, site, OUT_OF_MEMORY);
    return elements;
}

void *allocate_layout_or_fail(int, struct layout *, struct site) PRIVATE(allocate_layout_or_fail);
void *allocate_layout_or_fail(int count, struct layout *layout, struct site site) {
    size_t size = checked_size(CALLER, site, count, layout->words * WORD_SIZE);
    /* An empty array has no pointers, and its element may be too large for a bitmap. */
    struct pool *pool = count ? pool_for(layout) : &uniform_pools[NO_POINTERS];
    void *elements = pool ? allocate_elements(pool, count, size, layout->flags) : NULL;
    if (!elements) fail(CALLER, site, OUT_OF_MEMORY);
    return elements;
}

/* What compiled code has pushed when it enters `l3.refill`. */
struct refill_call {
    uintptr_t return_address;
    unsigned list;
    struct site site;
};

void refill_list(const struct refill_call *call) PRIVATE(refill_list);
void refill_list(const struct refill_call *call) {
    struct pool *pool = &uniform_pools[call->list / COUNT(*inline_lists)];
    size_t granules = call->list % COUNT(*inline_lists);
    struct object *list = new_list(pool, granules * GRANULE, 0);
    if (!list) fail(&call->return_address, call->site, OUT_OF_MEMORY);
    pool->inline_lists[granules] = list;
}

/* The same for `l3.refill_layout`. */
struct refill_layout_call {
    uintptr_t return_address;
    struct layout *layout;
    unsigned granules;
    struct site site;
};

void refill_layout_list(const struct refill_layout_call *call) PRIVATE(refill_layout_list);
void refill_layout_list(const struct refill_layout_call *call) {
    struct pool *pool = pool_for(call->layout);
    size_t header = call->layout->flags & COUNTED ? WORD_SIZE : 0;
    struct object *list = pool ? new_list(pool, call->granules * GRANULE, header) : NULL;
    if (!list) fail(&call->return_address, call->site, OUT_OF_MEMORY);
    pool->inline_lists[call->granules] = list;
}

PUBLIC void *_alloc(unsigned bytes) {
    size_t size = checked_size(CALLER, call_site, 1, bytes);
    void *object = allocate_elements(&uniform_pools[POINTERS], 1, size, 0);
    if (!object) fail(CALLER, call_site, OUT_OF_MEMORY);
    return object;
}
