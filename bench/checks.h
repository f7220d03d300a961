/* The checks of C0 and PREV, for the twins that stand beside their programs in fixtures/bench.
 *
 * With CHECKED set to 0 they vanish. A twin defines `f_main`, which prints what its program prints.
 */
#define SOURCE __BASE_FILE__
#include "twin.h"

#define CHECK(condition) (CHECKED && __builtin_expect(!(condition), 0) ? bad_pointer(__LINE__) : (void)0)

/* A pointer that is about to be followed. */
#define FOLLOW(pointer) ({ __auto_type pointer_ = (pointer); CHECK(pointer_); pointer_; })
#define NEW(type) ((type *)allocate(1, sizeof(type), 1, __LINE__))

/* A C0 array is null, or points at its first element and has its length in the word before. */
#define AT(array, index) \
  (*({ __auto_type array_ = (array); unsigned index_ = (index); \
       CHECK(array_ && index_ < ((unsigned long *)array_)[-1]); array_ + index_; }))
#define NEW_ARRAY(type, count, has_pointers) ((type *)counted(count, sizeof(type), has_pointers))

INLINE void *counted(int count, unsigned each, int has_pointers) {
  CHECK((unsigned)count <= 0x7ffffff0 / each);
  unsigned long *words = allocate(count * each + sizeof *words, 1, has_pointers, __LINE__);
  *words = count;
  return words + 1;
}

INLINE int c0_divisor(int dividend, int divisor) {
  CHECK(divisor && (divisor != -1 || dividend != -2147483647 - 1));
  return divisor;
}
INLINE int c0_divide(int a, int b) { return a / c0_divisor(a, b); }
INLINE int c0_modulo(int a, int b) { return a % c0_divisor(a, b); }
INLINE int c0_shift_left(int a, int b) { return CHECK((unsigned)b < 32), a << b; }

/* A PREV array lies in place, and its index has 64 bits. */
typedef long long Int;
#define IN(array, index) \
  (*({ __auto_type array_ = &(array); unsigned long long index_ = (index); \
       CHECK(index_ < sizeof *array_ / sizeof **array_); *array_ + (unsigned)index_; }))

INLINE Int prev_modulo(Int a, Int b) { return CHECK(b), CHECKED && b == -1 ? 0 : a % b; }
