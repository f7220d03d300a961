/* The heap, in three layers, each of which uses only the next:
 *
 *   allocate.c   objects: free lists, and the entry points for compiled code
 *   heap.c       policy: when to collect, and where to grow
 *   collector.c  the Boehm collector, which manages the blocks and finds what is reachable
 */
#pragma once

#include "linux.h"

#define GRANULE 8
/* A block holds objects of one size and kind. An object of more than half a block has blocks of its own. */
#define BLOCK_SIZE 8192
#define MAX_SHARED_SIZE (BLOCK_SIZE / 2)

enum kind { NO_POINTERS, POINTERS, KINDS };

/* A block in which the last collection found both live and dead objects. */
struct unswept {
    char *bytes;
    const uint32_t *marks; /* A bit for each granule, set where a live object starts and after the last object. */
    size_t live_objects;
};

struct live_bytes {
    size_t searched, pointer_free;
};

/* collector.c */

void start_collector(void) PRIVATE(start_collector);
/* The roots are the stack from `stack_in_use` up, the writable segments, and all below the break. */
struct live_bytes collect_garbage(void *stack_in_use, bool poison) PRIVATE(collect_garbage);
void add_to_heap(char *start, size_t size) PRIVATE(add_to_heap);
/* The size of the free blocks that start at `start`, which may be 0. */
size_t free_bytes_at(char *start) PRIVATE(free_bytes_at);
/* A block for objects of `size`, or the blocks for a large one. Null if the heap has no room. */
char *take_free_blocks(enum kind kind, size_t size) PRIVATE(take_free_blocks);
bool take_unswept_block(enum kind kind, size_t size, struct unswept *block) PRIVATE(take_unswept_block);

/* heap.c */

/* Collects at every so many allocations, if not 0. */
extern unsigned stress_period PRIVATE(stress_period);

/* Whether to collect before `size` more bytes are handed out. The first call starts the collector. */
bool is_time_to_collect(size_t size) PRIVATE(is_time_to_collect);
void collect(void) PRIVATE(collect);
void count_allocation(size_t size) PRIVATE(count_allocation);
/* As `take_free_blocks`, but the heap grows if it must. The first `*fresh` bytes are known to be zero. */
char *take_blocks(enum kind kind, size_t size, size_t *fresh) PRIVATE(take_blocks);
