/* The entry point, and the other code of core/ that C cannot express. */
#include "arch/assembly.h"

function l3.start
    .cfi_undefined %eip
    xorl %ebp, %ebp
    pushl %esp
    call l3.prepare
    movl %eax, %esp
    call l3.run_program
end_function l3.start

/* The frame pointer lets a debugger unwind from one stack to the other. */
function l3.call_on_stack
    pushl %ebp
    .cfi_adjust_cfa_offset 4
    .cfi_rel_offset %ebp, 0
    movl %esp, %ebp
    .cfi_def_cfa_register %ebp
    movl 8(%ebp), %esp
    pushl $0                    /* Keeps the stack aligned. */
    pushl 24(%ebp)
    pushl 20(%ebp)
    pushl 16(%ebp)
    call *12(%ebp)
    leave
    .cfi_def_cfa %esp, 4
    ret
end_function l3.call_on_stack

function l3.fault
    pushl %esp
    .cfi_adjust_cfa_offset 4
    pushl %eax
    .cfi_adjust_cfa_offset 4
    call l3.check_failed
    ud2
end_function l3.fault
