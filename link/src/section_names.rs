//! The names of sections that mean something to more than one phase.

/// The unwind records.
pub const EH_FRAME: &[u8] = b".eh_frame";
/// The sorted table in which an unwinder looks up a function's record.
pub const EH_FRAME_HDR: &[u8] = b".eh_frame_hdr";
/// The global offset table.
pub const GOT: &[u8] = b".got";
/// The stubs through which indirect functions are called.
pub const IPLT: &[u8] = b".iplt";
/// The slots that those stubs jump through.
pub const GOT_PLT: &[u8] = b".got.plt";
/// Zeroed data that may be out of the reach of 32-bit addresses.
pub const LBSS: &[u8] = b".lbss";
pub const PREINIT_ARRAY: &[u8] = b".preinit_array";
pub const INIT_ARRAY: &[u8] = b".init_array";
pub const FINI_ARRAY: &[u8] = b".fini_array";

/// Whether C code can spell `__start_NAME`. A section with such a name keeps it in the output.
pub fn is_c_identifier(name: &[u8]) -> bool {
    !name.is_empty()
        && name
            .iter()
            .all(|&byte| byte.is_ascii_alphanumeric() || byte == b'_')
}
