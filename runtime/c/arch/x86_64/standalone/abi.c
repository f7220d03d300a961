/* What the x86-64 ABI asks of the code that starts a static program. */
#include "linux.h"

void set_thread_pointer(void *thread) {
    enum { ARCH_SET_FS = 0x1002 };
    system_call(SYS_ARCH_PRCTL, ARCH_SET_FS, thread);
}

/* An R_X86_64_IRELATIVE relocation. */
struct relocation {
    void **slot;
    uint64_t info;
    void *(*resolver)(void);
};
extern const struct relocation __rela_iplt_start[] WEAK, __rela_iplt_end[] WEAK;

void resolve_indirect_functions(void) {
    for (const struct relocation *next = __rela_iplt_start; next < __rela_iplt_end; next++)
        *next->slot = next->resolver();
}
