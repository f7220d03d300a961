/* With -lc: glibc starts and ends the program, and its streams carry our input and output, so both
 * stay in order.
 *
 * This file also stands in for the system's crt1.o, crti.o and crtbegin.o. It calls glibc by the
 * names that the library reserves for itself, which a program is unlikely to define.
 */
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
int __libc_mallopt(int option, int value);
int *__errno_location(void);
NORETURN int __libc_start_main(int (*main)(int, char **, char **), int count, char **arguments,
                               void *init, void *fini, void *loader_fini, void *stack_end);

PUBLIC void *__dso_handle;
PUBLIC void _init(void) {}
PUBLIC void _fini(void) {}
PUBLIC void _dl_relocate_static_pie(void) {}
/* Only its address is used, as the answer to getauxval(AT_ENTRY) until the real one is read. */
PUBLIC void _start(void) {}

/* Whether the runtime has written to stdout. If only C code has, its errors are its own affair. */
static bool has_written;

static void check_output(void) {
    if (has_written && _IO_2_1_stdout_.flags & IO_ERR_SEEN) fail_to_write();
}

void put_byte(int byte) {
    has_written = true;
    _IO_putc(byte, &_IO_2_1_stdout_);
    check_output();
}

void put_bytes(const char *bytes, size_t count) {
    has_written = true;
    _IO_fwrite(bytes, 1, count, &_IO_2_1_stdout_);
    check_output();
}

void flush_output(void) {
    _IO_fflush(&_IO_2_1_stdout_);
    check_output();
}

/* glibc's own last flush ignores errors. The lowest priority runs after the other destructors. */
__attribute__((destructor(101))) static void flush_at_exit(void) {
    if (has_written) flush_output();
}

int get_byte(void) {
    /* A prompt must be out before the program waits, even in a pipe. */
    if (_IO_2_1_stdin_.read_next >= _IO_2_1_stdin_.read_end) flush_output();
    return _IO_getc(&_IO_2_1_stdin_);
}

void unget_byte(int byte) {
    _IO_ungetc(byte, &_IO_2_1_stdin_);
}

/* The collector must see all that malloc returns. With these options, malloc has one arena, which
 * lies below the break. It maps memory only if the break cannot rise, and never unmaps that. */
static void configure_malloc(void) {
    enum { M_MMAP_MAX = -4, M_ARENA_MAX = -8 };
    __libc_mallopt(M_MMAP_MAX, 0);
    __libc_mallopt(M_ARENA_MAX, 1);
}

/* This runs before any constructor. */
__attribute__((used,
               section(".preinit_array"))) static void (*const preinit)(void) = configure_malloc;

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
    long result = map_memory(hint, size, protection, flags, file, offset);
    bool is_malloc = size >= MIN_MALLOC_REGION && protection == (PROT_READ | PROT_WRITE) &&
                     flags == (MAP_PRIVATE | MAP_ANONYMOUS);
    if (is_malloc && !is_error(result)) add_malloc_region((char *)result, size);
    return result_of_mmap(result);
}

void run_program(void) {
    __libc_start_main(main, process.argument_count, process.arguments, NULL, NULL, NULL,
                      process.arguments - 1);
}
