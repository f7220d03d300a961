/* A large stack of our own, on which an overflow is a clean error.
 *
 * From low addresses to high there are: the heap, the guard, the stack, a smaller guard, the
 * signal stack, and room for the kernel's mappings.
 *
 * Usually the stack is mapped at once, and costs only what is touched. But a limit on memory counts
 * every mapped page. So under one the stack starts small, and the handler of SIGSEGV maps more as
 * it is reached. The stack and the heap then share the limit.
 */
#include "linux.h"

/* Frames are made of words, so the same recursions fit on every architecture. */
#define USUAL_SIZE (64 * MIB * WORD_SIZE)
/* However much the objects ask for. */
#define MAX_SIZE (6 * USUAL_SIZE)
/* Most programs stay within this much. Those that go deeper get huge pages, and fewer faults. */
#define SHALLOW_SIZE (1 * MIB)
/* A limited stack grows by this much at a time. */
#define GROWTH_STEP (256 * KIB)
/* A replacement for `_l3_error` gets about this much stack, or more. */
#define SIGNAL_STACK_SIZE (256 * KIB)
#define SIGNAL_GUARD_SIZE (64 * KIB)
#define SIZE_ABOVE_TOP (SIGNAL_GUARD_SIZE + SIGNAL_STACK_SIZE)
/* Left below the kernel's stack, which we no longer use. */
#define KERNEL_STACK_ROOM (16 * MIB)

/* What an object asks for, in its section `l3_stack`. */
struct stack_request {
    unsigned percent, extra_bytes;
};
SECTION_BOUNDS(struct stack_request, l3_stack);

struct stack stack;
static bool is_mapped_on_demand;

static size_t requested_size(void) {
    unsigned percent = 100;
    uint64_t extra_bytes = 0;
    for (const struct stack_request *request = __start_l3_stack; request < __stop_l3_stack;
         request++) {
        if (request->percent > percent) percent = request->percent;
        extra_bytes += request->extra_bytes;
    }
    uint64_t size = USUAL_SIZE + (uint64_t)(percent - 100) * (USUAL_SIZE / 100 + 1) + extra_bytes;
    return size < MAX_SIZE ? round_up(size, GROWTH_STEP) : MAX_SIZE;
}

/* The top of the stack: as high as it can be, so that the heap has one long range below it. */
static char *choose_top(uintptr_t kernel_stack, size_t size) {
    char *probe = map_pages(PAGE_SIZE);
    if (probe) unmap_pages(probe, PAGE_SIZE);
    uintptr_t mappings = (uintptr_t)probe;
    /* The kernel's mappings start lower by as much as `ulimit -s` allows its own stack. */
    bool fits_above = kernel_stack > mappings && kernel_stack - mappings > size + MAPPING_ROOM;
    uintptr_t end = fits_above ? kernel_stack - KERNEL_STACK_ROOM : mappings - MAPPING_ROOM;
    return (char *)((end - SIZE_ABOVE_TOP) & -GROWTH_STEP);
}

/* Maps `size` bytes below the top, and what lies above. Returns the top, which is `wanted` if that
 * is free, or null. */
static char *map_top(char *wanted, size_t size) {
    if (map_pages_at(wanted - size, size + SIZE_ABOVE_TOP)) return wanted;
    char *pages = map_pages(size + SIZE_ABOVE_TOP);
    return pages ? pages + size : NULL;
}

static void map_stack(uintptr_t kernel_stack) {
    size_t size = requested_size();
    char *wanted = choose_top(kernel_stack, GUARD_SIZE + size);
    char *top = is_memory_limited() ? NULL : map_top(wanted, GUARD_SIZE + size);
    is_mapped_on_demand = !top;
    if (is_mapped_on_demand) top = map_top(wanted, SHALLOW_SIZE);
    if (!top) {
        report("error: there is no memory for the stack\n");
        end_process(1);
    }
    stack.top = top;
    stack.bottom = top - size;
    stack.mapped_bottom = is_mapped_on_demand ? top - SHALLOW_SIZE : stack.bottom;
    stack.signal_top = top + SIZE_ABOVE_TOP;
    system_call(SYS_MPROTECT, top, SIGNAL_GUARD_SIZE, PROT_NONE);
    if (!is_mapped_on_demand) {
        system_call(SYS_MPROTECT, stack.bottom - GUARD_SIZE, GUARD_SIZE, PROT_NONE);
        system_call(SYS_MADVISE, stack.bottom, size - SHALLOW_SIZE, MADV_HUGEPAGE);
    }
}

