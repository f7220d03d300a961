/* The entry point, and the other code of core/ that C cannot express. */
#include "arch/assembly.h"

function l3.start
    .cfi_undefined %rip
    xorl %ebp, %ebp
    movq %rsp, %rdi
    call l3.prepare
    movq %rax, %rsp
    call l3.run_program
end_function l3.start

/* The frame pointer lets a debugger unwind from one stack to the other. */
function l3.call_on_stack
    pushq %rbp
    .cfi_adjust_cfa_offset 8
    .cfi_rel_offset %rbp, 0
    movq %rsp, %rbp
    .cfi_def_cfa_register %rbp
    movq %rdi, %rsp
    movq %rsi, %rax
    movq %rdx, %rdi
    movq %rcx, %rsi
    movq %r8, %rdx
    call *%rax
    leave
    .cfi_def_cfa %rsp, 8
    ret
end_function l3.call_on_stack

function l3.fault
    movq %rax, %rdi
    movq %rsp, %rsi
    pushq %rbp
    .cfi_adjust_cfa_offset 8
    .cfi_rel_offset %rbp, 0
    movq %rsp, %rbp
    .cfi_def_cfa_register %rbp
    andq $-16, %rsp
    call l3.check_failed
    ud2
end_function l3.fault

/* gdb knows a signal's frame by this local name and these exact instructions. It looks up the byte
 * before a return address, which must not belong to the function above. */
#define SYS_RT_SIGRETURN 15
    nop
    .type __restore_rt, @function
__restore_rt:
    movq $(SYS_RT_SIGRETURN), %rax
    syscall
    .size __restore_rt, . - __restore_rt

    .section .rodata
    .balign 8
    .globl l3.signal_restorer
l3.signal_restorer:
    .quad __restore_rt
