/* What the i386 ABI asks of the code that starts a static program. */
#include "linux.h"

void set_thread_pointer(void *thread) {
    enum { ANY_ENTRY = -1, ALL_PAGES = 0xfffff, USER_RPL = 3 };
    /* The kernel's `struct user_desc`, and its flags. */
    enum { SEG_32BIT = 0x1, LIMIT_IN_PAGES = 0x10, USEABLE = 0x40 };
    long descriptor[] = {ANY_ENTRY, (long)thread, ALL_PAGES, SEG_32BIT | LIMIT_IN_PAGES | USEABLE};
    if (system_call(SYS_SET_THREAD_AREA, descriptor) == 0)
        __asm__ volatile("movw %w0, %%gs" : : "r"(descriptor[0] << 3 | USER_RPL));
}

/* An R_386_IRELATIVE relocation. The slot holds the resolver's address at first. */
struct relocation {
    void **slot;
    uint32_t info;
};
extern const struct relocation __rel_iplt_start[] WEAK, __rel_iplt_end[] WEAK;

void resolve_indirect_functions(void) {
    for (const struct relocation *next = __rel_iplt_start; next < __rel_iplt_end; next++) {
        void *(*resolver)(void) = *next->slot;
        *next->slot = resolver();
    }
}
