/* Exact layouts. The first argument chooses the case. */
#include "compiled.h"

#define LAYOUT(name, words, ...) \
    static const struct run name##_runs[] = {__VA_ARGS__}; \
    PLAIN_DATA static struct layout name[] = { \
        {words, 0, sizeof name##_runs / sizeof(struct run), name##_runs}, \
        {words, COUNTED, sizeof name##_runs / sizeof(struct run), name##_runs}}

LAYOUT(pointer_last, 2, {1, 1, 0});
LAYOUT(pointers_first, 3, {0, 2, 0});
LAYOUT(repeated, 5, {1, 1, 0}, {3, 2, 3});
LAYOUT(past_a_bitmap, 31, {0, 1, 0}, {30, 1, 0});
LAYOUT(nested, 3001, {1, 1, 0}, {4, 2997, 3});
LAYOUT(sparse, 100001, {100000, 1, 0});

/* Says, without the runs, which words the layouts above name. */
static int is_pointer(const struct layout *layout, unsigned word) {
    word %= layout->words;
    switch (layout->words) {
    case 2: return word == 1;
    case 3: return word < 2;
    case 5: return word == 1 || word == 4;
    case 31: return word == 0 || word == 30;
    case 3001: return word % 3 == 1;
    default: return word == 100000;
    }
}

enum { ALIVE = 12345, CELLS = 1 << 18 };

/* Addresses that must keep nothing alive. */
PLAIN_BSS static int *cells[CELLS];
/* These keep the cells until all are made. */
static int *volatile anchors[CELLS];
/* These keep the cells' blocks from being freed, so that dead cells are swept and zeroed. */
static int *volatile neighbours[CELLS];

__attribute__((noinline)) static void make_cells(int **object, int words) {
    for (int word = 0; word <= words; word++) {
        neighbours[word] = allocate_inline(0, 1);
        anchors[word] = cells[word] = allocate_inline(0, 1);
        cells[word][1] = ALIVE;
    }
    for (int word = 0; word < words; word++) {
        CHECK(!object[word]);
        object[word] = cells[word];
        anchors[word] = 0;
    }
}

/* An object larger than any allowance starts a collection. */
static void collect(void) {
    allocate(32, MIB, 0, &source, 1);
}

/* Stores a new cell's address in every word, and sees which cells survive. */
__attribute__((noinline)) static void check_marking(struct layout *layout, int count,
                                                    int is_inline) {
    int words = count * layout->words;
    int header = layout->flags == COUNTED;
    collect();
    int **volatile object;
    if (is_inline) {
        object = (int **)allocate_layout_inline(layout, (words + header + 1) / 2) + header;
    } else {
        object = allocate_layout(count, layout, &source, 1);
        CHECK(!header || ((int *)object)[-1] == count);
    }
    make_cells(object, words);
    collect();
    for (int filler = 0; filler < words + 4096; filler++)
        allocate_inline(0, 1);
    for (int word = 0; word < words; word++) {
        CHECK(object[word] == cells[word]);
        /* The last cell may still be in a register. */
        if (is_pointer(layout, word))
            CHECK(cells[word][1] == ALIVE);
        else if (word < words - 1)
            CHECK(cells[word][1] != ALIVE);
        neighbours[word] = 0;
    }
    neighbours[words] = anchors[words] = 0;
}

static void every_shape(void) {
    struct layout *layouts[] = {pointer_last,  pointers_first, repeated,
                                past_a_bitmap, nested,         sparse};
    for (int index = 0; index < 12; index++) {
        struct layout *layout = &layouts[index / 2][index % 2];
        for (int count = 1; count == 1 || count * layout->words < 5000; count += 1 + count / 2) {
            check_marking(layout, count, 0);
            if (count * layout->words < 32) check_marking(layout, count, 1);
        }
    }
}

struct node {
    unsigned key;
    struct node *next;
};

static unsigned next_key(void) {
    PLAIN_BSS static unsigned key;
    return key = key * 1664525 + 1013904223;
}

/* With keys taken for pointers, almost nothing here would be freed. */
static void hash_keys(void) {
    for (int round = 0; round < 100; round++) {
        struct node *list = 0;
        for (int index = 0; index < 100000; index++) {
            struct node *node = allocate_layout_inline(pointer_last, 1);
            *node = (struct node){next_key(), list};
            list = node;
        }
        int length = 0;
        for (; list; list = list->next)
            length++;
        CHECK(length == 100000);
    }
}

/* Each link of the chain leaves a leaf on the mark stack, which has to grow many times. */
static void deep_marking(void) {
    struct link {
        struct node *leaf;
        struct link *next;
        unsigned key;
    } *chain = 0;
    for (unsigned index = 0; index < 1000000; index++) {
        struct link *link = allocate_layout(1, pointers_first, &source, 1);
        *link = (struct link){allocate_layout(1, pointer_last, &source, 1), chain, index};
        link->leaf->key = index;
        chain = link;
    }
    for (unsigned index = 1000000; index-- > 0; chain = chain->next)
        CHECK(chain->key == index && chain->leaf->key == index);
}

static void many_layouts(void) {
    enum { LAYOUTS = 500 };
    PLAIN_BSS static struct layout layouts[LAYOUTS];
    static struct node *latest[LAYOUTS];
    for (int index = 0; index < LAYOUTS; index++)
        layouts[index] = (struct layout){2, 0, 1, pointer_last_runs};
    for (unsigned round = 0; round < 10000; round++) {
        for (int index = 0; index < LAYOUTS; index++) {
            CHECK(!round || latest[index]->key == round - 1);
            latest[index] = allocate_layout_inline(&layouts[index], 1);
            latest[index]->key = round;
        }
    }
}

int main(void) {
    LAYOUT(too_large, 0x3fffffff, {0, 1, 0});
    switch (arg_int(0)) {
    case 0: every_shape(); break;
    case 1: hash_keys(); break;
    case 2: deep_marking(); break;
    case 3: many_layouts(); break;
    case 4: CHECK(allocate_layout(arg_int(1), too_large, &source, 9)); break;
    }
    print_text("ok\n");
    return 0;
}
