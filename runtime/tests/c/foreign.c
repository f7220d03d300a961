/* What C code may expect with no C library. */
#include "compiled.h"

void *memmove(void *, const void *, size_t), *memset(void *, int, size_t),
    *memchr(const void *, int, size_t);
void *memcpy(void *, const void *, size_t), *malloc(size_t), *calloc(size_t, size_t), free(void *);
int memcmp(const void *, const void *, size_t), bcmp(const void *, const void *, size_t);
int puts(const char *), arg_count(void);

/* The widest integers, which the compiler divides by calling a helper. */
#ifdef __SIZEOF_INT128__
typedef __int128 wide;
typedef unsigned __int128 unsigned_wide;
#else
typedef int64_t wide;
typedef uint64_t unsigned_wide;
#endif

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
    CHECK(!malloc(-1) && !calloc(SIZE_MAX / 2 + 1, 2));
}

static unsigned_wide scatter(void) {
    static uint64_t state;
    state = state * 6364136223846793005 + 1442695040888963407;
    unsigned_wide bits = (state ^ state >> 29) * (unsigned_wide)0x9e3779b97f4a7c15;
    return bits >> (state >> 57) % (8 * sizeof bits);
}

static unsigned_wide magnitude(wide value) {
    return value < 0 ? -(unsigned_wide)value : (unsigned_wide)value;
}

static void division(void) {
    for (int round = 0; round < 400000; round++) {
        volatile unsigned_wide dividend = round & 1 ? scatter() : -scatter(),
                               divisor = round & 2 ? scatter() : -scatter();
        if (!divisor) continue;
        unsigned_wide product, quotient = dividend / divisor, remainder = dividend % divisor;
        CHECK(!__builtin_mul_overflow(quotient, divisor, &product) && product <= dividend);
        CHECK(dividend - product == remainder && remainder < divisor);
        volatile wide left = dividend, right = divisor;
        CHECK(magnitude(left / right) == magnitude(left) / magnitude(right));
        CHECK((unsigned_wide)(left / right) * right + left % right == dividend);
        CHECK(magnitude(left % right) < magnitude(right));
    }
}

/* As _FORTIFY_SOURCE has it, with a count that the compiler does not know. */
static void fortified(volatile size_t count) {
    char text[8] = "abcdefg";
    __builtin___memset_chk(text, 'x', count, sizeof text);
    __builtin___memcpy_chk(text + 1, "yz", count, sizeof text - 1);
    __builtin___memmove_chk(text + 2, text + 1, count, sizeof text - 2);
    CHECK(!bcmp(text, "xyyzefg", 8) && bcmp(text, "xyyzefh", 8));
}

static int answer(void) {
    return 42;
}

static int (*resolve(void))(void) {
    return answer;
}

int indirect(void) __attribute__((ifunc("resolve")));

int main(void) {
    CHECK((uintptr_t)__builtin_dwarf_cfa() % 16 == 0);
    CHECK(++*(volatile int *)&initialised == 42 && !*(volatile int *)&zeroed);
    CHECK(indirect() == 42);
    fortified(arg_count() ? 9 : 2);
    memory();
    blocks();
    division();
    print_long(INT64_MIN);
    puts("");
    return 5;
}
