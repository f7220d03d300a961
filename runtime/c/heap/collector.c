/* The Boehm collector, as a manager of blocks. This reads its private state, so Cargo.toml pins its version.
 *
 * The file is compiled as a whole program: the collector's symbols become local, and its unused code is dropped.
 */
#include "boehm.h"

#define EXPORTED __attribute__((externally_visible))
#define POISON 0x6b

_Static_assert(NO_POINTERS == PTRFREE && POINTERS == NORMAL && GRANULE == GC_GRANULE_BYTES, "same as the collector");

static char *deepest_root, *current_break;

static void push_stack_and_break(void) {
    GC_push_all(deepest_root, process.stack_top);
    GC_push_all(process.first_break, current_break);
}

EXPORTED void start_collector(void) {
    GC_dont_precollect = true;
    GC_use_entire_heap = true;
    GC_current_warn_proc = GC_ignore_warn_proc;
    GC_push_other_roots = push_stack_and_break;
    GC_init();
    for (enum kind kind = 0; kind < KINDS; kind++) GC_alloc_reclaim_list(&GC_obj_kinds[kind]);
    for (unsigned index = 0; index < process.segment_count; index++) {
        const struct segment *segment = &process.segments[index];
        if (segment->type == PT_LOAD && segment->flags & PF_W)
            GC_add_roots(segment->address, segment->address + segment->size);
    }
}

/* Of a large object only the first block is spoiled, so that the test mode stays quick. */
static void poison_dead_objects(struct hblk *block, __attribute__((unused)) void *nothing) {
    const hdr *header = HDR(block);
    size_t size = header->hb_sz < BLOCK_SIZE ? header->hb_sz : BLOCK_SIZE;
    for (size_t at = 0; at + size <= BLOCK_SIZE; at += size)
        if (!mark_bit_from_hdr(header, at / GRANULE)) fill_bytes(block->hb_body + at, POISON, size);
}

static void poison_after_marking(GC_EventType event) {
    if (event == GC_EVENT_MARK_END) GC_apply_to_all_blocks(poison_dead_objects, NULL);
}

EXPORTED struct live_bytes collect_garbage(void *stack_in_use, bool poison) {
    deepest_root = stack_in_use;
    current_break = (char *)system_call(SYS_BRK);
    GC_on_collection_event = poison ? poison_after_marking : NULL;
    GC_try_to_collect_inner(GC_never_stop_func);
    size_t roots = GC_root_size - sizeof GC_arrays + (process.stack_top - deepest_root);
    roots += current_break - process.first_break;
    return (struct live_bytes){.searched = GC_composite_in_use + roots, .pointer_free = GC_atomic_in_use};
}

EXPORTED void add_to_heap(char *start, size_t size) {
    GC_add_to_heap((struct hblk *)start, size);
}

EXPORTED size_t free_bytes_at(char *start) {
    const hdr *header = HDR(start);
    return !IS_FORWARDING_ADDR_OR_NIL(header) && HBLK_IS_FREE(header) ? header->hb_sz : 0;
}

EXPORTED char *take_free_blocks(enum kind kind, size_t size) {
    return (char *)GC_allochblk(size, kind, 0, 0);
}

EXPORTED bool take_unswept_block(enum kind kind, size_t size, struct unswept *block) {
    struct hblk **queue = &GC_obj_kinds[kind].ok_reclaim_list[size / GRANULE];
    if (!*queue) return false;
    const hdr *header = HDR(*queue);
    *block = (struct unswept){(char *)*queue, (const uint32_t *)header->hb_marks, header->hb_n_marks};
    *queue = header->hb_next;
    return true;
}
