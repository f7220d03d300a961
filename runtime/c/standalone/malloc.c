/* `malloc` for foreign code. Its memory lies below the break, which the collector searches but never frees.
 *
 * Sizes are rounded up to one of four classes between powers of two, and a freed block serves only its own class.
 */
#include "linux.h"

#define ALIGNMENT 16
#define MAX_SIZE (1024 * MIB)
#define BREAK_STEP (128 * KIB)

struct block {
    struct block *next_free;
    unsigned class;
    _Alignas(ALIGNMENT) char bytes[];
};

static struct block *free_blocks[32 * 4];

static void *take_from_break(size_t size) {
    static uintptr_t next, end;
    if (size > end - next) {
        uintptr_t old_end = system_call(SYS_BRK);
        if (old_end != end) next = end = round_up(old_end, ALIGNMENT);
        uintptr_t wanted = round_up(next + size, BREAK_STEP);
        if (wanted < next || (uintptr_t)system_call(SYS_BRK, wanted) != wanted) return NULL;
        end = wanted;
    }
    next += size;
    return (void *)(next - size);
}

static void *allocate(size_t size) {
    if (size > MAX_SIZE) return NULL;
    size += sizeof(struct block) - 1;
    unsigned shift = 29 - __builtin_clz(size | 4 * ALIGNMENT);
    unsigned steps = (size >> shift) + 1, class = 4 * (shift - 4) + steps;
    struct block *block = free_blocks[class];
    if (block) free_blocks[class] = block->next_free;
    else block = take_from_break(steps << shift);
    if (!block) return NULL;
    block->class = class;
    return block->bytes;
}

PUBLIC void *malloc(size_t size) {
    return allocate(size);
}

PUBLIC void *calloc(size_t count, size_t each) {
    size_t size;
    void *bytes = __builtin_mul_overflow(count, each, &size) ? NULL : allocate(size);
    if (bytes) zero_bytes(bytes, size);
    return bytes;
}

PUBLIC void free(void *bytes) {
    if (!bytes) return;
    struct block *block = (struct block *)bytes - 1;
    block->next_free = free_blocks[block->class];
    free_blocks[block->class] = block;
}
