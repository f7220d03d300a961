/* What 15-411 gives the output of a student's compiler, beyond the rest of the runtime. That output
 * defines `_c0_main` and no `main`.
 *
 * This is an archive of its own, linked only with such output, since here `print_int` is C0's and
 * not L3's. All but that one may be replaced by the program.
 */
#include "linux.h"

int _c0_main(void);
void *calloc(size_t count, size_t each);
void c0_print_int(int value) __asm__("c0.print_int");

/* A stack overflow then ends as C0's memory errors do. */
const struct source main_source = {"_c0_main", BY_SIGNAL};

PUBLIC int main(UNUSED int count, UNUSED char **arguments, UNUSED char **environment) {
    print_long(_c0_main());
    put_byte('\n');
    return 0;
}

void print_int(int value) {
    c0_print_int(value);
}

/* A program raises only the signals of C0's errors, and none of those returns. */
PUBLIC NORETURN int raise(int signal) {
    flush_output();
    end_by_signal(signal);
}

/* The helpers of the course's later years. */

PUBLIC NORETURN void c0_abort(const char *reason) {
    report("%s\n", reason ? reason : "");
    raise(SIGABRT);
}

PUBLIC NORETURN void c0_abort_mem(const char *reason) {
    report("%s\n", reason ? reason : "");
    raise(SIGUSR2);
}

/* The memory is distinct even for no bytes. */
PUBLIC void *c0_alloc(size_t size) {
    void *bytes = calloc(1, size ? size : 1);
    if (!bytes) c0_abort_mem("out of memory");
    return bytes;
}

/* The count is an int at the start of the word before the elements. */
PUBLIC void *c0_alloc_array(size_t each, int count) {
    size_t size;
    if (count < 0) c0_abort_mem("the count of an array is negative");
    if (__builtin_mul_overflow(each, (size_t)count, &size) || size > GIB - sizeof(void *))
        c0_abort_mem("out of memory");
    char *header = c0_alloc(sizeof(void *) + size);
    *(int *)header = count;
    return header + sizeof(void *);
}
