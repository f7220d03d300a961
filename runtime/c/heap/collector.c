/* The Boehm collector, as a manager of blocks. This reads its private state, so Cargo.toml pins
 * its version.
 *
 * Boehm keeps a mark descriptor in the header of each block, which says where the pointers of the
 * block's objects are. We set it from the block's pool, so exact layouts need no tag in an object.
 */
#include "boehm.h"

#define POISON 0x6b
/* The collector's tables grow by at least this much. */
#define TABLE_STEP (128 * KIB)
/* Unmapping shorter runs of blocks could use up the kernel's count of mappings. */
#define MIN_UNMAPPED_SIZE (128 * KIB)
/* One step of marking pushes fewer entries than this. */
#define MARK_STACK_HEADROOM (2 * SCAN_WORDS * (HBLKSIZE / GC_PROC_BYTES))

_Static_assert(GRANULE == GC_GRANULE_BYTES, "same as the collector");
_Static_assert(MARK_STACK_HEADROOM < INITIAL_MARK_STACK_SIZE, "the first stack is of use");

SECTION_BOUNDS(char, l3_plain_data);
SECTION_BOUNDS(char, l3_plain_bss);

static unsigned mark_mixed_index;
static mse *initial_mark_stack;
static char *deepest_root;
static size_t plain_bytes, dynamic_root_bytes;

/* Boehm uses `hb_prev` only while a block is free, so at other times it names the pool. */
static struct pool *pool_of(const hdr *header) {
    return (struct pool *)header->hb_prev;
}

/* The 32 bits of a bitmap from bit `first`. */
static uint32_t bits_from(const uint32_t *bits, size_t first) {
    uint64_t pair = (uint64_t)bits[first / 32 + 1] << 32 | bits[first / 32];
    return pair >> first % 32;
}

/* The mark procedure for mixed objects that no simpler descriptor fits. It scans SCAN_WORDS from
 * `next`, and leaves an entry for the rest, so that a huge array takes little of the mark stack. */
static mse *mark_mixed(word *next, mse *top, mse *limit, word first_element) {
    hdr *header = HDR(next);
    char *object = (char *)GC_find_starting_hblk(HBLKPTR(next), &header);
    object += ((char *)next - object) / header->hb_sz * header->hb_sz;
    word *elements = (word *)(object + first_element);
    if (next < elements) next = elements;
    size_t words = (word *)(object + header->hb_sz) - next;
    if (words > SCAN_WORDS) {
        words = SCAN_WORDS;
        top = GC_ms_push_obj_descr((ptr_t)(next + words), header->hb_descr, top, limit);
    }
    const struct pool *pool = pool_of(header);
    size_t phase = (size_t)(next - elements) % pool->element_words;
    for (size_t done = 0; done < words; done += 32) {
        uint32_t bits = bits_from(pool->pointer_bits, phase + done);
        if (words - done < 32) bits &= (1u << (words - done)) - 1;
        for (; bits; bits &= bits - 1) {
            void **field = (void **)next + done + __builtin_ctz(bits);
            top = GC_MARK_AND_PUSH(*field, top, limit, field);
        }
    }
    return top;
}

/* A descriptor that names exactly the pointers of a mixed object. */
static word mixed_descriptor(const struct request *request) {
    size_t words = request->size / WORD_SIZE;
    if (words > BITMAP_BITS) return GC_MAKE_PROC(mark_mixed_index, request->first_element);
    const uint32_t *pattern = request->pool->pointer_bits;
    word bits = ((uint64_t)pattern[1] << 32 | pattern[0]) << request->first_element / WORD_SIZE;
    bits &= ((word)1 << words) - 1;
    /* Boehm's bitmap starts at the highest bit. */
    word descriptor = GC_DS_BITMAP;
    for (; bits; bits &= bits - 1)
        descriptor |= SIGNB >> __builtin_ctzl(bits);
    return descriptor;
}

static void push_range(char *start, char *end) {
    GC_push_all(start, end);
    dynamic_root_bytes += end - start;
}

