/* What the entry point does before it moves to a stack of our own. */
#include "linux.h"

struct process process;

static size_t soft_limit(int resource) {
    struct {
        size_t soft, hard;
    } limit = {SIZE_MAX, SIZE_MAX};
    system_call(SYS_GETRLIMIT, resource, &limit);
    return limit.soft;
}

static size_t memory_limit(void) {
    enum { RLIMIT_DATA = 2, RLIMIT_AS = 9 };
    size_t data = soft_limit(RLIMIT_DATA);
    size_t address_space = soft_limit(RLIMIT_AS);
    return data < address_space ? data : address_space;
}

/* The kernel leaves the argument count, the arguments, the environment and the auxiliary vector on
 * its stack. */
static void read_process(uintptr_t *words) {
    enum { AT_NULL = 0, AT_PHDR = 3, AT_PHNUM = 5, AT_SYSINFO = 32 };
    process.argument_count = words[0];
    process.arguments = (char **)words + 1;
    process.environment = process.arguments + process.argument_count + 1;
    char **last = process.environment;
    while (*last)
        last++;
    for (words = (uintptr_t *)(last + 1); words[0] != AT_NULL; words += 2) {
        if (words[0] == AT_PHDR) process.segments = (const struct segment *)words[1];
        if (words[0] == AT_PHNUM) process.segment_count = words[1];
        if (words[0] == AT_SYSINFO) process.system_call_entry = (void *)words[1];
    }
    process.first_break = (char *)system_call(SYS_BRK);
    process.memory_limit = memory_limit();
}

char *prepare(uintptr_t *kernel_stack) {
    read_process(kernel_stack);
    make_stack(kernel_stack);
    return stack.top;
}

const char *environment_value(const char *name) {
    for (char **entry = process.environment; *entry; entry++) {
        size_t length = 0;
        while (name[length] && name[length] == (*entry)[length])
            length++;
        if (!name[length] && (*entry)[length] == '=') return *entry + length + 1;
    }
    return NULL;
}
