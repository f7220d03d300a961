/* Takes memory in phases. Each pair of arguments is a phase and its size in MiB. */
#include "compiled.h"

#ifdef EXTRA_STACK
__attribute__((used, section("l3_stack"))) static const unsigned requests[] = {200, 10 * MIB, 150,
                                                                               20 * MIB};
#endif

int arg_count(void);
void *malloc(size_t), *calloc(size_t, size_t), *realloc(void *, size_t), *memalign(size_t, size_t);

enum { STACK, SMALL_OBJECTS, LARGE_OBJECTS, GARBAGE, DIRTY_ARRAYS, MALLOC };

static void descend(const char *top, long size) {
    volatile char frame[1000];
    frame[0] = 1;
    if (top - frame < size) descend(top, size);
    CHECK(frame[0] == 1);
}

static void keep(int size, int count) {
    static void **list;
    for (int index = 0; index < count; index++) {
        void **node = allocate_inline(POINTERS, 1);
        node[0] = list;
        list = node;
        node[1] = allocate(size, 1, 0, &source, 1);
    }
    int length = 0;
    for (void **node = list; node; node = node[0])
        length++;
    CHECK(length >= count);
}

/* Of ever larger arrays, none fits where an earlier one lay. */
static void make_garbage(int size) {
    for (int round = 1; round <= 40; round++)
        *(char *)allocate(size / 40 * round, 1, 0, &source, 1) = 1;
}

static void dirty_arrays(int size) {
    for (int round = 0; round < 6; round++) {
        char *bytes = allocate(size, 1, 0, &source, 1);
        for (int at = 0; at < size; at += 1000) {
            CHECK(!bytes[at]);
            bytes[at] = 1;
        }
    }
}

enum { CELLS = 1000 };

__attribute__((noinline)) static int **fill_with_cells(int **table) {
    CHECK(table);
    for (int index = 0; index < CELLS; index++) {
        table[index] = allocate_inline(0, 2);
        table[index][3] = index + 1;
    }
    return table;
}

static int **early_table;

/* Large enough for glibc to map it, if it were left to its defaults. */
__attribute__((constructor)) static void allocate_early(void) {
    early_table = malloc(MIB / 4);
}

static void hide_in_malloc(int size) {
    int **tables[] = {
        fill_with_cells(early_table),
        fill_with_cells(malloc(size)),
        fill_with_cells(calloc(size, 1)),
#ifdef HOST_Glibc
        fill_with_cells(realloc(malloc(16), size)),
        fill_with_cells(memalign(4096, size)),
#endif
        fill_with_cells(malloc(CELLS * sizeof(int *))),
    };
    /* Forces a collection, and then reuses any cell that it freed. */
    allocate(600, MIB, 0, &source, 1);
    for (int round = 0; round < 1000000; round++)
        allocate_inline(0, 2);
    for (unsigned table = 0; table < sizeof tables / sizeof *tables; table++)
        for (int index = 0; index < CELLS; index++)
            CHECK(tables[table][index][3] == index + 1);
}

/* Maps a page above the break, as a heap that has grown down to it would. */
static void block_the_break(void) {
    enum { MAP_PRIVATE_FIXED_ANONYMOUS = 0x32 };
    long page, result;
#ifdef __x86_64__
    enum { SYS_BRK = 12, SYS_MMAP = 9 };
    __asm__ volatile("syscall" : "=a"(result) : "a"(SYS_BRK), "D"(0L) : "rcx", "r11");
    page = (result + 8191) & -4096;
    __asm__ volatile("mov %5, %%r10; mov $-1, %%r8; mov $0, %%r9; syscall"
                     : "=a"(result)
                     : "a"(SYS_MMAP), "D"(page), "S"(4096L), "d"(0L),
                       "i"(MAP_PRIVATE_FIXED_ANONYMOUS)
                     : "rcx", "r8", "r9", "r10", "r11");
#else
    enum { SYS_BRK = 45, SYS_MMAP = 90 };
    __asm__ volatile("int $0x80" : "=a"(result) : "a"(SYS_BRK), "b"(0));
    page = (result + 8191) & -4096;
    long arguments[] = {page, 4096, 0, MAP_PRIVATE_FIXED_ANONYMOUS, -1, 0};
    __asm__ volatile("int $0x80" : "=a"(result) : "a"(SYS_MMAP), "b"(arguments) : "memory");
#endif
    CHECK(result == page);
}

int main(void) {
    for (int phase = 0; phase < arg_count(); phase += 2) {
        int size = arg_int(phase + 1);
        switch (arg_int(phase)) {
        case STACK: descend(__builtin_frame_address(0), size * MIB); break;
        case SMALL_OBJECTS: keep(1024, size * 1024); break;
        case LARGE_OBJECTS: keep(MIB / 4, size * 4); break;
        case GARBAGE: make_garbage(size * MIB); break;
        case DIRTY_ARRAYS: dirty_arrays(size * MIB); break;
        case MALLOC:
            block_the_break();
            hide_in_malloc(size * MIB);
            break;
        }
    }
    print_text("ok\n");
    return 0;
}
