/* What the files of assembly text share. */
/* clang-format off */

    .section .note.GNU-stack, "", @progbits
    .text

.macro function name
    .globl \name
    .type \name, @function
\name:
    .cfi_startproc
.endm

.macro end_function name
    .cfi_endproc
    .size \name, . - \name
.endm

/* An allocation of this many bytes first clears so many words of the stack. */
#define MIN_CLEARING_SIZE 65536
#define CLEARED_WORDS 96
