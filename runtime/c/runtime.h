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
#define PUBLIC __attribute__((weak))
#define NORETURN __attribute__((noreturn))
#define COLD __attribute__((cold, noinline))
#define NOINLINE __attribute__((noinline))
#define INLINE __attribute__((always_inline)) static inline
/* The function takes its one argument in a register. */
#define IN_EAX __attribute__((regparm(1)))
#define CALLED_FROM_ASSEMBLY __attribute__((used))
#define UNUSED __attribute__((unused))
#define COUNT(array) (sizeof(array) / sizeof *(array))

/* A zeroed variable in which the collector does not look for pointers. The `#` turns the flags
 * that gcc appends into a comment. */
#define PLAIN_BSS __attribute__((section("l3_plain_bss,\"aw\",@nobits#")))

/* The linker's symbols for the two ends of a section. Both are null if there is no such section. */
#define SECTION_BOUNDS(type, name) \
    extern const type __start_##name[] __attribute__((weak)), __stop_##name[] __attribute__((weak))

/* Defines the private function `name`. */
#define ASSEMBLY_FUNCTION(name, body) \
    __asm__(".pushsection .text\n" \
            ".globl l3." #name "\n" \
            ".type l3." #name ", @function\n" \
            "l3." #name ":\n" \
            "    .cfi_startproc\n" body "    .cfi_endproc\n" \
            ".size l3." #name ", . - l3." #name "\n" \
            ".popsection")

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
    /* The data that malloc takes with `brk` starts here. */
    char *first_break;
    /* The lesser of RLIMIT_AS and RLIMIT_DATA, or SIZE_MAX if neither is set. */
    size_t memory_limit;
};
extern struct process process PRIVATE(process);

static inline bool is_memory_limited(void) {
    return process.memory_limit != SIZE_MAX;
}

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

/* What malloc maps when the break cannot rise. There is room for as many regions
 * as the address space holds. */
#define MIN_MALLOC_REGION (1 * MIB)
struct malloc_regions {
    unsigned count;
    struct {
        char *start, *end;
    } all[SIZE_MAX / MIN_MALLOC_REGION];
};
extern struct malloc_regions malloc_regions PRIVATE(malloc_regions);
/* Makes the collector scan a region, of at least the size above. */
void add_malloc_region(char *start, size_t size) PRIVATE(add_malloc_region);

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
extern const struct source main_source PRIVATE(main_source) __attribute__((weak));

/* The word of the stack that holds the current function's return address. */
#define CALLER ((const uintptr_t *)__builtin_dwarf_cfa() - 1)

NORETURN COLD void fail(const uintptr_t *caller, struct site site, enum fault fault,
                        const int32_t *operands) PRIVATE(fail);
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
/* Zeroed, collected memory for `count` elements. It fails at `site` if there is none. */
void *allocate_at(int count, size_t each, unsigned flags, struct site site) PRIVATE(allocate);

/* core/call_stack.c */

/* Reports the calls from the first known return address at or above `slot`. Without -g none is
 * known. */
void report_call_stack(const uintptr_t *slot) PRIVATE(report_call_stack);
