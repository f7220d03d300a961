/* What the runtime must know of i386 and of its Linux. Every architecture defines these names. */
#pragma once

#include "runtime.h"

/* The collector cannot manage 2 GiB in one piece. */
#define MAX_OBJECT_SIZE (2040 * MIB)
/* Left above the stack for the collector's tables and other mappings, which would otherwise split
 * the heap. */
#define MAPPING_ROOM (96 * MIB)

/* GETRLIMIT, LSTAT and FCNTL are the kernel's `ugetrlimit`, `lstat64` and `fcntl64`. */
enum system_call {
    SYS_READ = 3,
    SYS_WRITE = 4,
    SYS_OPEN = 5,
    SYS_CLOSE = 6,
    SYS_UNLINK = 10,
    SYS_GETPID = 20,
    SYS_KILL = 37,
    SYS_RENAME = 38,
    SYS_BRK = 45,
    SYS_IOCTL = 54,
    SYS_OLD_MMAP = 90,
    SYS_MUNMAP = 91,
    SYS_SYSINFO = 116,
    SYS_MPROTECT = 125,
    SYS_MSYNC = 144,
    SYS_NANOSLEEP = 162,
    SYS_POLL = 168,
    SYS_RT_SIGACTION = 174,
    SYS_RT_SIGPROCMASK = 175,
    SYS_SIGALTSTACK = 186,
    SYS_GETRLIMIT = 191,
    SYS_LSTAT = 196,
    SYS_MADVISE = 219,
    SYS_FCNTL = 221,
    SYS_SET_THREAD_AREA = 243,
    SYS_EXIT_GROUP = 252,
    SYS_CLOCK_GETTIME = 265,
};

/* A result from -4095 to -1 is an error number, negated. */
long raw_system_call(enum system_call number, long a, long b, long c, long d) PRIVATE(system_call);

static inline long raw_mmap(void *hint, size_t size, int protection, int flags, int file,
                            size_t offset) {
    long arguments[] = {(long)hint, size, protection, flags, file, offset};
    return raw_system_call(SYS_OLD_MMAP, (long)arguments, 0, 0, 0);
}

static inline char *thread_pointer(void) {
    char *pointer;
    __asm__("movl %%gs:0, %0" : "=r"(pointer));
    return pointer;
}

/* Where a signal handler returns to, if the kernel does not supply that. */
#define SIGNAL_RESTORER NULL

/* The stack pointer's place among the registers that a signal saves. */
enum { REG_SP = 7 };

struct stat {
    uint32_t before_mode[4], st_mode, after_mode[19];
};

/* An ELF program header. */
struct segment {
    uint32_t type, offset;
    char *address, *physical_address;
    size_t file_size, size;
    uint32_t flags, alignment;
};
