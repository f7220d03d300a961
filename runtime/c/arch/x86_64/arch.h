/* What the runtime must know of x86-64 and of its Linux. Every architecture defines these names. */
#pragma once

#include "runtime.h"

/* A size that passes 32 bits is an error on every target, though this one's heap may be larger. */
#define MAX_OBJECT_SIZE (4088 * MIB)
/* Left above the stack for the collector's tables and other mappings, which would otherwise split
 * the heap. */
#define MAPPING_ROOM (64 * GIB)

enum system_call {
    SYS_READ = 0,
    SYS_WRITE = 1,
    SYS_OPEN = 2,
    SYS_CLOSE = 3,
    SYS_LSTAT = 6,
    SYS_POLL = 7,
    SYS_MMAP = 9,
    SYS_MPROTECT = 10,
    SYS_MUNMAP = 11,
    SYS_BRK = 12,
    SYS_RT_SIGACTION = 13,
    SYS_RT_SIGPROCMASK = 14,
    SYS_IOCTL = 16,
    SYS_MSYNC = 26,
    SYS_MADVISE = 28,
    SYS_NANOSLEEP = 35,
    SYS_GETPID = 39,
    SYS_KILL = 62,
    SYS_FCNTL = 72,
    SYS_RENAME = 82,
    SYS_UNLINK = 87,
    SYS_GETRLIMIT = 97,
    SYS_SYSINFO = 99,
    SYS_SIGALTSTACK = 131,
    SYS_ARCH_PRCTL = 158,
    SYS_CLOCK_GETTIME = 228,
    SYS_EXIT_GROUP = 231,
};

/* A result from -4095 to -1 is an error number, negated. */
static inline long raw_system_call(enum system_call number, long a, long b, long c, long d) {
    register long r10 __asm__("r10") = d;
    long result;
    __asm__ volatile("syscall"
                     : "=a"(result)
                     : "a"((long)number), "D"(a), "S"(b), "d"(c), "r"(r10)
                     : "rcx", "r11", "memory");
    return result;
}

static inline long raw_mmap(void *hint, size_t size, int protection, int flags, int file,
                            size_t offset) {
    register long r10 __asm__("r10") = flags;
    register long r8 __asm__("r8") = file;
    register long r9 __asm__("r9") = offset;
    long result;
    __asm__ volatile("syscall"
                     : "=a"(result)
                     : "a"((long)SYS_MMAP), "D"(hint), "S"(size), "d"((long)protection), "r"(r10),
                       "r"(r8), "r"(r9)
                     : "rcx", "r11", "memory");
    return result;
}

static inline char *thread_pointer(void) {
    char *pointer;
    __asm__("movq %%fs:0, %0" : "=r"(pointer));
    return pointer;
}

/* Where a signal handler returns to, if the kernel does not supply that. */
extern void *const signal_restorer PRIVATE(signal_restorer);
#define SIGNAL_RESTORER signal_restorer

/* The stack pointer's place among the registers that a signal saves. */
enum { REG_SP = 15 };

struct stat {
    uint32_t before_mode[6], st_mode, after_mode[29];
};

/* An ELF program header. */
struct segment {
    uint32_t type, flags;
    size_t offset;
    char *address, *physical_address;
    size_t file_size, size, alignment;
};