static void push_stack_and_malloc(void) {
    dynamic_root_bytes = 0;
    if (deepest_root > stack.top) {
        /* A replacement for `_l3_error` is allocating, on the signal stack. */
        push_range(deepest_root, stack.signal_top);
        push_range(stack.mapped_bottom, stack.top);
    } else {
        push_range(deepest_root, stack.top);
    }
    push_range(process.first_break, (char *)system_call(SYS_BRK));
    for (unsigned index = 0; index < malloc_regions.count; index++) {
        char *start = malloc_regions.all[index].start;
        char *end = malloc_regions.all[index].end;
        /* glibc's malloc may unmap a region if the program has changed its options. */
        bool is_mapped = system_call(SYS_MSYNC, start, end - start, MS_ASYNC) != -ENOMEM;
        if (is_mapped) push_range(start, end);
    }
}

static void exclude_from_roots(const char *start, const char *end) {
    uintptr_t first = round_up((uintptr_t)start, WORD_SIZE);
    uintptr_t last = (uintptr_t)end & -WORD_SIZE;
    if (first >= last) return;
    GC_exclude_static_roots_inner((ptr_t)first, (ptr_t)last);
    plain_bytes += last - first;
}

/* Boehm takes its tables from a scratch area, which only this function extends. */
static bool reserve_scratch(size_t size) {
    if (size <= GC_scratch_end_addr - (word)GC_scratch_free_ptr) return true;
    size = round_up(size + TABLE_STEP, PAGE_SIZE);
    char *pages = map_pages(size);
    if (!pages) return false;
    GC_scratch_free_ptr = pages;
    GC_scratch_end_addr = (word)pages + size;
    return true;
}

EXPORTED void *allocate_table(size_t size) {
    return reserve_scratch(round_up(size, GRANULE)) ? GC_scratch_alloc(size) : NULL;
}

EXPORTED bool reserve_tables(size_t size) {
    /* Two headers, a map for the size class and the list of the heap's parts take less. */
    enum { FIXED_SIZE = 8 * KIB };
    size_t indexes = size / (BOTTOM_SZ * BLOCK_SIZE) + 3;
    return reserve_scratch(FIXED_SIZE + indexes * sizeof(bottom_index));
}

EXPORTED bool start_collector(void) {
    if (!reserve_scratch(INITIAL_MARK_STACK_SIZE * sizeof(mse) + sizeof(bottom_index)))
        return false;
    GC_dont_precollect = true;
    GC_use_entire_heap = true;
    GC_push_other_roots = push_stack_and_malloc;
    GC_init();
    initial_mark_stack = GC_mark_stack;
    mark_mixed_index = GC_new_proc_inner(mark_mixed);
    for (unsigned index = 0; index < process.segment_count; index++) {
        const struct segment *segment = &process.segments[index];
        if (segment->type == PT_LOAD && segment->flags & PF_W)
            GC_add_roots(segment->address, segment->address + segment->size);
    }
    exclude_from_roots(__start_l3_plain_data, __stop_l3_plain_data);
    exclude_from_roots(__start_l3_plain_bss, __stop_l3_plain_bss);
    return true;
}

static void move_mark_stack(mse *entries, size_t capacity) {
    size_t used = GC_mark_stack_top + 1 - GC_mark_stack;
    copy_bytes(entries, GC_mark_stack, used * sizeof(mse));
    if (GC_mark_stack != initial_mark_stack)
        unmap_pages(GC_mark_stack, GC_mark_stack_size * sizeof(mse));
    GC_mark_stack = entries;
    GC_mark_stack_top = entries + used - 1;
    GC_mark_stack_size = capacity;
    GC_mark_stack_limit = entries + capacity;
}

/* Runs between steps of marking, as a stop function that never stops. It grows the mark stack in
 * time, because Boehm recovers from an overflow by scanning small objects conservatively. That
 * recovery is still safe, and takes over if there is no memory. */
static int make_room_to_mark(void) {
    GC_mark_stack_too_small = false;
    if (GC_mark_stack_limit - GC_mark_stack_top < (int)MARK_STACK_HEADROOM) {
        size_t capacity = 2 * GC_mark_stack_size;
        mse *entries = (mse *)map_pages(capacity * sizeof(mse));
        if (entries) move_mark_stack(entries, capacity);
    }
    return false;
}

