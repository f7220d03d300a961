/* The Boehm-Demers-Weiser collector, unmodified: its configuration, the little of libc that it
 * needs, and its source.
 *
 * The build script supplies empty files for the system headers that it asks for.
 */
#pragma GCC system_header

#include "heap.h"

#define ALL_INTERIOR_POINTERS
#define DONT_ADD_BYTE_AT_END
#define DONT_USE_ATEXIT
#define GC_DISABLE_INCREMENTAL
#define GC_DONT_REGISTER_MAIN_STATIC_DATA
#define GC_NO_FINALIZATION
#define GC_NO_SIGSETJMP
#define HAVE_BUILTIN_UNWIND_INIT
#define IGNORE_DYNAMIC_LOADING
#define NO_CLOCK
#define NO_DEBUGGING
#define NO_EXECUTE_PERMISSION
#define NO_GETCONTEXT
#define NO_GETENV
#define NO_PROC_STAT
#define USE_MMAP
#define _LIBC_LIMITS_H_

/* We give it the roots, the heap's memory and the memory for its tables. */
#define STACK_NOT_SCANNED
#define STACKBOTTOM stack.top
#define GC_INITIAL_HEAP_SIZE 0
#define GET_MEM(size) NULL

/* Avoiding the pages that stray integers point to would leave no room for large arrays in 32
 * bits. */
#define NO_BLACK_LISTING

#define HBLKSIZE BLOCK_SIZE
#define PREFETCH(address) __builtin_prefetch(address)
/* In entries. */
#define INITIAL_MARK_STACK_SIZE (32 * KIB)

/* Named only by code that is dropped. */
typedef long ssize_t, off_t;
typedef int jmp_buf[1];
enum { O_RDONLY, O_WRONLY, O_CREAT, O_APPEND, EINVAL };
unsigned long strtoul(const char *, char **, int);
int atoi(const char *), open(const char *, int, ...), read(int, void *, size_t), close(int),
    setjmp(jmp_buf);
void longjmp(jmp_buf, int), (*signal(int, void (*)(int)))(int);

static int errno;
#define memcpy copy_bytes
#define memset(to, byte, count) \
    (__builtin_constant_p(count) && (count) <= 256 ? __builtin_memset(to, byte, count) \
                                                   : fill_bytes(to, byte, count))
#define strlen text_length
#define getpagesize() HBLKSIZE
/* It gives up only for want of memory, which we report in our own words. */
#define abort() fail(CALLER, (struct site){&main_source, 0}, OUT_OF_MEMORY)
#define exit(status) abort()
#define write(file, bytes, count) (count)
#define vsnprintf(buffer, size, format, operands) (*(buffer) = '\0')

/* The collector's symbols become local, so its unused code is dropped. With gcc, the build script
 * passes -fwhole-program for that. */
#ifdef __clang__
#define EXPORTED
#define GC_API extern __attribute__((internal_linkage))
/* The variables that are neither static nor part of its API. */
GC_API int GC_quiet;
GC_API char *GC_data_start;
GC_API const unsigned GC_version;
GC_API void (*GC_start_call_back)(void);
#pragma clang attribute push(__attribute__((internal_linkage)), apply_to = function)
#include <extra/gc.c>
#pragma clang attribute pop
#else
#define EXPORTED __attribute__((externally_visible))
#include <extra/gc.c>
#endif
