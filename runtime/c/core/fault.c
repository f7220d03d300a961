/* Run-time errors: flush the output, print `FILE:LINE: MESSAGE`, and end as the program's language says. */
#include <stdarg.h>

#include "linux.h"

struct site call_site;
extern const struct source main_source PRIVATE(main_source) __attribute__((weak));

/* A message reads its operands from the stack, as compiled code pushed them. */
static const struct {
    char message[41];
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
};

void end_by_signal(int signal) {
    enum { SIG_UNBLOCK = 1 };
    struct sigaction default_action = {0};
    uint64_t signals = 1u << (signal - 1);
    system_call(SYS_RT_SIGACTION, signal, &default_action, NULL, sizeof signals);
    system_call(SYS_RT_SIGPROCMASK, SIG_UNBLOCK, &signals, NULL, sizeof signals);
    system_call(SYS_KILL, system_call(SYS_GETPID), signal);
    /* The first process of a container is immune to its own signals. */
    end_process(128 + signal);
}

static void report_error(const uintptr_t *caller, struct site site, const char *format, va_list operands) {
    flush_output();
    if (site.source) report(site.line ? "%s:%d: " : "%s: ", site.source->name, site.line);
    report_list(format, operands);
    report("\n");
    report_call_stack(caller);
}

void fail(const uintptr_t *caller, struct site site, enum fault fault, const int32_t *operands) {
    /* On i386 a va_list is the address of the arguments. */
    report_error(caller, site, FAULTS[fault].message, (va_list)operands);
    if (site.source && site.source->ends_by_signal) end_by_signal(FAULTS[fault].signal);
    end_process(1);
}

void fail_call(const uintptr_t *caller, const char *format, ...) {
    va_list operands;
    va_start(operands, format);
    report_error(caller, call_site, format, operands);
    va_end(operands);
    end_process(1);
}

void fail_by_overflow(const uintptr_t *stack_pointer) {
    const uintptr_t *bottom = (const uintptr_t *)process.stack_bottom;
    fail(stack_pointer < bottom ? bottom : stack_pointer, (struct site){&main_source, 0}, STACK_OVERFLOW, NULL);
}

/* Where a failed check goes. The stack holds the line and the fault in one word, then the fault's operands. */
IN_EAX NORETURN void check_failed(const struct source *source) PRIVATE(fault);
IN_EAX void check_failed(const struct source *source) {
    enum { FAULT_BITS = 4, BASE_OPERAND = 2 };
    uint32_t site = CALLER[1];
    const int32_t *operands = (const int32_t *)CALLER + 2;
    enum fault fault = site % (1 << FAULT_BITS);
    if (fault == OUT_OF_BOUNDS && !operands[BASE_OPERAND]) fault = NULL_POINTER;
    fail(CALLER, (struct site){source, site >> FAULT_BITS}, fault, operands);
}

PUBLIC NORETURN void _l3_error(const char *file, int line, const char *message) {
    flush_output();
    if (file) report("%s:%d: ", file, line);
    if (file || message) {
        report("%s\n", message ? message : "run-time error");
        report_call_stack(CALLER);
    }
    end_process(1);
}
