/* With no C library: what it would do around `main`, and buffers for stdin and stdout. */
#include "hooks.h"
#include "linux.h"

#define BUFFER_SIZE (64 * KIB)
#define UNGET_ROOM 4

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

/* C code finds its thread-local variables below the thread pointer, and the stack protector's
 * canary five words above it. */
struct thread {
    struct thread *self;
    uintptr_t unused[4], canary;
};

/* Takes the memory from the break, where the collector sees it. */
static void start_thread(void) {
    const struct segment *variables = thread_local_segment();
    size_t alignment = variables->alignment ? variables->alignment : 1;
    size_t size = round_up(variables->size, alignment);
    struct thread *thread =
        (struct thread *)round_up((uintptr_t)process.first_break + size, alignment);
    if (system_call(SYS_BRK, thread + 1) != (long)(thread + 1))
        fail(CALLER, call_site, OUT_OF_MEMORY);
    copy_bytes((char *)thread - size, variables->address, variables->file_size);
    /* The stack's address is random. A zero byte stops a runaway string copy, and a low value is no
     * heap pointer. */
    *thread =
        (struct thread){.self = thread, .canary = (uintptr_t)process.arguments << 4 & 0x07ffff00};
    set_thread_pointer(thread);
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
    resolve_indirect_functions();
    run_hooks(__preinit_array_start, __preinit_array_end);
    run_hooks(__init_array_start, __init_array_end);
    finish(main(process.argument_count, process.arguments, process.environment));
}
