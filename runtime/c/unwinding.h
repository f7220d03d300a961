/* Included in every file. Unwind tables go where gdb reads them but nothing is loaded, and the
 * linker keeps them only in a program built with -g. */
/* clang-format off */
#ifdef __ASSEMBLER__
.cfi_sections .debug_frame
#else
__asm__(".cfi_sections .debug_frame");
#endif
