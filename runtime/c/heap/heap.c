/* When to collect, and where the heap grows.
 *
 * The heap grows downwards from just below the stack, where few of a program's integers look like pointers.
 * Addresses are kept here as block numbers, since a pointer in this file's variables would keep an object alive.
 */
#include "heap.h"

/* A short program cycles through this much, and touches no other memory. */
#define MIN_ALLOWANCE (512 * KIB)
/* Up to this allowance, memory is traded for time. */
#define CHEAP_ALLOWANCE (24 * MIB)
/* A collection that finds nothing takes as long as searching this much. */
#define FIXED_WORK (64 * KIB)
/* Left between the stack's guard and the heap, for the collector's tables and other mappings. */
#define GAP (96 * MIB)

unsigned stress_period;

/* Bytes that may be handed out before the next collection. */
static size_t allowance;
static size_t heap_size;
/* The heap's lowest block, and the blocks of its latest part that have never been handed out. */
static uintptr_t floor, first_fresh, end_of_fresh;

static uint64_t min(uint64_t one, uint64_t other) {
    return one < other ? one : other;
}

static uint64_t max(uint64_t one, uint64_t other) {
    return one > other ? one : other;
}

/* A collection costs time for what it searches, so that mostly decides how long to put off the next. */
static size_t allowance_after(struct live_bytes live) {
    static uint64_t work_so_far;
    uint64_t work = (uint64_t)FIXED_WORK + live.searched;
    work_so_far += work;
    /* Enough to make collecting negligible. But new pages cost time too, so past collections must have earned them. */
    uint64_t generous = min(min(32 * work, 2 * work_so_far) + live.pointer_free, CHEAP_ALLOWANCE);
    uint64_t frugal = work * 3 / 2 + live.pointer_free / 2;
    return min(max(max(generous, frugal), MIN_ALLOWANCE), INT32_MAX);
}

COLD static void start_heap(void) {
    start_collector();
    allowance = MIN_ALLOWANCE;
    floor = ((((uintptr_t)process.stack_bottom - GAP) & -HUGE_PAGE_SIZE) + MIN_ALLOWANCE) / BLOCK_SIZE;
    for (const char *digit = environment_value("L3_GC_STRESS"); digit && *digit >= '0' && *digit <= '9'; digit++)
        stress_period = stress_period * 10 + (*digit - '0');
}

bool is_time_to_collect(size_t size) {
    static unsigned requests;
    if (!floor) start_heap();
    return size > allowance || (stress_period && ++requests % stress_period == 0);
}

void count_allocation(size_t size) {
    /* An object that outgrows the allowance is surely live for now, so it earns one of its own. */
    allowance = size <= allowance ? allowance - size : size / 2;
}

NOINLINE static void collect_from_here(void) {
    allowance = allowance_after(collect_garbage(__builtin_frame_address(0), stress_period != 0));
}

void collect(void) {
    /* Saves the registers in this frame, which the empty statement keeps from being left by a tail call. */
    __builtin_unwind_init();
    collect_from_here();
    __asm__ volatile("");
}

/* A small program never pays for zeroing a huge page. Every part after its first is made of them. */
static void add_part(char *part, size_t size) {
    if (size >= HUGE_PAGE_SIZE) system_call(SYS_MADVISE, part, size, MADV_HUGEPAGE);
    add_to_heap(part, size);
    heap_size += size;
    first_fresh = (uintptr_t)part / BLOCK_SIZE;
    end_of_fresh = first_fresh + size / BLOCK_SIZE;
}

/* Adds a part next to the rest of the heap, so that their free blocks merge. */
static bool lower_floor(size_t size) {
    uintptr_t wanted = floor * BLOCK_SIZE - size;
    char *part = size < floor * BLOCK_SIZE ? map_pages(wanted, size) : NULL;
    if (!part) return false;
    if ((uintptr_t)part != wanted) {
        system_call(SYS_MUNMAP, part, size);
        return false;
    }
    floor = wanted / BLOCK_SIZE;
    add_part(part, size);
    return true;
}

static bool add_part_anywhere(size_t size) {
    char *part = map_pages(0, size + HUGE_PAGE_SIZE);
    if (part) add_part((char *)round_up((uintptr_t)part, HUGE_PAGE_SIZE), size);
    return part;
}

static bool grow(size_t needed) {
    if (!heap_size) {
        if (needed <= MIN_ALLOWANCE && lower_floor(MIN_ALLOWANCE)) return true;
        floor &= -(HUGE_PAGE_SIZE / BLOCK_SIZE);
    }
    if (needed < heap_size / 8 && lower_floor(round_up(heap_size / 8, HUGE_PAGE_SIZE))) return true;
    size_t missing = needed - free_bytes_at((char *)(floor * BLOCK_SIZE));
    return lower_floor(round_up(missing, HUGE_PAGE_SIZE)) || add_part_anywhere(round_up(needed, HUGE_PAGE_SIZE));
}

char *take_blocks(enum kind kind, size_t size, size_t *fresh) {
    char *blocks = take_free_blocks(kind, size);
    if (!blocks && grow(size)) blocks = take_free_blocks(kind, size);
    if (!blocks) return NULL;
    size = round_up(size, BLOCK_SIZE);
    count_allocation(size);
    uintptr_t first = (uintptr_t)blocks / BLOCK_SIZE, end = first + size / BLOCK_SIZE;
    *fresh = first >= first_fresh && first < end_of_fresh ? (end_of_fresh - first) * BLOCK_SIZE : 0;
    if (first < end_of_fresh && end > first_fresh) first_fresh = end;
    return blocks;
}
