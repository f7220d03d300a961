/* The entry point: moves to a large stack of our own, on which an overflow is a clean error.
 *
 * One mapping holds, from its low end: the guard, the stack, and a small stack for the signal handler.
 */
#include "linux.h"

#define GUARD_SIZE (16 * MIB)
#define STACK_SIZE (256 * MIB)
#define SIGNAL_STACK_SIZE (64 * KIB)
/* Most programs stay within this much stack. Those that go deeper get huge pages, and far fewer page faults. */
#define SHALLOW_STACK_SIZE (1 * MIB)

struct process process;

__asm__(".pushsection .text\n"
        ".globl l3.start\n"
        ".type l3.start, @function\n"
        "l3.start:\n"
        "    xorl %ebp, %ebp\n"
        "    pushl %esp\n"
        "    call l3.prepare\n"
        "    movl %eax, %esp\n"
        "    call l3.run_program\n"
        ".size l3.start, . - l3.start\n"
        ".popsection");

/* The kernel leaves the argument count, the arguments, the environment and the auxiliary vector on its stack. */
static void read_process(uintptr_t *words) {
    enum { AT_NULL = 0, AT_PHDR = 3, AT_PHNUM = 5 };
    process.argument_count = words[0];
    process.arguments = (char **)words + 1;
    process.environment = process.arguments + process.argument_count + 1;
    for (words = (uintptr_t *)process.environment; *words++;) {}
    for (; words[0] != AT_NULL; words += 2) {
        if (words[0] == AT_PHDR) process.segments = (const struct segment *)words[1];
        if (words[0] == AT_PHNUM) process.segment_count = words[1];
    }
    process.first_break = (char *)system_call(SYS_BRK);
}

/* Under a limit on address space, a smaller stack is better than none. */
static void map_stack(void) {
    for (size_t size = STACK_SIZE; size >= SHALLOW_STACK_SIZE; size /= 4) {
        char *guard = map_pages(0, GUARD_SIZE + size + SIGNAL_STACK_SIZE);
        if (!guard) continue;
        process.stack_bottom = guard + GUARD_SIZE;
        process.stack_top = process.stack_bottom + size;
        system_call(SYS_MPROTECT, guard, GUARD_SIZE, 0);
        system_call(SYS_MADVISE, process.stack_bottom, size - SHALLOW_STACK_SIZE, MADV_HUGEPAGE);
        return;
    }
    report("error: there is no memory for the stack\n");
    end_process(1);
}

/* A fault outside the guard is foreign code's. It ends the program as usual, but the output so far is kept. */
static void on_segmentation_fault(int signal, const uintptr_t *details, const uintptr_t *context) {
    enum { FAULT_ADDRESS = 3, STACK_POINTER = 12 };
    if ((uintptr_t)process.stack_bottom - 1 - details[FAULT_ADDRESS] < GUARD_SIZE)
        fail_by_overflow((const uintptr_t *)context[STACK_POINTER]);
    flush_output();
    end_by_signal(signal);
}

static void catch_overflow(void) {
    enum { SA_SIGINFO = 4, SA_ONSTACK = 0x08000000 };
    uintptr_t signal_stack[] = {(uintptr_t)process.stack_top, 0, SIGNAL_STACK_SIZE};
    struct sigaction action = {.handler = on_segmentation_fault, .flags = SA_SIGINFO | SA_ONSTACK};
    system_call(SYS_SIGALTSTACK, signal_stack);
    system_call(SYS_RT_SIGACTION, SIGSEGV, &action, NULL, sizeof action.mask);
}

/* Returns the top of the new stack. */
static char *prepare(uintptr_t *kernel_stack) PRIVATE(prepare);
CALLED_FROM_ASSEMBLY static char *prepare(uintptr_t *kernel_stack) {
    read_process(kernel_stack);
    map_stack();
    catch_overflow();
    return process.stack_top;
}

const char *environment_value(const char *name) {
    for (char **entry = process.environment; *entry; entry++) {
        size_t length = 0;
        while (name[length] && name[length] == (*entry)[length]) length++;
        if (!name[length] && (*entry)[length] == '=') return *entry + length + 1;
    }
    return NULL;
}
