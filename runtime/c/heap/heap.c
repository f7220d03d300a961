/* When to collect, and where the heap grows.
 *
 * The heap grows downwards from just below the stack, where few of a program's integers look like
 * pointers. If something is in the way, it grows wherever there is room. Addresses are kept here
 * as block numbers, since a pointer in this file's variables would keep an object alive.
 */
#include "heap.h"

/* A short program cycles through this much, and touches no other memory. */
#define MIN_ALLOWANCE (512 * KIB)
/* Up to this allowance, memory is traded for time. */
#define CHEAP_ALLOWANCE (24 * MIB)
/* A collection that finds nothing takes as long as scanning this much. */
#define FIXED_WORK (64 * KIB)
/* Garbage may fill one part in this many of a limit on memory. The stack and malloc need the rest,
 * and cannot start a collection to get it. */
#define LIMIT_SHARE 4
/* The heap grows by one part in this many, to save system calls. */
#define GROWTH_SHARE 8
/* The heap may be this large on any machine. */
#define MIN_HEAP_LIMIT (4ull * GIB)

unsigned stress_period;

/* Bytes that may be handed out before the next collection. */
static size_t allowance;
static size_t heap_size;
/* The block below which the heap grows. */
static uintptr_t floor;
/* The blocks of the heap's latest part that have never been handed out. */
static uintptr_t first_fresh, end_of_fresh;

static uint64_t min(uint64_t one, uint64_t other) {
    return one < other ? one : other;
}

static uint64_t max(uint64_t one, uint64_t other) {
    return one > other ? one : other;
}

/* A collection costs time for what it scans, so that mostly decides how long to put off the
 * next. */
static size_t allowance_after(struct live_bytes live) {
    static uint64_t work_so_far;
    uint64_t work = (uint64_t)FIXED_WORK + live.scanned;
    work_so_far += work;
    /* Enough to make collecting negligible. But new pages cost time too, so it grows only as fast
     * as the time that collections have taken. */
    uint64_t generous = min(min(32 * work, 2 * work_so_far) + live.pointer_free, CHEAP_ALLOWANCE);
    uint64_t frugal = work * 3 / 2 + live.pointer_free / 2;
    uint64_t ceiling = is_memory_limited() ? process.memory_limit / LIMIT_SHARE : PTRDIFF_MAX;
    return max(min(max(generous, frugal), ceiling), MIN_ALLOWANCE);
}

bool start_heap(void) {
    if (floor) return true;
    if (!start_collector()) return false;
    allowance = MIN_ALLOWANCE;
    /* The first part ends on a huge page, so that all the others can be made of them. */
    uintptr_t end_of_heap =
        ((uintptr_t)stack.bottom - GUARD_SIZE - MIN_ALLOWANCE) & -HUGE_PAGE_SIZE;
    floor = (end_of_heap + MIN_ALLOWANCE) / BLOCK_SIZE;
    const char *digit = environment_value("L3_GC_STRESS");
    for (; digit && *digit >= '0' && *digit <= '9'; digit++)
        stress_period = stress_period * 10 + (*digit - '0');
    return true;
}

bool is_time_to_collect(size_t size) {
    static unsigned requests;
    if (size > allowance) return true;
    if (!stress_period) return false;
    requests++;
    return requests % stress_period == 0;
}

void count_allocation(size_t size) {
    /* An object that outgrows the allowance is live for now, so it adds to the allowance as the
     * next collection would. */
    allowance = size <= allowance ? allowance - size : size / 2;
}

NOINLINE static void collect_from_here(void) {
    allowance = allowance_after(collect_garbage(__builtin_frame_address(0), stress_period != 0));
}

void collect(void) {
    /* Saves the registers in this frame. The empty statement keeps a tail call from popping it. */
    __builtin_unwind_init();
    collect_from_here();
    __asm__ volatile("");
}

/* A 64-bit address space never runs out. So that a program that allocates without end gets an
 * error before the kernel kills a process, the heap leaves a quarter of the machine's RAM alone. */
