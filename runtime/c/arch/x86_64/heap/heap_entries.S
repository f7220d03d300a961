/* Where compiled code enters heap/allocate.c. */
#include "arch/assembly.h"

/* The frames that lead to a collection have unused words. If one still held the address of the last
 * huge array, it would keep that alive. So a large request, whose size is in %rax, clears the stack
 * below it on the way to `target`. */
.macro clear_and_jump target
    cmpq $(MIN_CLEARING_SIZE), %rax
    jb \target
    movq $-CLEARED_WORDS, %rax
1:  movq $0, (%rsp,%rax,8)
    incq %rax
    jnz 1b
    jmp \target
.endm

function l3.allocate
    movl %edi, %edi
    movl %esi, %eax
    imulq %rdi, %rax
    clear_and_jump l3.allocate_or_fail
end_function l3.allocate

function l3.allocate_layout
    movl %edi, %edi
    movl (%rsi), %eax
    imulq %rdi, %rax
    shlq $3, %rax
    clear_and_jump l3.allocate_layout_or_fail
end_function l3.allocate_layout

/* Saves the general registers on the stack, where the collector sees them, passes the address of
 * its return address to `target`, and pops its arguments. C keeps the other registers, and
 * `collect` shows them to the collector. */
.macro save_and_call target, arguments
    pushq %rbp
    .cfi_adjust_cfa_offset 8
    .cfi_rel_offset %rbp, 0
    movq %rsp, %rbp
    .cfi_def_cfa_register %rbp
    andq $-16, %rsp
    /* One is pushed twice, to keep the stack aligned. */
    .irp register, rax, rax, rcx, rdx, rsi, rdi, r8, r9, r10, r11
    pushq %\register
    .endr
    leaq 8(%rbp), %rdi
    call \target
    .irp register, r11, r10, r9, r8, rdi, rsi, rdx, rcx, rax
    popq %\register
    .endr
    leave
    .cfi_def_cfa %rsp, 8
    ret $8 * \arguments
.endm

function l3.refill
    save_and_call l3.refill_list, 3
end_function l3.refill

function l3.refill_layout
    save_and_call l3.refill_layout_list, 4
end_function l3.refill_layout
