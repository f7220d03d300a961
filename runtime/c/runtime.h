/* What the parts of the runtime offer each other and compiled code. docs/runtime-interface.md has
 * the contract.
 *
 * Each C file is one archive member. The runtime calls only PRIVATE symbols, whose dot keeps them
 * out of every program's reach; so a program may define any PUBLIC name for itself without changing
 * what the runtime does.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define PRIVATE(name) __asm__("l3." #name)
#define WEAK __attribute__((weak))
#define PUBLIC WEAK
#define NORETURN __attribute__((noreturn))
#define COLD __attribute__((cold, noinline))
#define NOINLINE __attribute__((noinline))
#define INLINE __attribute__((always_inline)) static inline
#define UNUSED __attribute__((unused))
#define COUNT(array) (sizeof(array) / sizeof *(array))

/* A zeroed variable in which the collector does not look for pointers. C has no way to say that a
 * section takes no room in the file. */
#ifdef __clang__
/* clang keeps the type with which a section was first named. */
__asm__(".pushsection l3_plain_bss, \"aw\", @nobits\n.popsection");
#define PLAIN_BSS __attribute__((section("l3_plain_bss")))
#else
/* The `#` turns the type that gcc appends into a comment. */
#define PLAIN_BSS __attribute__((section("l3_plain_bss,\"aw\",@nobits#")))
#endif

/* The linker's symbols for the two ends of a section. Both are null if there is no such section. */
#define SECTION_BOUNDS(type, name) extern const type __start_##name[] WEAK, __stop_##name[] WEAK

#define KIB ((size_t)1024)
#define MIB (1024 * KIB)
#define GIB (1024 * MIB)
#define WORD_SIZE sizeof(void *)

static inline uint64_t negate_if(bool negative, uint64_t value) {
    return negative ? -value : value;
}

/* The compiler may turn any loop or assignment into a call of these. */
#ifndef DEFINES_MEMCPY
__asm__(".set memset, l3.memset\n.set memcpy, l3.memcpy");
#endif

/* core/start.c */

struct process {
    int argument_count;
    char **arguments, **environment;
    const struct segment *segments;
    unsigned segment_count;
    /* A function of the kernel that makes system calls, or null. */
    void *system_call_entry;
    /* The data that malloc takes with `brk` starts here. */
    char *first_break;
    /* The lesser of RLIMIT_AS and RLIMIT_DATA, or SIZE_MAX if neither is set. */
    size_t memory_limit;
};
extern struct process process PRIVATE(process);

static inline bool is_memory_limited(void) {
    return process.memory_limit != SIZE_MAX;
}

enum { PT_LOAD = 1, PT_TLS = 7, PF_W = 2 };

/* Reads what the kernel passes, and makes the stack. Returns its top. */
char *prepare(uintptr_t *kernel_stack) PRIVATE(prepare);
/* The program's. */
int main(int count, char **arguments, char **environment);
/* Null if the variable is not set. */
const char *environment_value(const char *name) PRIVATE(environment_value);

/* core/stack.c */

/* Below the stack, and kept free. It is larger than any frame. */
#define GUARD_SIZE (16 * MIB)

struct stack {
    /* The stack may grow down to `bottom`. Under a limit on memory, it is mapped as it does. */
    char *bottom, *mapped_bottom, *top;
    /* The top of a small second stack, above the first, for signals and the errors they lead to. */
    char *signal_top;
};
extern struct stack stack PRIVATE(stack);

void make_stack(const void *kernel_stack) PRIVATE(make_stack);
/* These two make room for the heap, and return whether they did. The first unmaps what a limited
 * stack can map again. The second gives up for good what `l3_stack` added. */
bool shrink_stack(void) PRIVATE(shrink_stack);
bool give_up_extra_stack(void) PRIVATE(give_up_extra_stack);
/* A stack pointer with room below it for a call to C, aligned as C expects. */
char *stack_for_c(void) PRIVATE(stack_for_c);

/* arch/ */

/* Calls `function` with three words as its arguments and the stack pointer at `top`. */
void call_on_stack(char *top, void *function, uintptr_t first, uintptr_t second, uintptr_t third)
    PRIVATE(call_on_stack);