static bool may_grow_by(size_t size) {
    uint64_t total = (uint64_t)heap_size + size;
    if (total <= MIN_HEAP_LIMIT) return true;
    struct sysinfo machine;
    if (system_call(SYS_SYSINFO, &machine) != 0) return true;
    return total <= (uint64_t)(machine.totalram / 4 * 3 + machine.totalswap) * machine.mem_unit;
}

/* Gives new pages to the collector, or unmaps them if its tables would then have no room. */
static bool add_part(char *part, size_t size, size_t needed) {
    if (!reserve_tables(needed + HUGE_PAGE_SIZE)) {
        unmap_pages(part, size);
        return false;
    }
    /* A small program never pays for zeroing a huge page. */
    if (size >= HUGE_PAGE_SIZE) system_call(SYS_MADVISE, part, size, MADV_HUGEPAGE);
    add_to_heap(part, size);
    heap_size += size;
    first_fresh = (uintptr_t)part / BLOCK_SIZE;
    end_of_fresh = first_fresh + size / BLOCK_SIZE;
    return true;
}

/* Adds at least `size` bytes next to the rest of the heap, so that their free blocks merge. */
static bool lower_floor(size_t size, size_t alignment, size_t needed) {
    uintptr_t end = floor * BLOCK_SIZE;
    if (size >= end || !may_grow_by(size)) return false;
    uintptr_t start = (end - size) & -alignment;
    if (!map_pages_at((char *)start, end - start)) return false;
    if (!add_part((char *)start, end - start, needed)) return false;
    floor = start / BLOCK_SIZE;
    return true;
}

static bool add_part_anywhere(size_t size, size_t needed) {
    _Static_assert(BLOCK_SIZE == 2 * PAGE_SIZE, "one more page is enough to align a part");
    char *pages = may_grow_by(size) ? map_pages(size + PAGE_SIZE) : NULL;
    if (!pages) return false;
    char *part = (char *)round_up((uintptr_t)pages, BLOCK_SIZE);
    unmap_pages(part == pages ? part + size : pages, PAGE_SIZE);
    return add_part(part, size, needed);
}

/* Tries ever smaller steps, so that the heap can use all of a limit on memory. */
static bool grow(size_t needed) {
    if (!heap_size && needed <= MIN_ALLOWANCE && lower_floor(MIN_ALLOWANCE, BLOCK_SIZE, needed))
        return true;
    /* Under a limit, a long step would take memory that the stack may need. */
    size_t step = is_memory_limited() ? 0 : heap_size / GROWTH_SHARE;
    if (needed < step && lower_floor(step, HUGE_PAGE_SIZE, needed)) return true;
    size_t missing = needed - free_bytes_at((char *)(floor * BLOCK_SIZE));
    return lower_floor(missing, HUGE_PAGE_SIZE, needed) ||
           lower_floor(missing, BLOCK_SIZE, needed) ||
           add_part_anywhere(round_up(needed, HUGE_PAGE_SIZE), needed) ||
           add_part_anywhere(needed, needed);
}

char *take_blocks(const struct request *request, size_t *fresh) {
    size_t size = round_up(request->size, BLOCK_SIZE);
    if (!reserve_tables(size)) return NULL;
    char *blocks = take_free_blocks(request);
    if (!blocks && grow(size) && reserve_tables(size)) blocks = take_free_blocks(request);
    if (!blocks) return NULL;
    uintptr_t first = (uintptr_t)blocks / BLOCK_SIZE;
    uintptr_t end = first + size / BLOCK_SIZE;
    *fresh = first >= first_fresh && first < end_of_fresh ? (end_of_fresh - first) * BLOCK_SIZE : 0;
    if (first < end_of_fresh && end > first_fresh) first_fresh = end;
    return blocks;
}

bool release_spare_memory(void) {
    size_t free_at_floor = free_bytes_at((char *)(floor * BLOCK_SIZE));
    size_t unmapped = unmap_free_blocks();
    if (!free_bytes_at((char *)(floor * BLOCK_SIZE))) floor += free_at_floor / BLOCK_SIZE;
    heap_size -= unmapped;
    end_of_fresh = first_fresh;
    return unmapped || shrink_mark_stack() || shrink_stack() || give_up_extra_stack();
}
