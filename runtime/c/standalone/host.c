/* With no C library: what it would do around `main`, and buffers for stdin and stdout. */
#include "linux.h"

#define BUFFER_SIZE (64 * KIB)
#define UNGET_ROOM 4

typedef void hook(int count, char **arguments, char **environment);
#define HOOKS(name) \
    __attribute__((weak)) extern hook *const __##name##_array_start[], *const __##name##_array_end[]
HOOKS(preinit);
HOOKS(init);
HOOKS(fini);

PLAIN_BSS static char input_bytes[UNGET_ROOM + BUFFER_SIZE], output_bytes[BUFFER_SIZE];

static struct {
    char *start, *next, *end;
} input = {input_bytes + UNGET_ROOM, NULL, NULL},
  output = {output_bytes, output_bytes, output_bytes + BUFFER_SIZE};

static enum { UNKNOWN, TERMINAL, OTHER } destination;

void flush_output(void) {
    size_t count = output.next - output.start;
    output.next = output.start;
    if (!write_all(STDOUT_FILENO, output.start, count)) fail_to_write();
}

/* Output to a terminal is buffered by lines. */
static void end_line(void) {
    struct winsize size;
    if (destination == UNKNOWN) destination = measure_terminal(&size) ? TERMINAL : OTHER;
    if (destination == TERMINAL) flush_output();
}

void put_byte(int byte) {
    if (output.next == output.end) flush_output();
    *output.next++ = byte;
    if ((char)byte == '\n' && destination != OTHER) end_line();
}

void put_bytes(const char *bytes, size_t count) {
    for (size_t at = 0; at < count; at++)
        put_byte(bytes[at]);
}

NOINLINE static bool refill_input(void) {
    flush_output();
    long count = transfer(SYS_READ, STDIN_FILENO, input.start, BUFFER_SIZE);
    input.next = input.start;
    input.end = input.start + (count > 0 ? count : 0);
    return count > 0;
}

int get_byte(void) {
    if (input.next == input.end && !refill_input()) return EOF;
    return (uint8_t)*input.next++;
}

void unget_byte(int byte) {
    if (byte != EOF) *--input.next = byte;
}

/* C code finds its thread-local variables below %gs:0, and the stack protector's canary at
 * %gs:20. */
struct thread {
    struct thread *self;
    uint32_t unused[4], canary;
};

/* Takes the memory from the break, where the collector sees it. */
static void start_thread(void) {
    const struct segment *variables = &(const struct segment){0};
    for (unsigned index = 0; index < process.segment_count; index++)
        if (process.segments[index].type == PT_TLS) variables = &process.segments[index];
    size_t alignment = variables->alignment ? variables->alignment : 1;
    size_t size = round_up(variables->size, alignment);
    struct thread *thread =
        (struct thread *)round_up((uintptr_t)process.first_break + size, alignment);
    if (system_call(SYS_BRK, thread + 1) != (long)(thread + 1))
        fail(CALLER, call_site, OUT_OF_MEMORY, NULL);
    copy_bytes((char *)thread - size, variables->address, variables->file_size);
    /* The stack's address is random. A zero byte stops a runaway string copy, and a low value is no
     * heap pointer. */
    *thread =
        (struct thread){.self = thread, .canary = (uintptr_t)process.arguments << 4 & 0x07ffff00};

    enum { ANY_ENTRY = -1, ALL_PAGES = 0xfffff, USER_RPL = 3 };
    /* The kernel's `struct user_desc`, and its flags. */
    enum { SEG_32BIT = 0x1, LIMIT_IN_PAGES = 0x10, USEABLE = 0x40 };
    long descriptor[] = {ANY_ENTRY, (long)thread, ALL_PAGES, SEG_32BIT | LIMIT_IN_PAGES | USEABLE};
    if (system_call(SYS_SET_THREAD_AREA, descriptor) == 0)
        __asm__ volatile("movw %w0, %%gs" : : "r"(descriptor[0] << 3 | USER_RPL));
}

static void run_hook(hook *function) {
    function(process.argument_count, process.arguments, process.environment);
}

NORETURN static void finish(int status) {
    /* A destructor that calls `exit` goes on from the next one. */
    static size_t finished;
    while (__fini_array_end - finished > __fini_array_start) {
        finished++;
        run_hook(*(__fini_array_end - finished));
    }
    flush_output();
    end_process(status);
}

PUBLIC NORETURN void exit(int status) {
    finish(status);
}

void run_program(void) {
    start_thread();
    for (hook *const *next = __preinit_array_start; next < __preinit_array_end; next++)
        run_hook(*next);
    for (hook *const *next = __init_array_start; next < __init_array_end; next++)
        run_hook(*next);
    finish(main(process.argument_count, process.arguments, process.environment));
}
