/* `malloc` for foreign code. Its memory lies below the break or, when that cannot rise, in mapped
 * regions. The collector scans both, and never frees them.
 *
 * Sizes are rounded up to one of four classes between powers of two, and a freed block serves only
 * its own class.
 */
#include "linux.h"

#define ALIGNMENT 16
#define SIZE_BITS (8 * sizeof(size_t))
#define MAX_SIZE ((size_t)1 << (SIZE_BITS - 2))
#define BREAK_STEP (128 * KIB)

struct block {
    struct block *next_free;
    unsigned class;
    _Alignas(ALIGNMENT) char bytes[];
};

static struct block *free_blocks[SIZE_BITS * 4];

/* The memory that no block has had yet. */
static uintptr_t next, end;

static bool raise_break(size_t size) {
    uintptr_t old_break = system_call(SYS_BRK);
    uintptr_t start = old_break == end ? next : round_up(old_break, ALIGNMENT);
    uintptr_t new_break = round_up(start + size, BREAK_STEP);
    if (new_break < start || (uintptr_t)system_call(SYS_BRK, new_break) != new_break) return false;
    next = start;
    end = new_break;
    return true;
}

static bool map_region(size_t size) {
    size = round_up(size, MIN_MALLOC_REGION);
    long region = map_malloc_region(size);
    if (is_error(region)) return false;
    next = region;
    end = next + size;
    return true;
}

static void *take_new_memory(size_t size) {
    if (size > end - next && !raise_break(size) && !map_region(size)) return NULL;
    next += size;
    return (void *)(next - size);
}

/* New memory is zero already, and costs nothing until the program touches it. */
static void *allocate(size_t bytes, bool must_be_zero) {
    if (bytes > MAX_SIZE) return NULL;
    size_t size = bytes + sizeof(struct block) - 1;
    unsigned shift = SIZE_BITS - 3 - __builtin_clzl(size | 4 * ALIGNMENT);
    size_t steps = (size >> shift) + 1;
    unsigned class = 4 * (shift - 4) + steps;
    struct block *block = free_blocks[class];
    if (block) {
        free_blocks[class] = block->next_free;
        if (must_be_zero) zero_bytes(block->bytes, bytes);
    } else {
        block = take_new_memory(steps << shift);
        if (!block) return NULL;
    }
    block->class = class;
    return block->bytes;
}

PUBLIC void *malloc(size_t size) {
    return allocate(size, false);
}

PUBLIC void *calloc(size_t count, size_t each) {
    size_t size;
    return __builtin_mul_overflow(count, each, &size) ? NULL : allocate(size, true);
}

PUBLIC void free(void *bytes) {
    if (!bytes) return;
    struct block *block = (struct block *)bytes - 1;
    block->next_free = free_blocks[block->class];
    free_blocks[block->class] = block;
}
