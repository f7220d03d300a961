/* When to collect, and where the heap grows.
 *
 * The heap grows downwards from just below the stack, where few of a program's integers look like pointers.
 * Addresses are kept here as block numbers, since a pointer in this file's variables would keep an object alive.
 */
#include "heap.h"

/* A program that keeps almost nothing cycles through this much, which the cache holds. */
#ifndef LEAST_ALLOWANCE
#define LEAST_ALLOWANCE (512 * KB)
#endif
/* Up to this allowance, memory is spent freely to make collections rare. */
#ifndef CHEAP_ALLOWANCE
#define CHEAP_ALLOWANCE (24 * MB)
#endif
#ifndef FACTOR
#define FACTOR 32
#endif
/* Left between the stack's guard and the heap, for the collector's tables and other mappings. */
#define GAP (96 * MB)

unsigned stress_period;

/* Bytes that may be handed out before the next collection. */
static size_t allowance;
/* The heap's lowest block, and the blocks of its latest part that have never been handed out. */
static uintptr_t floor, first_fresh, end_of_fresh;

/* A collection costs time for what it searches, so that mostly decides how long to put off the next. */
static size_t allowance_after(struct live_bytes live) {
    uint64_t generous = (uint64_t)FACTOR * live.searched + live.pointer_free;
    uint64_t frugal = live.searched * 3ull / 2 + live.pointer_free / 2;
    if (generous > CHEAP_ALLOWANCE) generous = CHEAP_ALLOWANCE;
    uint64_t chosen = generous > frugal ? generous : frugal;
    return chosen < LEAST_ALLOWANCE ? LEAST_ALLOWANCE : chosen > INT32_MAX ? INT32_MAX : chosen;
}

COLD static void start_heap(void) {
    start_collector();
    allowance = LEAST_ALLOWANCE;
    floor = ((((uintptr_t)process.stack_bottom - GAP) & -HUGE_PAGE) + LEAST_ALLOWANCE) / BLOCK_SIZE;
    for (const char *digit = environment_value("L3_GC_STRESS"); digit && *digit >= '0' && *digit <= '9'; digit++)
        stress_period = stress_period * 10 + (*digit - '0');
}

bool is_time_to_collect(size_t size) {
    static unsigned requests;
    if (!floor) start_heap();
    return size > allowance || (stress_period && ++requests % stress_period == 0);
}

void count_allocation(size_t size) {
    allowance -= size < allowance ? size : allowance;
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

/* Next to the rest of the heap if it can be, so that free blocks can merge. */
static char *map_part(size_t size) {
    uintptr_t wanted = floor * BLOCK_SIZE - size;
    char *part = size < floor * BLOCK_SIZE ? map_pages(wanted, size) : NULL;
    if (part && (uintptr_t)part == wanted) {
        floor = wanted / BLOCK_SIZE;
        return part;
    }
    if (part) system_call(SYS_MUNMAP, part, size);
    return (char *)round_up((uintptr_t)map_pages(0, size + HUGE_PAGE), HUGE_PAGE);
}

/* A small program never pays for zeroing a huge page. Every part after the first is made of them. */
static bool grow(size_t needed) {
    static size_t heap_size;
    bool is_small = !heap_size && needed <= LEAST_ALLOWANCE;
    if (!heap_size && !is_small) floor -= LEAST_ALLOWANCE / BLOCK_SIZE;
    size_t least = is_small ? LEAST_ALLOWANCE : round_up(needed, HUGE_PAGE);
    size_t size = least + heap_size / 8 / HUGE_PAGE * HUGE_PAGE * (needed < heap_size / 8);
    char *part = map_part(size);
    if (!part) part = map_part(size = least);
    if (!part) return false;
    if (!is_small) system_call(SYS_MADVISE, part, size, ADVISE_HUGE_PAGES);
    add_to_heap(part, size);
    heap_size += size;
    first_fresh = (uintptr_t)part / BLOCK_SIZE;
    end_of_fresh = first_fresh + size / BLOCK_SIZE;
    return true;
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
