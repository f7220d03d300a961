//! Tests of the linker through its own interface, on what the system's compilers emit. The
//! compiler's tests cover i386 at length, so these are about x86-64 and telling the two apart.

mod errors;
mod programs;
mod support;
