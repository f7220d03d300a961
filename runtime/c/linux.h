/* The system calls that the runtime makes, with those of their constants that are the same on
 * every architecture. */
#pragma once

#include "arch.h"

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
    unsigned long flags;
    void *restorer;
    uint64_t mask;
};

struct sysinfo {
    unsigned long uptime, loads[3], totalram, freeram, sharedram, bufferram, totalswap, freeswap;
    unsigned long procs, totalhigh, freehigh;
    uint32_t mem_unit, padding[2];
};

struct winsize {
    uint16_t rows, columns, width, height;
};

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

/* Waits until a file can be read or written, or a signal arrives. */
static inline void wait_for(enum system_call direction, int file) {
    struct {
        int file;
        short wanted, found;
    } wait = {file, direction == SYS_READ ? POLLIN : POLLOUT, 0};
    system_call(SYS_POLL, &wait, 1, -1);
}

/* Reads or writes as a blocking file would, whatever its mode and whatever signals arrive. */
static inline long transfer(enum system_call direction, int file, const void *bytes, size_t count) {
    for (;;) {
        long result = system_call(direction, file, bytes, count);
        if (result != -EINTR && result != -EAGAIN) return result;
        wait_for(direction, file);
    }
}

/* Returns whether stdout is a terminal. */
static inline bool measure_terminal(struct winsize *size) {
    enum { TIOCGWINSZ = 0x5413 };
    return system_call(SYS_IOCTL, STDOUT_FILENO, TIOCGWINSZ, size) == 0;
}

NORETURN static inline void end_process(int status) {
    system_call(SYS_EXIT_GROUP, status);
    /* A sandbox may refuse every system call of this architecture. */
    __builtin_trap();
}
