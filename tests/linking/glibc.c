/* What needs the real C library: formatted output, mathematics, indirect functions, threads and unwinding. */
#include <errno.h>
#include <execinfo.h>
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static __thread int counter = 5;

static int fast(void) { return 77; }
static int (*resolve(void))(void) { return fast; }
int chosen(void) __attribute__((ifunc("resolve")));

static void clean_up(const char **message) { puts(*message); }

/* Leaving a thread unwinds its stack, which finds the clean-up through .eh_frame. */
static void *work(void *argument) {
    __attribute__((cleanup(clean_up))) const char *message = "unwound";
    counter += 100;
    printf("thread %d\n", counter);
    pthread_exit(argument);
}

static void at_end(void) { puts("at exit"); }

int main(int count, char **arguments) {
    atexit(at_end);
    counter += count;
    pthread_t thread;
    pthread_create(&thread, NULL, work, NULL);
    pthread_join(thread, NULL);
    printf("main %d %.4f %d\n", counter, cos(count), chosen());

    size_t (*volatile length)(const char *) = strlen;
    char *copy = strdup("seven!!");
    printf("%zu %d\n", length(copy), length == strlen);
    strtol("99999999999999999999", NULL, 10);
    printf("%s\n", strerror(errno));
    void *frames[2];
    printf("%d frames\n", backtrace(frames, 2));
    return 0;
}
