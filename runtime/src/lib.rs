//! The runtime library and the collector, compiled from `c/` for each architecture and embedded as
//! archives.
//!
//! `docs/runtime.md` describes the library, and `docs/runtime-interface.md` what compiled code may
//! rely on.

/// The symbol at which a program starts.
pub const ENTRY: &str = "l3.start";

/// The notice that must accompany any copy of the collector.
pub const COLLECTOR_LICENCE: &str =
    include_str!(concat!(env!("OUT_DIR"), "/collector-licence.txt"));

/// The notice that must accompany any copy of stb_image, which decodes PNG files for C0's
/// `image_load`.
pub const PNG_DECODER_LICENCE: &str =
    include_str!(concat!(env!("OUT_DIR"), "/decoder-licence.txt"));

/// The processor that an archive's code is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Architecture {
    I386,
    X86_64,
}

/// What lies between the runtime and the kernel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variant {
    /// Nothing. The runtime has a few of C's functions itself.
    Standalone,
    /// A static glibc, which must follow the runtime in the link. Its start files are not needed.
    /// With them, as gcc links a program, the entry point is theirs.
    Glibc,
}

/// Lets a reader of ELF use the bytes in place.
#[repr(C, align(8))]
struct Aligned<Bytes: ?Sized>(Bytes);

macro_rules! embedded {
    ($path:literal) => {{
        static BYTES: &Aligned<[u8]> = &Aligned(*include_bytes!(concat!(env!("OUT_DIR"), $path)));
        &BYTES.0
    }};
}

/// An `ar` archive with a symbol index. It belongs after the program's own inputs.
pub fn archive_for(architecture: Architecture, variant: Variant) -> &'static [u8] {
    match (architecture, variant) {
        (Architecture::I386, Variant::Standalone) => embedded!("/i386/standalone.a"),
        (Architecture::I386, Variant::Glibc) => embedded!("/i386/glibc.a"),
        (Architecture::X86_64, Variant::Standalone) => embedded!("/x86_64/standalone.a"),
        (Architecture::X86_64, Variant::Glibc) => embedded!("/x86_64/glibc.a"),
    }
}

/// The function that a program defines in place of `main`, by the convention of CMU's 15-411.
pub const COURSE_MAIN: &str = "_c0_main";

/// What such a program needs besides the runtime. It belongs just before that.
pub fn course_archive(architecture: Architecture) -> &'static [u8] {
    match architecture {
        Architecture::I386 => embedded!("/i386/course.a"),
        Architecture::X86_64 => embedded!("/x86_64/course.a"),
    }
}

/// The archive for i386.
pub fn archive(variant: Variant) -> &'static [u8] {
    archive_for(Architecture::I386, variant)
}

/// Whether a library function can fail, so that its caller must first set `l3.call_site`.
pub fn reports_errors(symbol: &str) -> bool {
    match symbol.strip_prefix("c0.") {
        Some(name) => c0_reports_errors(name),
        None => {
            matches!(symbol, "read_int" | "random_int" | "arg_int" | "_alloc")
                || symbol.starts_with("gfx_")
        }
    }
}

fn c0_reports_errors(name: &str) -> bool {
    const FALLIBLE_FAMILIES: [&str; 5] = ["string_", "parse_", "file_", "args_", "image_"];
    match name {
        "readline" | "char_chr" | "int_tokens" | "contract_failed" => true,
        "string_length" | "string_equal" | "string_compare" | "string_frombool" => false,
        _ => FALLIBLE_FAMILIES
            .iter()
            .any(|family| name.starts_with(family)),
    }
}