/* These two are in the standalone variant only. */
void set_thread_pointer(void *thread) PRIVATE(set_thread_pointer);
void resolve_indirect_functions(void) PRIVATE(resolve_indirect_functions);

/* core/divide.c */

int64_t divide_long(int64_t dividend, int64_t divisor) PRIVATE(divide_long);
int64_t remainder_long(int64_t dividend, int64_t divisor) PRIVATE(remainder_long);

/* core/pages.c */

/* As the system call, but it leaves room for the stack to grow. An error is a negated `errno`. */
long map_memory(void *hint, size_t size, int protection, int flags, int file, size_t offset)
    PRIVATE(map_memory);
/* Zero pages, which cost nothing until touched. Null if there is no room. */
char *map_pages(size_t size) PRIVATE(map_pages);
/* Fails if any of the pages is in use. */
bool map_pages_at(char *start, size_t size) PRIVATE(map_pages_at);
/* Puts zero pages in the place of those that are there. */
bool replace_pages(char *start, size_t size, int protection) PRIVATE(replace_pages);
bool unmap_pages(void *start, size_t size) PRIVATE(unmap_pages);

/* What malloc maps when the break cannot rise. */
#define MIN_MALLOC_REGION (1 * MIB)
#define MAX_MALLOC_REGIONS 4096
struct malloc_regions {
    unsigned count;
    struct {
        char *start, *end;
    } all[MAX_MALLOC_REGIONS];
};
extern struct malloc_regions malloc_regions PRIVATE(malloc_regions);
/* Maps a region that the collector scans, of at least the size above. It fails as `map_memory`
 * does. */
long map_malloc_region(size_t size) PRIVATE(map_malloc_region);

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
/* Ends the program because some of its output is lost. */
NORETURN COLD void fail_to_write(void) PRIVATE(fail_to_write);
/* Writes to stderr. `%s` takes a string, `%d` an int and `%L` an int64_t. */
void report(const char *format, ...) PRIVATE(report);
/* As `report`, but into a string, which is cut short if it must be. */
void format_text(char *text, size_t size, const char *format, __builtin_va_list operands)
    PRIVATE(format_text);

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
    WRONG_TAG,
    STRING_INDEX,
};

/* The last is as the one before, but with SIGSEGV for SIGUSR2. */
enum ending { BY_STATUS, BY_SIGNAL, AS_CC0 };

struct source {
    const char *name;
    enum ending ending;
};

struct site {
    const struct source *source;
    unsigned line;
};
extern struct site call_site PRIVATE(call_site);
extern const struct source main_source PRIVATE(main_source) WEAK;

/* The word of the stack that holds the current function's return address. */
#define CALLER ((const uintptr_t *)__builtin_dwarf_cfa() - 1)

/* The fault's operands follow: two int64_t for OUT_OF_LONG_BOUNDS, and otherwise ints. */
NORETURN COLD void fail(const uintptr_t *caller, struct site site, enum fault fault, ...)
    PRIVATE(fail);
/* A library function's error, with a message as for `report`, at the line that called it. */
NORETURN COLD void fail_call(const uintptr_t *caller, const char *format, ...) PRIVATE(fail_call);
/* As `fail_call`, for a broken condition of one of C0's libraries, which ends as an assertion. */
NORETURN COLD void abort_call(const uintptr_t *caller, const char *format, ...) PRIVATE(abort_call);
NORETURN COLD void fail_by_overflow(const uintptr_t *stack_pointer) PRIVATE(fail_by_overflow);
/* For an overflow of the stack on which `_l3_error` itself runs. */
NORETURN COLD void fail_while_failing(void) PRIVATE(fail_while_failing);
NORETURN void end_by_signal(int signal) PRIVATE(end_by_signal);

/* heap/allocate.c */

enum { MAY_HOLD_POINTERS = 1, COUNTED = 2 };
/* Stands for any size that does not fit `each`. No object is so large. */
#define TOO_LARGE UINT32_MAX
/* Zeroed, collected memory for `count` elements. It fails at `site` if there is none. */
void *allocate_at(int count, unsigned each, unsigned flags, struct site site) PRIVATE(allocate);

/* core/call_stack.c */

/* Reports the calls from the first known return address at or above `slot`. Without -g none is
 * known. */
void report_call_stack(const uintptr_t *slot) PRIVATE(report_call_stack);
