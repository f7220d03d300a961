/* What C code may expect with no C library. */
#include "compiled.h"

void *memmove(void *, const void *, unsigned), *memset(void *, int, unsigned),
    *memchr(const void *, int, unsigned);
void *memcpy(void *, const void *, unsigned), *malloc(unsigned), *calloc(unsigned, unsigned),
    free(void *);
int memcmp(const void *, const void *, unsigned), puts(const char *);

static __thread int initialised = 41, zeroed;

__attribute__((constructor)) static void first(void) {
    puts("constructor");
}

__attribute__((destructor)) static void last(void) {
    puts("destructor");
}

static void memory(void) {
    static char from[3000], to[3000];
    for (int size = 0; size < 2900; size += 1 + size / 40) {
        memset(to, 0, sizeof to);
        memset(from + 1, 'x', size);
        memcpy(to + 3, from + 1, size);
        CHECK(!to[2] && memchr(to + 3, 0, 2990) == to + 3 + size &&
              !memcmp(to + 3, from + 1, size));
    }
    char text[] = "abcdef";
    CHECK(!memcmp(memmove(text + 1, text, 4), "abcdf", 6) &&
          !memcmp(memmove(text, text + 2, 4), "bcdfdf", 6));
    CHECK(memcmp("\x80", "\x01", 1) > 0);
}

static void blocks(void) {
    for (unsigned size = 0; size < 100000; size += 1 + size / 9) {
        char *one = memset(malloc(size), 1, size), *other = memset(malloc(size), 2, size);
        CHECK((uintptr_t)one % 16 == 0 && !memchr(one, 2, size));
        free(other);
        CHECK(calloc(size, 1) == other && !memchr(other, 2, size));
    }
    CHECK(!malloc(-1) && !calloc(1 << 16, 1 << 16));
}

static uint64_t scatter(void) {
    static uint64_t state;
    state = state * 6364136223846793005 + 1442695040888963407;
    return (state ^ state >> 29) >> (state >> 58);
}

static uint64_t magnitude(int64_t value) {
    return value < 0 ? -(uint64_t)value : (uint64_t)value;
}

static void division(void) {
    for (int round = 0; round < 400000; round++) {
        volatile uint64_t dividend = round & 1 ? scatter() : -scatter(),
                          divisor = round & 2 ? scatter() : -scatter();
        if (!divisor) continue;
        uint64_t product, quotient = dividend / divisor, remainder = dividend % divisor;
        CHECK(!__builtin_mul_overflow(quotient, divisor, &product) && product <= dividend);
        CHECK(dividend - product == remainder && remainder < divisor);
        volatile int64_t left = dividend, right = divisor;
        CHECK(magnitude(left / right) == magnitude(left) / magnitude(right));
        CHECK((uint64_t)(left / right) * right + left % right == dividend);
        CHECK(magnitude(left % right) < magnitude(right));
    }
}

int main(void) {
    CHECK((uintptr_t)__builtin_dwarf_cfa() % 16 == 0);
    CHECK(++*(volatile int *)&initialised == 42 && !*(volatile int *)&zeroed);
    memory();
    blocks();
    division();
    print_long(INT64_MIN);
    puts("");
    return 5;
}
