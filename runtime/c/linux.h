/* The system calls of i386 Linux that the runtime makes, with their constants. */
#pragma once

#include "runtime.h"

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
    SYS_MMAP = 90,
    SYS_MUNMAP = 91,
    SYS_MPROTECT = 125,
    SYS_MSYNC = 144,
    SYS_NANOSLEEP = 162,
    SYS_POLL = 168,
    SYS_RT_SIGACTION = 174,
    SYS_RT_SIGPROCMASK = 175,
    SYS_SIGALTSTACK = 186,
    SYS_UGETRLIMIT = 191,
    SYS_LSTAT64 = 196,
    SYS_MADVISE = 219,
    SYS_SET_THREAD_AREA = 243,
    SYS_EXIT_GROUP = 252,
    SYS_CLOCK_GETTIME = 265,
};

enum { STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO };
enum { EINTR = 4, EAGAIN = 11, ENOMEM = 12 };
enum { SIGABRT = 6, SIGFPE = 8, SIGSEGV = 11, SIGUSR2 = 12 };
enum { SIG_UNBLOCK = 1 };
enum { PROT_NONE = 0, PROT_READ = 1, PROT_WRITE = 2 };
enum { MAP_PRIVATE = 0x2, MAP_FIXED = 0x10, MAP_ANONYMOUS = 0x20, MAP_NORESERVE = 0x4000 };
enum { MADV_HUGEPAGE = 14 };
enum { MS_ASYNC = 1 };
enum { POLLIN = 1, POLLOUT = 4 };

#define PAGE_SIZE (4 * KIB)
#define HUGE_PAGE_SIZE (2 * MIB)

struct sigaction {
    void *handler;
    uint32_t flags;
    void *restorer;
    uint64_t mask;
};

struct winsize {
    uint16_t rows, columns, width, height;
};

/* A result from -4095 to -1 is an error number, negated. */
static inline long raw_system_call(enum system_call number, long a, long b, long c, long d) {
    long result;
    __asm__ volatile("int $0x80"
                     : "=a"(result)
                     : "a"(number), "b"(a), "c"(b), "d"(c), "S"(d)
                     : "memory");
    return result;
}

/* Takes up to four arguments of any one-word type. */
#define system_call(...) system_call_padded(__VA_ARGS__, 0, 0, 0, 0)
#define system_call_padded(number, a, b, c, d, ...) \
    raw_system_call(number, (long)(a), (long)(b), (long)(c), (long)(d))

static inline size_t round_up(size_t size, size_t power_of_two) {
    return (size + power_of_two - 1) & -power_of_two;
}

static inline bool is_error(long result) {
    return (unsigned long)result > -PAGE_SIZE;
}

static inline void unblock_signal(int signal) {
    uint64_t signals = 1u << (signal - 1);
    system_call(SYS_RT_SIGPROCMASK, SIG_UNBLOCK, &signals, NULL, sizeof signals);
}

/* Reads or writes as a blocking file would, whatever its mode and whatever signals arrive. */
static inline long transfer(enum system_call direction, int file, const void *bytes, size_t count) {
    for (;;) {
        long result = system_call(direction, file, bytes, count);
        if (result != -EINTR && result != -EAGAIN) return result;
        struct {
            int file;
            short wanted, found;
        } wait = {file, direction == SYS_READ ? POLLIN : POLLOUT, 0};
        system_call(SYS_POLL, &wait, 1, -1);
    }
}

/* Returns whether stdout is a terminal. */
static inline bool measure_terminal(struct winsize *size) {
    enum { TIOCGWINSZ = 0x5413 };
    return system_call(SYS_IOCTL, STDOUT_FILENO, TIOCGWINSZ, size) == 0;
}

NORETURN static inline void end_process(int status) {
    for (;;)
        system_call(SYS_EXIT_GROUP, status);
}
