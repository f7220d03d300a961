/* Where compiled code enters heap/allocate.c. */
#include "arch/assembly.h"

/* The frames that lead to a collection have unused words. If one still held the address of the last
 * huge array, it would keep that alive. So a large request, whose size is in %eax, clears the stack
 * below it on the way to `target`. */
.macro clear_and_jump target
    cmpl $(MIN_CLEARING_SIZE), %eax
    jb \target
    movl $-CLEARED_WORDS, %eax
1:  movl $0, (%esp,%eax,4)
    incl %eax
    jnz 1b
    jmp \target
.endm

function l3.allocate
    movl 4(%esp), %eax
    imull 8(%esp), %eax
    clear_and_jump l3.allocate_or_fail
end_function l3.allocate

function l3.allocate_layout
    movl 8(%esp), %eax
    movl (%eax), %eax
    imull 4(%esp), %eax
    shll $2, %eax
    clear_and_jump l3.allocate_layout_or_fail
end_function l3.allocate_layout

/* Saves the general registers on the stack, where the collector sees them, passes the address of
 * its return address to `target`, and pops its arguments. */
.macro save_and_call target, arguments
    pushal
    .cfi_adjust_cfa_offset 32
    leal 32(%esp), %eax
    pushl %eax
    .cfi_adjust_cfa_offset 4
    call \target
    popl %eax
    .cfi_adjust_cfa_offset -4
    popal
    .cfi_adjust_cfa_offset -32
    ret $4 * \arguments
.endm

function l3.refill
    save_and_call l3.refill_list, 3
end_function l3.refill

function l3.refill_layout
    save_and_call l3.refill_layout_list, 4
end_function l3.refill_layout
