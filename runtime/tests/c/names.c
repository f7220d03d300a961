/* A program that takes the runtime's public names, and the collector's, for functions of its
 * own. */
#include "compiled.h"

#define TAKE(name) \
    void taken_##name(void) __asm__(#name); \
    void taken_##name(void) { \
        __builtin_trap(); \
    }
TAKE(memset);
TAKE(memcpy);
TAKE(strlen);
TAKE(write);
TAKE(mmap);
TAKE(abort);
TAKE(exit);
TAKE(malloc);
TAKE(_start);
TAKE(_alloc);
TAKE(_l3_error);
TAKE(GC_malloc);
TAKE(GC_init);
TAKE(print_int);
TAKE(__divdi3);
TAKE(collect);

void print_newline(void);

int main(void) {
    for (int round = 0; round < 10000; round++)
        allocate(round, 4, POINTERS, &source, 1);
    print_long(10000000000);
    print_newline();
    return 0;
}
