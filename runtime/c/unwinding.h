/* Included in every file. Unwind tables go where gdb reads them but nothing is loaded, and the
 * linker keeps them only in a program built with -g. */
__asm__(".cfi_sections .debug_frame");
