/* The C functions that random programs call. Compile with one of -DL3, -DC0 and -DPREV.
 *
 * They do what the C interface allows and the languages' own code never does: any bool but 0 is
 * true, a char has high bits, memory is read-only, and a pointer is kept after the call. */

void *_alloc(unsigned bytes);
void *malloc(__SIZE_TYPE__ bytes);

#ifdef PREV
typedef long long number;
typedef unsigned long long wrapping;
#else
typedef int number;
typedef unsigned wrapping;
#endif

/* A `pointer` is good only until the next call, so what C keeps is a `saved_pointer`. */
#ifdef L3
typedef struct { void *base; int offset, size; } saved_pointer, *pointer;
#define TARGET(type, p) ((type *)(p)->base + (p)->offset)
#define SAVE(p) (*(p))
#define RESTORE(saved) (&(saved))

static pointer pointer_to(const void *base, int size) {
    static saved_pointer result;
    result = (saved_pointer){(void *)base, 0, size};
    return &result;
}
#else
typedef void *saved_pointer, *pointer;
#define TARGET(type, p) ((type *)(p))
#define SAVE(p) (p)
#define RESTORE(saved) (saved)
#define pointer_to(base, size) ((void *)(base))
#endif

int c_truth(number x) { return x != 0 && (int)x == 0 ? 256 : (int)x; }

void c_set_truth(pointer p, number x) { *TARGET(int, p) = c_truth(x); }

int c_letter(number x) { return x < 0 ? -(x % 300) : x % 300; }

void c_set_letter(pointer p, number x) { *TARGET(int, p) = c_letter(x); }

/* The last field is a char in PREV, and otherwise a bool. */
struct record { int first; number count; int last; };

void c_fill(pointer p, number x) {
#ifdef PREV
    *TARGET(struct record, p) = (struct record){c_truth(x), x, c_letter(x)};
#else
    *TARGET(struct record, p) = (struct record){c_truth(x), x, c_truth(x / 2)};
#endif
}

pointer c_record(number x) {
    pointer p = pointer_to(_alloc(sizeof(struct record)), 1);
    c_fill(p, x);
    return p;
}

pointer c_cell(number x) {
    number *cell = malloc(sizeof x);
    *cell = x;
    return pointer_to(cell, 1);
}

pointer c_same(pointer p) { return p; }

#ifdef PREV
void *c_void_cell(number x) { return c_cell(x); }

void *c_void_same(pointer p) { return p; }
#endif

#define EIGHT_FROM(n) n, n + 1, n + 2, n + 3, n + 4, n + 5, n + 6, n + 7

/* C0 looks for the length before the first element. */
pointer c_table(void) {
    static const struct { int length; number items[32]; } table = {
        32, {EIGHT_FROM(1), EIGHT_FROM(9), EIGHT_FROM(17), EIGHT_FROM(25)}};
    return pointer_to(table.items, table.length);
}

/* The shelf is where the models keep the pointer, since the languages have no globals. */
static saved_pointer kept;

void c_keep(pointer shelf, pointer p) { kept = SAVE(p); }

void c_bump(pointer shelf) { *TARGET(wrapping, RESTORE(kept)) += 1; }

pointer c_take(pointer shelf) { return RESTORE(kept); }

#ifdef L3
/* Weak, so that a shrunk program may lack it. */
int callback(int truth, pointer p) __attribute__((weak));

int c_call_back(int x, pointer p) {
    saved_pointer saved = SAVE(p);
    *TARGET(wrapping, &saved) += 1;
    int result = callback(c_truth(x), p);
    *TARGET(wrapping, &saved) += result;
    return result;
}
#endif
