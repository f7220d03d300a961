/* Uses most of what a linker has to get right. The other half is in tour_other.c. */
#include <errno.h>
#include <execinfo.h>
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

extern __thread int shared_tls;
extern __thread int initial_exec __attribute__((tls_model("initial-exec")));
extern int table[], tentative, (*chosen_address(void))(int);
extern char large_zeros[], large_data[];
extern int chosen(int), twice(int), missing(void) __attribute__((weak));
extern const int __start_numbers[], __stop_numbers[];
extern char __executable_start[], etext[], edata[], end[];

static __thread int first_local = 3;
static __thread long second_local __attribute__((aligned(64)));
static const int number __attribute__((used, section("numbers"))) = 30;
static volatile double half = 0.5;
int *into_table = &table[2];

__attribute__((weak)) const char *overridden(void) { return "weak"; }
__attribute__((constructor(200))) static void later(void) { puts("constructor 200"); }
__attribute__((constructor(101))) static void sooner(void) { puts("constructor 101"); }
__attribute__((destructor)) static void last(void) { puts("destructor"); }

static void old_first(void) { puts("ctors 1"); }
static void old_second(void) { puts("ctors 2"); }
static void (*old_style[])(void) __attribute__((used, section(".ctors"), aligned(sizeof(void *)))) = {
    old_second, old_first};

static void print_thread_locals(int step) {
    first_local += step, second_local += step, shared_tls += step, initial_exec += step;
    printf("tls %d %ld %d %d\n", first_local, second_local, shared_tls, initial_exec);
}

static void cleanup(const char **name) { printf("unwound %s\n", *name); }

static void *thread(void *argument) {
    const char *name __attribute__((cleanup(cleanup))) = "thread";
    print_thread_locals(100);
    pthread_exit(argument);
}

__attribute__((noinline)) int depth(int calls) {
    void *frames[32];
    volatile int found = calls ? depth(calls - 1) : backtrace(frames, 32);
    return found;
}

__attribute__((noinline)) int tail_call(int x) { return twice(x); }

int main(int argc, char **argv) {
    pthread_t id;
    print_thread_locals(argc);
    pthread_create(&id, NULL, thread, NULL);
    pthread_join(id, NULL);
    print_thread_locals(argc);

    printf("ifunc %d %d\n", chosen(argc), chosen_address()(2));
    printf("data %d %d %d %d\n", table[argc], *into_table, tentative, tail_call(21));
    large_zeros[99999] = 5;
    printf("large %d %d\n", large_zeros[99998 + argc], large_data[argc]);
    printf("weak %s %d\n", overridden(), missing ? missing() : -1);

    int sum = 0;
    for (const int *each = __start_numbers; each < __stop_numbers; each++) sum += *each;
    printf("numbers %d\n", sum);
    char *volatile bounds[] = {__executable_start, etext, edata, large_zeros + 99999, end};
    int ordered = 0;
    for (int i = 0; i < 4; i++) ordered += bounds[i] < bounds[i + 1];
    printf("bounds %d\n", ordered);

    strtol("99999999999999999999", NULL, 10);
    printf("libc %d %d\n", errno == ERANGE, strlen(argv[0]) > 0);
    printf("libm %.4f %.4f\n", sin(half), pow(half, half));
    printf("libgcc %d\n", (int)((__float128)half * 14));
    printf("frames %d\n", depth(5) - depth(0));
    return 7;
}
