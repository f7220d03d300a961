/* With -lc: glibc starts and ends the program, and its streams carry our input and output, so both
 * stay in order.
 *
 * This file also stands in for the system's crt1.o, crti.o and crtbegin.o, unless gcc links the
 * program and brings those. It calls glibc by the names that the library reserves for itself, which
 * a program is unlikely to define.
 */
#include "hooks.h"
#include "linux.h"

/* The start of glibc's FILE, which its public macros read and so cannot change. */
struct stream {
    int flags;
    char *read_next, *read_end;
};
enum { IO_ERR_SEEN = 0x20 };

extern struct stream _IO_2_1_stdin_, _IO_2_1_stdout_;
int _IO_putc(int byte, struct stream *stream);
size_t _IO_fwrite(const void *bytes, size_t size, size_t count, struct stream *stream);
int _IO_fflush(struct stream *stream);
int _IO_getc(struct stream *stream);
int _IO_ungetc(int byte, struct stream *stream);
long __libc_read(int file, void *bytes, size_t count);
long __libc_write(int file, const void *bytes, size_t count);
int __libc_mallopt(int option, int value);
int *__errno_location(void);
NORETURN void exit(int status);
NORETURN int __libc_start_main(int (*main)(int, char **, char **), int count, char **arguments,
                               void *init, void *fini, void *loader_fini, void *stack_end);

PUBLIC void *__dso_handle;
PUBLIC void _init(void) {}
PUBLIC void _fini(void) {}
PUBLIC void _dl_relocate_static_pie(void) {}
/* Only its address is used, as the answer to getauxval(AT_ENTRY) until the real one is read. */
PUBLIC void _start(void) {}

static void check_output(void) {
    if (_IO_2_1_stdout_.flags & IO_ERR_SEEN) fail_to_write();
}

void put_byte(int byte) {
    _IO_putc(byte, &_IO_2_1_stdout_);
    check_output();
}

void put_bytes(const char *bytes, size_t count) {
    _IO_fwrite(bytes, 1, count, &_IO_2_1_stdout_);
    check_output();
}

void flush_output(void) {
    _IO_fflush(&_IO_2_1_stdout_);
    check_output();
}

/* glibc's own last flush ignores errors. The lowest priority runs after the other destructors. */
__attribute__((destructor(101))) static void flush_at_exit(void) {
    flush_output();
}

/* Whether to wait for a non-blocking stdin. C code that made it so, to poll it, does not wait. */
static bool waits_for_input;

int get_byte(void) {
    waits_for_input = true;
    /* A prompt must be out before the program waits, even in a pipe. */
    if (_IO_2_1_stdin_.read_next >= _IO_2_1_stdin_.read_end) flush_output();
    return _IO_getc(&_IO_2_1_stdin_);
}

void unget_byte(int byte) {
    _IO_ungetc(byte, &_IO_2_1_stdin_);
}

static bool is_worth_retrying(long result) {
    return result < 0 && (*__errno_location() == EAGAIN || *__errno_location() == EINTR);
}

/* glibc's streams write and read through these two. They would take a standard stream that is not
 * ready for one that has failed, and drop their buffer. */

PUBLIC long __write(int file, const void *bytes, size_t count) {
    for (;;) {
        long result = __libc_write(file, bytes, count);
        if (file > STDERR_FILENO || !is_worth_retrying(result)) return result;
        wait_for(SYS_WRITE, file);
    }
}

PUBLIC long __read(int file, void *bytes, size_t count) {
    for (;;) {
        long result = __libc_read(file, bytes, count);
        if (file != STDIN_FILENO || !waits_for_input || !is_worth_retrying(result)) return result;
        wait_for(SYS_READ, file);
    }
}

static bool is_non_blocking(int file) {
    enum { F_GETFL = 3, O_NONBLOCK = 04000 };
    long flags = system_call(SYS_FCNTL, file, F_GETFL);
    return !is_error(flags) && flags & O_NONBLOCK;
}

/* The collector must see all that malloc returns. With these options, malloc has one arena, which
 * lies below the break. It maps memory only if the break cannot rise, and never unmaps that. */
static void configure_malloc(void) {
    enum { M_MMAP_MAX = -4, M_ARENA_MAX = -8 };
    __libc_mallopt(M_MMAP_MAX, 0);
    __libc_mallopt(M_ARENA_MAX, 1);
}

static void *result_of_mmap(long result) {
    if (!is_error(result)) return (void *)result;
    *__errno_location() = -result;
    return (void *)-1;
}

/* The program's calls come here. It is defined so that glibc's `__mmap` is never linked. */
PUBLIC void *mmap(void *hint, size_t size, int protection, int flags, int file, size_t offset) {
    return result_of_mmap(map_memory(hint, size, protection, flags, file, offset));
}

/* glibc's own calls come here. Only malloc's are this large and have these flags. */
PUBLIC void *__mmap(void *hint, size_t size, int protection, int flags, int file, size_t offset) {
    bool is_malloc = size >= MIN_MALLOC_REGION && protection == (PROT_READ | PROT_WRITE) &&
                     flags == (MAP_PRIVATE | MAP_ANONYMOUS);
    return result_of_mmap(is_malloc ? map_malloc_region(size)
                                    : map_memory(hint, size, protection, flags, file, offset));
}

void run_program(void) {
    __libc_start_main(main, process.argument_count, process.arguments, NULL, NULL, NULL,
                      process.arguments - 1);
}

static hook before_constructors;
__attribute__((used, section(".preinit_array"))) static hook *const preinit = before_constructors;

/* All that glibc's start-up would do after `before_constructors`. */
NORETURN static void run_rest_of_program(void) {
    hook *const *ours = __preinit_array_start;
    while (*ours != before_constructors)
        ours++;
    run_hooks(ours + 1, __preinit_array_end);
    _init();
    run_hooks(__init_array_start, __init_array_end);
    exit(main(process.argument_count, process.arguments, process.environment));
}

/* A program that gcc has linked starts in crt1.o, on the kernel's stack. It moves to ours here. */
static void take_over(char **arguments) {
    char *top = prepare((uintptr_t *)arguments - 1);
    /* glibc has already taken memory from the break, and put the thread-local variables first. */
    const struct segment *variables = thread_local_segment();
    char *first_variable = thread_pointer() - round_up(variables->size, variables->alignment);
    if (first_variable < process.first_break) process.first_break = first_variable;
    call_on_stack(top, run_rest_of_program, 0, 0, 0);
}

static void before_constructors(UNUSED int count, char **arguments, UNUSED char **environment) {
    configure_malloc();
    waits_for_input = is_non_blocking(STDIN_FILENO);
    if (!stack.top) take_over(arguments);
}
