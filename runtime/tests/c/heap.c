/* Each case leans on the heap in one way. The first argument chooses it. */
#include "compiled.h"

void *_alloc(unsigned size), *malloc(size_t size);

struct tree {
    struct tree *left, *right;
};

static struct tree *grow(int depth) {
    struct tree *left = depth ? grow(depth - 1) : 0, *right = depth ? grow(depth - 1) : 0;
    struct tree *tree = allocate_inline(POINTERS, 1);
    CHECK(!tree->left && !tree->right);
    *tree = (struct tree){left, right};
    return tree;
}

static int count(const struct tree *tree) {
    return tree ? 1 + count(tree->left) + count(tree->right) : 0;
}

static void churn(int depth, int rounds) {
    for (int round = 0; round < rounds; round++)
        CHECK(count(grow(depth)) == (2 << depth) - 1);
}

/* Objects of every size class are zero, and keep their contents while their neighbours die. */
static void every_size(int rounds) {
    static unsigned char *kept[64];
    static int sizes[64];
    uint32_t random = 1;
    for (int round = 0; round < rounds; round++) {
        random = random * 1664525 + 1013904223;
        int slot = random >> 26, size = (random >> 4 & 0x1ffff) >> (round % 17);
        for (int at = 0; at < sizes[slot]; at++)
            CHECK(kept[slot][at] == slot + 1);
        unsigned char *bytes = allocate(size, 1, round % 4, &source, 1);
        CHECK(!(round % 4 & COUNTED) || ((int *)bytes)[-1] == size);
        for (int at = 0; at < size; at++) {
            CHECK(!bytes[at]);
            bytes[at] = slot + 1;
        }
        kept[slot] = bytes;
        sizes[slot] = size;
    }
}

static struct tree *in_data, **in_malloc;
static __thread struct tree *in_thread;

__attribute__((noinline)) static void plant_roots(void) {
    in_data = grow(3);
    in_thread = grow(3);
    in_malloc = malloc(sizeof *in_malloc);
    *in_malloc = grow(3);
}

static void roots(void) {
    plant_roots();
    struct tree **volatile inside = (struct tree **)_alloc(MIB) + 100000;
    *inside = grow(3);
    churn(4, 20);
    CHECK(count(in_data) + count(in_thread) + count(*in_malloc) + count(*inside) == 60);
}

__attribute__((noinline)) static int deep(int frames) {
    if (!frames) {
        churn(12, 2000);
        return 0;
    }
    int *cell = allocate_inline(0, 1);
    *cell = frames;
    int below = deep(frames - 1);
    CHECK(*cell == frames);
    return below + 1;
}

static void huge_arrays(int size, int rounds) {
    for (int round = 0; round < rounds; round++) {
        char *bytes = allocate(size, 1, COUNTED, &source, 1);
        CHECK(!bytes[0] && !bytes[size / 2] && !bytes[size - 1]);
        bytes[0] = bytes[size / 2] = bytes[size - 1] = 1;
    }
}

/* There is room for each only where the last one lay. */
static void ever_larger(void) {
    for (int size = 1500; size <= 1700; size += 50)
        allocate(size * MIB, 1, POINTERS, &source, 1);
}

static void keep(int size, int arrays) {
    char **all = allocate(arrays, sizeof *all, POINTERS, &source, 1);
    for (int index = 0; index < arrays; index++)
        *(all[index] = allocate(size, 1, 0, &source, 2)) = index;
    for (int index = 0; index < arrays; index++)
        CHECK(*all[index] == (char)index);
}

/* The collector cannot see a pointer that is hidden in an integer. */
static void lose_an_object(void) {
    static volatile uintptr_t hidden[8];
    for (int index = 0; index < 8; index++)
        hidden[index] = (uintptr_t)allocate_inline(0, 5);
    /* The first stays visible, so that their block is not reused. */
    for (int index = 1; index < 8; index++)
        hidden[index] = ~hidden[index];
    churn(1, 1);
    int poisoned = 0;
    for (int index = 1; index < 8; index++)
        poisoned += ((int *)~hidden[index])[3] != 0;
    CHECK(poisoned >= 4);
}

/* Touches only the two ends of each array, and keeps it by its last element. */
static void past_4_gib(int count) {
    int *volatile last[2];
    for (int index = 0; index < 2; index++) {
        int *array = allocate(count, sizeof *array, COUNTED, &source, 1);
        CHECK(array[-1] == count && !array[-2] && !array[0] && !array[count - 1]);
        last[index] = &array[count - 1];
        *last[index] = 7 + index;
    }
    huge_arrays(300 * MIB, 20);
    churn(10, 100);
    CHECK(*last[0] == 7 && *last[1] == 8);
}

int main(void) {
    switch (arg_int(0)) {
    case 0: churn(arg_int(1), arg_int(2)); break;
    case 1: every_size(arg_int(1)); break;
    case 2: roots(); break;
    case 3: CHECK(deep(500000) == 500000); break;
    case 4: huge_arrays(arg_int(1) * MIB, arg_int(2)); break;
    case 5: keep(arg_int(1) * MIB, arg_int(2)); break;
    case 6: lose_an_object(); break;
    case 7:
        CHECK(allocate(0, 4, 0, &source, 1) != allocate(INT32_MAX, 0, COUNTED, &source, 1));
        break;
    case 8: ever_larger(); break;
    case 9: past_4_gib(550 << 20); break;
    }
    print_text("ok\n");
    return 0;
}