/* The first step of the stack at or below `address`. */
static char *step_below(const char *address) {
    return stack.top - round_up(stack.top - address, GROWTH_STEP);
}

static bool grow_to(char *address) {
    if (address < stack.bottom) return false;
    char *bottom = step_below(address);
    if (!map_pages_at(bottom, stack.mapped_bottom - bottom)) return false;
    stack.mapped_bottom = bottom;
    return true;
}

/* The stack below this is not in use, and will not be soon. */
static char *end_of_use(void) {
    char *here = __builtin_frame_address(0);
    return here > stack.top ? stack.bottom : step_below(here - SHALLOW_SIZE / 2);
}

bool shrink_stack(void) {
    char *end = end_of_use();
    if (!is_mapped_on_demand || end <= stack.mapped_bottom) return false;
    unmap_pages(stack.mapped_bottom, end - stack.mapped_bottom);
    stack.mapped_bottom = end;
    return true;
}

bool give_up_extra_stack(void) {
    char *bottom = stack.top - USUAL_SIZE;
    if (bottom > end_of_use()) bottom = end_of_use();
    if (bottom <= stack.bottom) return false;
    if (is_mapped_on_demand) {
        shrink_stack();
    } else {
        if (!replace_pages(bottom - GUARD_SIZE, GUARD_SIZE, PROT_NONE)) return false;
        unmap_pages(stack.bottom - GUARD_SIZE, bottom - stack.bottom);
        stack.mapped_bottom = bottom;
    }
    stack.bottom = bottom;
    return true;
}

char *stack_for_c(void) {
    /* Leaves room for the few words that the caller pushes before it switches. */
    enum { MARGIN = 64, ALIGNMENT = 16 };
    char *here = __builtin_frame_address(0);
    bool is_near_bottom = (size_t)(here - stack.mapped_bottom) < SIGNAL_STACK_SIZE;
    return is_near_bottom ? stack.signal_top : (char *)(((uintptr_t)here - MARGIN) & -ALIGNMENT);
}

/* The starts of `siginfo_t` and `ucontext_t`. */
struct siginfo {
    int si_signo, si_errno, si_code;
    char *si_addr;
};

struct ucontext {
    uintptr_t uc_flags, uc_link, uc_stack[3], gregs[];
};

static void on_segmentation_fault(int signal, const struct siginfo *info,
                                  const struct ucontext *context) {
    char *address = info->si_addr;
    if (address >= stack.bottom - GUARD_SIZE && address < stack.mapped_bottom) {
        if (grow_to(address)) return;
        fail_by_overflow((const uintptr_t *)context->gregs[REG_SP]);
    }
    if (address >= stack.top && address < stack.signal_top) fail_while_failing();
    /* Any other fault is foreign code's. It ends the program as usual, but the output is kept. */
    flush_output();
    end_by_signal(signal);
}

static void catch_overflow(void) {
    enum { SA_SIGINFO = 4, SA_RESTORER = 1 << 26, SA_ONSTACK = 1 << 27, SA_NODEFER = 1 << 30 };
    struct {
        char *ss_sp;
        int ss_flags;
        size_t ss_size;
    } signal_stack = {stack.signal_top - SIGNAL_STACK_SIZE, 0, SIGNAL_STACK_SIZE};
    system_call(SYS_SIGALTSTACK, &signal_stack);
    /* The signal stays unblocked, since a replacement for `_l3_error` may overflow or jump out. */
    struct sigaction action = {.handler = on_segmentation_fault,
                               .flags = SA_SIGINFO | SA_ONSTACK | SA_NODEFER,
                               .restorer = SIGNAL_RESTORER};
    if (action.restorer) action.flags |= SA_RESTORER;
    system_call(SYS_RT_SIGACTION, SIGSEGV, &action, NULL, sizeof action.mask);
    /* The parent may have left it blocked. */
    unblock_signal(SIGSEGV);
}

void make_stack(const void *kernel_stack) {
    map_stack((uintptr_t)kernel_stack);
    catch_overflow();
}
