/* What every C twin starts with: checks, allocation and L3's library. The twin defines SOURCE and CHECKED. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#pragma GCC diagnostic ignored "-Wparentheses"
#ifdef __OPTIMIZE__
#define INLINE static inline __attribute__((always_inline))
#else
#define INLINE static inline
#endif
#define COLD static __attribute__((cold, noreturn, noinline, unused))
void GC_init(void), GC_ignore_warn_proc(char *, unsigned long);
void GC_set_min_bytes_allocd(size_t), GC_set_free_space_divisor(unsigned long);
void GC_set_warn_proc(void (*)(char *, unsigned long));
__attribute__((malloc, alloc_size(1))) void *GC_malloc(size_t), *GC_malloc_atomic(size_t);
typedef int NS;

COLD void fail(int line, const char *message) {
  fflush(stdout);
  fprintf(stderr, "%s:%d: %s\n", SOURCE, line, message);
  exit(1);
}
COLD void bad_pointer(int line) { fail(line, "pointer is NULL or out of bounds"); }
COLD void stack_overflow(int signal) { fail(0, "stack overflow"); }
INLINE int quotient(int a, int b, int line) {
  if (__builtin_expect(b + 1u > 1, 1)) return a / b;
  if (!b) fail(line, "division by zero");
  return -a;
}
INLINE int modulo(int a, int b, int line) {
  if (__builtin_expect(b + 1u > 1, 1)) return a % b;
  if (!b) fail(line, "division by zero");
  return 0;
}
INLINE void *allocate(unsigned count, unsigned each, int has_pointers, int line) {
  if (CHECKED && count > 0x7fffffff / each) fail(line, "bad allocation count");
  void *memory = has_pointers ? GC_malloc(count * each) : GC_malloc_atomic(count * each);
  if (CHECKED && !memory) fail(line, "out of memory");
  if (!has_pointers) memset(memory, 0, count * each);
  return memory;
}

static inline void l3_print_int(int i) {
  char digits[10], *end = digits;
  unsigned rest = i < 0 ? -i : i;
  if (i < 0) putchar_unlocked('-');
  do *end++ = '0' + rest % 10; while (rest /= 10);
  while (end > digits) putchar_unlocked(*--end);
}
static inline void l3_print_bool(int b) { fputs(b ? "true" : "false", stdout); }
static inline void l3_print_char(int c) { putchar_unlocked(c); }
static inline void l3_print_newline(void) { putchar_unlocked('\n'); }
static inline void l3_print_tab(void) { putchar_unlocked('\t'); }
static inline void l3_print_space(int n) { for (; n > 0; n--) putchar_unlocked(' '); }
static inline void l3_print_flush(void) { fflush(stdout); }
static inline void l3_exit(int status) { exit(status); }
static inline int l3_read_char(void) { return getchar_unlocked(); }
static inline int l3_read_int(int line) {
  int c, value = 0;
  fflush(stdout);
  do c = getchar_unlocked(); while (c == ' ' || (c >= '\t' && c <= '\r'));
  int negative = c == '-';
  if (c == '-' || c == '+') c = getchar_unlocked();
  if (c < '0' || c > '9') fail(line, "expected an integer");
  for (; c >= '0' && c <= '9'; c = getchar_unlocked()) value = value * 10 + (c - '0');
  ungetc(c, stdin);
  return negative ? -value : value;
}

static __attribute__((noinline)) void f_main(void); /* gcc gives main one register fewer. */
int main(void) {
  GC_init();
  /* By default the collector runs so often as to take several times as long. */
  GC_set_min_bytes_allocd(4 << 20);
  GC_set_free_space_divisor(1);
  GC_set_warn_proc(GC_ignore_warn_proc);
  stack_t stack = {.ss_sp = malloc(1 << 16), .ss_size = 1 << 16};
  struct sigaction action = {.sa_flags = SA_ONSTACK};
  action.sa_handler = stack_overflow;
  sigaltstack(&stack, 0);
  sigaction(SIGSEGV, &action, 0);
  f_main();
  return 0;
}

#if CALLS_C
void *_alloc(unsigned bytes) { return allocate(bytes, 1, 1, 0); }
void _l3_error(const char *file, int line, const char *message) {
  fflush(stdout);
  if (file) fprintf(stderr, "%s:%d: ", file, line);
  if (file || message) fprintf(stderr, "%s\n", message ? message : "error");
  exit(1);
}
#endif
