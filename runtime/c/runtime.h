/* What the parts of the runtime offer each other and compiled code. docs/runtime-interface.md has the contract.
 *
 * Each C file is one archive member. The runtime calls only PRIVATE symbols, whose dot keeps them out of every
 * program's reach; so a program may define any PUBLIC name for itself without changing what the runtime does.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define PRIVATE(name) __asm__("l3." #name)
#define PUBLIC __attribute__((weak))
#define NORETURN __attribute__((noreturn))
#define COLD __attribute__((cold, noinline))
#define NOINLINE __attribute__((noinline))
#define INLINE __attribute__((always_inline)) static inline
/* The function takes its one argument in a register. */
#define IN_EAX __attribute__((regparm(1)))
#define CALLED_FROM_ASSEMBLY __attribute__((used))
#define COUNT(array) (sizeof(array) / sizeof *(array))

#define KIB 1024u
#define MIB (1024 * KIB)

/* gcc may turn any loop or assignment into a call of these. */
#ifndef DEFINES_MEMCPY
__asm__(".set memset, l3.memset\n.set memcpy, l3.memcpy");
#endif

/* core/start.c */

struct process {
    int argument_count;
    char **arguments, **environment;
    const struct segment *segments;
    unsigned segment_count;
    char *stack_bottom, *stack_top; /* The guard lies below the bottom. */
    char *first_break;              /* C's malloc takes its memory from here up. */
};
extern struct process process PRIVATE(process);

/* An ELF program header. */
struct segment {
    uint32_t type, offset;
    char *address, *physical_address;
    uint32_t file_size, size, flags, alignment;
};
enum { PT_LOAD = 1, PT_TLS = 7, PF_W = 2 };

/* The program's. */
int main(int count, char **arguments, char **environment);
/* Null if the variable is not set. */
const char *environment_value(const char *name) PRIVATE(environment_value);

/* standalone/host.c or glibc/host.c: all that differs when the C library is linked */

enum { EOF = -1 };

NORETURN void run_program(void) PRIVATE(run_program);
void put_byte(int byte) PRIVATE(put_byte);
void put_bytes(const char *bytes, size_t count) PRIVATE(put_bytes);
void flush_output(void) PRIVATE(flush_output);
int get_byte(void) PRIVATE(get_byte);
/* Takes back up to four bytes in a row, and ignores EOF. */
void unget_byte(int byte) PRIVATE(unget_byte);

/* core/memory.c */

void *fill_bytes(void *to, int byte, size_t count) PRIVATE(memset);
void *copy_bytes(void *to, const void *from, size_t count) PRIVATE(memcpy);
void zero_bytes(void *to, size_t count) PRIVATE(zero);
size_t text_length(const char *text) PRIVATE(text_length);

/* core/text.c */

/* Room for any 64-bit number with its sign and a terminator. */
struct digits {
    char bytes[21];
};
char *decimal(struct digits *room, int64_t value) PRIVATE(decimal);
void print_long(int64_t value) PRIVATE(print_long);
void print_text(const char *text) PRIVATE(print_text);
/* Returns whether all was written. */
bool write_all(int file, const void *bytes, size_t count) PRIVATE(write_all);
/* Writes to stderr. `%s` takes a string, `%d` an int and `%L` an int64_t. */
void report(const char *format, ...) PRIVATE(report);
void report_list(const char *format, __builtin_va_list operands) PRIVATE(report_list);

/* core/fault.c */

enum fault {
    NULL_POINTER,
    OUT_OF_BOUNDS,
    DIVISION_BY_ZERO,
    DIVISION_OVERFLOW,
    BAD_SHIFT,
    ASSERTION,
    NEGATIVE_COUNT,
    OUT_OF_MEMORY,
    STACK_OVERFLOW,
    OUT_OF_LONG_BOUNDS,
};

struct source {
    const char *name;
    unsigned ends_by_signal;
};

struct site {
    const struct source *source;
    unsigned line;
};
extern struct site call_site PRIVATE(call_site);

/* The word of the stack that holds the current function's return address. */
#define CALLER ((const uintptr_t *)__builtin_dwarf_cfa() - 1)

NORETURN COLD void fail(const uintptr_t *caller, struct site site, enum fault fault, const int32_t *operands)
    PRIVATE(fail);
/* A library function's error, with a message as for `report`, at the line that called it. */
NORETURN COLD void fail_call(const uintptr_t *caller, const char *format, ...) PRIVATE(fail_call);
NORETURN COLD void fail_by_overflow(const uintptr_t *stack_pointer) PRIVATE(fail_by_overflow);
NORETURN void end_by_signal(int signal) PRIVATE(end_by_signal);

/* core/call_stack.c */

/* Reports the calls from the first known return address at or above `slot`. Without -g none is known. */
void report_call_stack(const uintptr_t *slot) PRIVATE(report_call_stack);
