/* The heap, in three layers, each of which uses only the next:
 *
 *   allocate.c   objects: free lists, layouts, and the entry points for compiled code
 *   heap.c       policy: when to collect, and where to grow
 *   collector.c  the Boehm collector, which manages the blocks and finds what is reachable
 */
#pragma once

#include "linux.h"

#define GRANULE (2 * WORD_SIZE)
/* A block holds objects of one size and one pool. An object of more than half a block is large,
 * and has blocks of its own. */
#define BLOCK_SIZE 8192
#define MAX_SHARED_SIZE (BLOCK_SIZE / 2)

/* Each number of granules up to this is a size class, which compiled code allocates inline. */
#define INLINE_GRANULES 16
#define MAX_INLINE_SIZE (INLINE_GRANULES * GRANULE)
/* Above the inline sizes, there are eight medium classes from each power of two to the next. */
#define MEDIUM_CLASSES (8 * (__builtin_ctz(MAX_SHARED_SIZE) - __builtin_ctz(MAX_INLINE_SIZE)))
#define SIZE_CLASSES (INLINE_GRANULES + 1 + MEDIUM_CLASSES)

/* The medium classes around `size` are 1 << this apart. */
static inline unsigned medium_shift(size_t size) {
    return 28 - __builtin_clz(size - 1);
}

/* `size` is from 1 to MAX_SHARED_SIZE. */
static inline unsigned size_class(size_t size) {
    if (size <= MAX_INLINE_SIZE) return (size + GRANULE - 1) / GRANULE;
    unsigned shift = medium_shift(size);
    unsigned doublings = shift - medium_shift(MAX_INLINE_SIZE + 1);
    unsigned eighths = ((size - 1) >> shift) - 8;
    return INLINE_GRANULES + 1 + 8 * doublings + eighths;
}

/* Which words of an object may be pointers: none, all, or those that a bitmap names. */
enum kind { NO_POINTERS, POINTERS, MIXED };

/* The marker scans this many words of a mixed object at a time. */
#define SCAN_WORDS 128

/* A free object is zero but for its link. */
struct object {
    struct object *next;
};

/* The objects that are scanned alike. There is one pool for each layout, and one for each of the
 * other two kinds. */
struct pool {
    enum kind kind;
    /* Indexed by granules. Compiled code pops these. */
    struct object **inline_lists;
    /* The next pool that has been used. */
    struct pool *next;
    /* For a mixed pool: a bit for each word of an element, set for a pointer. The pattern goes on
     * for SCAN_WORDS more, so that a scan may start at any word and never wrap around. */
    const uint32_t *pointer_bits;
    size_t element_words;
    /* Forgotten at each collection. */
    struct {
        struct object *medium_lists[MEDIUM_CLASSES];
        /* Queues of the blocks in which the collection found both live and dead objects. */
        void *unswept[SIZE_CLASSES];
        bool has_taken_block[SIZE_CLASSES];
    } cycle;
};

/* What a block is wanted for. */
struct request {
    struct pool *pool;
    size_t size;
    /* Where in each object its first element lies. */
    size_t first_element;
};

struct unswept {
    char *bytes;
    /* A bit for each granule, set where a live object starts and after the last object. */
    const uint32_t *marks;
    size_t live_objects;
};

struct live_bytes {
    size_t scanned, pointer_free;
};

/* collector.c */

/* Returns false if there is no memory for it. */
bool start_collector(void) PRIVATE(start_collector);
/* The roots are the stack from `stack_pointer` up, the writable segments, and malloc's memory. */
struct live_bytes collect_garbage(char *stack_pointer, bool poison) PRIVATE(collect_garbage);
/* Zeroed memory that is never scanned or freed, or null. */
void *allocate_table(size_t size) PRIVATE(allocate_table);
/* Makes room to describe `size` more bytes of blocks. It must succeed before each `add_to_heap`
 * and `take_free_blocks`, because the collector loses blocks when its own tables cannot grow. */
bool reserve_tables(size_t size) PRIVATE(reserve_tables);
void add_to_heap(char *start, size_t size) PRIVATE(add_to_heap);
/* Returns whether the mark stack had grown. */
bool shrink_mark_stack(void) PRIVATE(shrink_mark_stack);
/* Unmaps the longer runs of free blocks, and returns their size. */
size_t unmap_free_blocks(void) PRIVATE(unmap_free_blocks);
/* The size of the free blocks that start at `start`, which may be 0. */
size_t free_bytes_at(char *start) PRIVATE(free_bytes_at);
/* A block for small objects, or the blocks for a large one. Null if the heap has no room. */
char *take_free_blocks(const struct request *request) PRIVATE(take_free_blocks);
bool take_unswept_block(const struct request *request, struct unswept *block)
    PRIVATE(take_unswept_block);

/* heap.c */

/* Collects at every so many allocations, if not 0. */
extern unsigned stress_period PRIVATE(stress_period);

/* Starts the collector on the first call. Returns false if there is no memory for it. */
bool start_heap(void) PRIVATE(start_heap);
/* Whether to collect before `size` more bytes are handed out. */
bool is_time_to_collect(size_t size) PRIVATE(is_time_to_collect);
void collect(void) PRIVATE(collect);
void count_allocation(size_t size) PRIVATE(count_allocation);
/* As `take_free_blocks`, but the heap grows if it must. The first `*fresh` bytes are zero. */
char *take_blocks(const struct request *request, size_t *fresh) PRIVATE(take_blocks);
/* The last resort after a collection: unmaps some memory that is not in use, so that the heap can
 * grow. Returns false if there is none left. */
bool release_spare_memory(void) PRIVATE(release_spare_memory);
