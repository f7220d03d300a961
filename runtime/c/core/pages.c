/* Mapping memory. Under a limit most of the stack's range is not mapped, so the kernel does not
 * know to leave it alone. Every mapping that the kernel places is checked against it here. */
#include "linux.h"

#define ZERO_PAGES (MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE)
/* A search for room tries addresses this far apart. */
#define SEARCH_STEP (1 * MIB)
#define MAX_SEARCH_STEPS 4096

PLAIN_BSS struct malloc_regions malloc_regions;

bool unmap_pages(void *start, size_t size) {
    return system_call(SYS_MUNMAP, start, size) == 0;
}

static bool is_in_the_way_of_stack(uintptr_t start, size_t size) {
    return start < (uintptr_t)stack.top && start + size > (uintptr_t)stack.bottom - GUARD_SIZE;
}

long map_memory(void *hint, size_t size, int protection, int flags, int file, size_t offset) {
    /* A search starts far from both the break and the heap, and then where the last one ended. */
    PLAIN_BSS static uintptr_t distance;
    const uintptr_t origin = 1 * GIB;
    for (unsigned tries = 0; tries < MAX_SEARCH_STEPS; tries++) {
        long result = raw_mmap(hint, size, protection, flags, file, offset);
        if (is_error(result) || flags & MAP_FIXED || !is_in_the_way_of_stack(result, size))
            return result;
        unmap_pages((void *)result, size);
        if (tries) distance += SEARCH_STEP;
        hint = (void *)(origin + distance);
    }
    return -ENOMEM;
}

char *map_pages(size_t size) {
    long result = map_memory(NULL, size, PROT_READ | PROT_WRITE, ZERO_PAGES, -1, 0);
    return is_error(result) ? NULL : (char *)result;
}

bool map_pages_at(char *start, size_t size) {
    long result = raw_mmap(start, size, PROT_READ | PROT_WRITE, ZERO_PAGES, -1, 0);
    if (is_error(result)) return false;
    if ((char *)result == start) return true;
    unmap_pages((void *)result, size);
    return false;
}

bool replace_pages(char *start, size_t size, int protection) {
    return !is_error(raw_mmap(start, size, protection, ZERO_PAGES | MAP_FIXED, -1, 0));
}

long map_malloc_region(size_t size) {
    if (malloc_regions.count == MAX_MALLOC_REGIONS) return -ENOMEM;
    /* Without MAP_NORESERVE, the kernel refuses more than the machine has. */
    long start = map_memory(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (is_error(start)) return start;
    malloc_regions.all[malloc_regions.count].start = (char *)start;
    malloc_regions.all[malloc_regions.count].end = (char *)start + size;
    malloc_regions.count++;
    return start;
}