/* Of a large object only the first block is spoiled, so that the test mode stays quick. */
static void poison_dead_objects(struct hblk *block, UNUSED void *nothing) {
    const hdr *header = HDR(block);
    size_t size = header->hb_sz < BLOCK_SIZE ? header->hb_sz : BLOCK_SIZE;
    for (size_t at = 0; at + size <= BLOCK_SIZE; at += size)
        if (!mark_bit_from_hdr(header, at / GRANULE)) fill_bytes(block->hb_body + at, POISON, size);
}

static void queue_for_sweeping(struct hblk *block, UNUSED void *nothing) {
    hdr *header = HDR(block);
    if (header->hb_sz > MAX_SHARED_SIZE || GC_block_nearly_full(header, header->hb_sz)) return;
    void **queue = &pool_of(header)->cycle.unswept[size_class(header->hb_sz)];
    header->hb_next = *queue;
    *queue = block;
}

EXPORTED struct live_bytes collect_garbage(char *stack_pointer, bool poison) {
    deepest_root = stack_pointer;
    GC_invalidate_mark_state();
    GC_clear_marks();
    GC_stopped_mark(make_room_to_mark);
    if (poison) GC_apply_to_all_blocks(poison_dead_objects, NULL);
    /* Frees the blocks with no live object, and counts the live bytes. */
    GC_start_reclaim(false);
    GC_apply_to_all_blocks(queue_for_sweeping, NULL);
    size_t roots = GC_root_size - sizeof GC_arrays - plain_bytes + dynamic_root_bytes;
    return (struct live_bytes){GC_composite_in_use + roots, GC_atomic_in_use};
}

EXPORTED void add_to_heap(char *start, size_t size) {
    /* Nothing reads Boehm's list of the heap's parts, so it need never grow. */
    GC_n_heap_sects = 0;
    GC_add_to_heap((struct hblk *)start, size);
}

EXPORTED bool shrink_mark_stack(void) {
    if (GC_mark_stack == initial_mark_stack) return false;
    move_mark_stack(initial_mark_stack, INITIAL_MARK_STACK_SIZE);
    return true;
}

EXPORTED size_t unmap_free_blocks(void) {
    size_t total = 0;
    for (size_t list = 0; list < COUNT(GC_hblkfreelist); list++) {
        struct hblk *next = GC_hblkfreelist[list];
        while (next) {
            struct hblk *run = next;
            hdr *header = HDR(run);
            size_t size = header->hb_sz;
            next = header->hb_next;
            if (size < MIN_UNMAPPED_SIZE || !unmap_pages(run, size)) continue;
            GC_remove_from_fl(header);
            GC_remove_header(run);
            GC_large_free_bytes -= size;
            GC_heapsize -= size;
            total += size;
        }
    }
    return total;
}

EXPORTED size_t free_bytes_at(char *start) {
    const hdr *header = HDR(start);
    return !IS_FORWARDING_ADDR_OR_NIL(header) && HBLK_IS_FREE(header) ? header->hb_sz : 0;
}

EXPORTED char *take_free_blocks(const struct request *request) {
    enum kind kind = request->pool->kind;
    struct hblk *block = GC_allochblk(request->size, kind == NO_POINTERS ? PTRFREE : NORMAL, 0, 0);
    if (!block) return NULL;
    hdr *header = HDR(block);
    header->hb_prev = (struct hblk *)request->pool;
    if (kind == MIXED) header->hb_descr = mixed_descriptor(request);
    return (char *)block;
}

EXPORTED bool take_unswept_block(const struct request *request, struct unswept *block) {
    void **queue = &request->pool->cycle.unswept[size_class(request->size)];
    if (!*queue) return false;
    const hdr *header = HDR(*queue);
    *block = (struct unswept){*queue, (const uint32_t *)header->hb_marks, header->hb_n_marks};
    *queue = header->hb_next;
    return true;
}
