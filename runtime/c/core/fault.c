/* Run-time errors: flush the output, print `FILE:LINE: MESSAGE`, and end as the language says.
 *
 * An error that ends with status 1 goes through `_l3_error`, which C code may replace. One of C0's
 * is printed here, and ends by its signal.
 */
#include <stdarg.h>

#include "linux.h"

struct site call_site;

/* Defined by an object whose `_l3_error` is compiled code, and so not a replacement for ours. */
extern const char error_is_shadowed PRIVATE(error_is_shadowed) WEAK;

/* A message may quote an argument or a variable of the environment, which have up to 128 KiB. */
PLAIN_BSS static char message_text[129 * KIB];
/* Where the calls that led to the runtime's own error start. */
static const uintptr_t *failed_caller;

static const struct {
    char message[47];
    uint8_t signal;
} FAULTS[] = {
    [NULL_POINTER] = {"null pointer dereference", SIGUSR2},
    [OUT_OF_BOUNDS] = {"index %d is out of bounds for size %d", SIGUSR2},
    [DIVISION_BY_ZERO] = {"division by zero", SIGFPE},
    [DIVISION_OVERFLOW] = {"division overflows", SIGFPE},
    [BAD_SHIFT] = {"shift count %d is not between 0 and 31", SIGFPE},
    [ASSERTION] = {"assertion failed", SIGABRT},
    [NEGATIVE_COUNT] = {"allocation count %d is negative", SIGUSR2},
    [OUT_OF_MEMORY] = {"out of memory", SIGUSR2},
    [STACK_OVERFLOW] = {"stack overflow", SIGUSR2},
    [OUT_OF_LONG_BOUNDS] = {"index %L is out of bounds for size %L", SIGUSR2},
    [WRONG_TAG] = {"void* has the wrong tag for this cast", SIGUSR2},
    [STRING_INDEX] = {"string index %d is out of bounds for length %d", SIGABRT},
};

void end_by_signal(int signal) {
    struct sigaction default_action = {0};
    system_call(SYS_RT_SIGACTION, signal, &default_action, NULL, sizeof default_action.mask);
    unblock_signal(signal);
    system_call(SYS_KILL, system_call(SYS_GETPID), signal);
    /* The first process of a container is immune to its own signals. */
    end_process(128 + signal);
}

static void print_error(const uintptr_t *caller, const char *file, int line, const char *message) {
    flush_output();
    if (!file && !message) return;
    if (file) report(line ? "%s:%d: " : "%s: ", file, line);
    report("%s\n", message ? message : "run-time error");
    report_call_stack(caller);
}

PUBLIC void _l3_error(const char *file, int line, const char *message) {
    print_error(failed_caller ? failed_caller : CALLER, file, line, message);
    end_process(1);
}

static const char *file_of(struct site site) {
    return site.source ? site.source->name : NULL;
}

/* A replacement that itself fails would be called for ever, so it may run out of stack only a few
 * times. Once would be too few, since it may jump out and go on with the program. */
static char *stack_for_handler(void) {
    enum { MAX_CALLS_ON_SIGNAL_STACK = 16 };
    static unsigned calls_on_signal_stack;
    char *top = stack_for_c();
    if (top > stack.top && top <= stack.signal_top) calls_on_signal_stack++;
    if (calls_on_signal_stack > MAX_CALLS_ON_SIGNAL_STACK) fail_while_failing();
    return top;
}

/* Ends with the error in `message_text` and status 1. */
NORETURN static void raise_error(const uintptr_t *caller, struct site site) {
    flush_output();
    if (&error_is_shadowed) {
        print_error(caller, file_of(site), site.line, message_text);
    } else {
        failed_caller = caller;
        call_on_stack(stack_for_handler(), _l3_error, (uintptr_t)file_of(site), site.line,
                      (uintptr_t)message_text);
        flush_output();
    }
    end_process(1);
}

/* Ends with the error in `message_text`, by `signal` if the source asks for signals. */
NORETURN static void end_as_source_says(const uintptr_t *caller, struct site site, int signal) {
    if (!site.source || site.source->ending == BY_STATUS) raise_error(caller, site);
    print_error(caller, file_of(site), site.line, message_text);
    end_by_signal(signal == SIGUSR2 && site.source->ending == AS_CC0 ? SIGSEGV : signal);
}

void fail(const uintptr_t *caller, struct site site, enum fault fault, ...) {
    /* An overflow reads the same whether a check or the guard finds it. */
    if (fault == STACK_OVERFLOW) site = (struct site){&main_source ? &main_source : site.source, 0};
    va_list operands;
    va_start(operands, fault);
    format_text(message_text, sizeof message_text, FAULTS[fault].message, operands);
    va_end(operands);
    end_as_source_says(caller, site, FAULTS[fault].signal);
}

void fail_call(const uintptr_t *caller, const char *format, ...) {
    va_list operands;
    va_start(operands, format);
    format_text(message_text, sizeof message_text, format, operands);
    va_end(operands);
    raise_error(caller, call_site);
}

void abort_call(const uintptr_t *caller, const char *format, ...) {
    va_list operands;
    va_start(operands, format);
    format_text(message_text, sizeof message_text, format, operands);
    va_end(operands);
    end_as_source_says(caller, call_site, SIGABRT);
}

void fail_by_overflow(const uintptr_t *stack_pointer) {
    const uintptr_t *bottom = (const uintptr_t *)stack.mapped_bottom;
    fail(stack_pointer < bottom ? bottom : stack_pointer, (struct site){NULL, 0}, STACK_OVERFLOW);
}

void fail_while_failing(void) {
    print_error(CALLER, file_of((struct site){&main_source, 0}), 0, FAULTS[STACK_OVERFLOW].message);
    end_process(1);
}

/* What compiled code has pushed when it enters `l3.fault`. */
struct fault_call {
    uintptr_t return_address, site;
    union {
        uintptr_t words[3];
        int64_t longs[2];
    };
};

NORETURN void check_failed(const struct source *, const struct fault_call *) PRIVATE(check_failed);
void check_failed(const struct source *source, const struct fault_call *call) {
    enum { FAULT_BITS = 4, BASE_OPERAND = 2 };
    const uintptr_t *caller = &call->return_address;
    struct site site = {source, (uint32_t)call->site >> FAULT_BITS};
    enum fault fault = call->site % (1 << FAULT_BITS);
    if (fault == OUT_OF_LONG_BOUNDS) fail(caller, site, fault, call->longs[0], call->longs[1]);
    if (fault == OUT_OF_BOUNDS && !call->words[BASE_OPERAND]) fault = NULL_POINTER;
    fail(caller, site, fault, (int)call->words[0], (int)call->words[1]);
}
