/* The way into the kernel. The vDSO's is taken if there is one, since `int $0x80` can be twenty
 * times as slow. */
#include "arch.h"

long raw_system_call(enum system_call number, long a, long b, long c, long d) {
    long result = number;
    if (process.system_call_entry) {
        __asm__ volatile("call *%1"
                         : "+a"(result)
                         : "m"(process.system_call_entry), "b"(a), "c"(b), "d"(c), "S"(d)
                         : "memory");
    } else {
        __asm__ volatile("int $0x80" : "+a"(result) : "b"(a), "c"(b), "d"(c), "S"(d) : "memory");
    }
    return result;
}
