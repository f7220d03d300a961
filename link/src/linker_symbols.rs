//! The symbols that the linker itself defines, when no input does. Each marks a boundary in the layout.

use crate::got_plt::{GOT, REL_IPLT};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum LinkerSymbol<'a> {
    /// Of the output section with this name. If there is none, its start and its end are both 0.
    Start(&'a [u8]),
    End(&'a [u8]),
    Headers,
    TextEnd,
    DataEnd,
    ImageEnd,
    ThreadPointer,
}

impl<'a> LinkerSymbol<'a> {
    /// `has_section` says whether any input has a section of some name.
    pub fn named(symbol: &'a [u8], has_section: impl Fn(&[u8]) -> bool) -> Option<Self> {
        let section_after = |prefix: &[u8]| {
            symbol
                .strip_prefix(prefix)
                .filter(|&name| has_section(name))
        };
        Some(match symbol {
            b"_GLOBAL_OFFSET_TABLE_" => Self::Start(GOT),
            b"__rel_iplt_start" => Self::Start(REL_IPLT),
            b"__rel_iplt_end" => Self::End(REL_IPLT),
            b"__preinit_array_start" => Self::Start(b".preinit_array"),
            b"__preinit_array_end" => Self::End(b".preinit_array"),
            b"__init_array_start" => Self::Start(b".init_array"),
            b"__init_array_end" => Self::End(b".init_array"),
            b"__fini_array_start" => Self::Start(b".fini_array"),
            b"__fini_array_end" => Self::End(b".fini_array"),
            b"__ehdr_start" | b"__executable_start" => Self::Headers,
            b"etext" | b"_etext" | b"__etext" => Self::TextEnd,
            b"edata" | b"_edata" | b"__bss_start" => Self::DataEnd,
            b"end" | b"_end" => Self::ImageEnd,
            b"_TLS_MODULE_BASE_" => Self::ThreadPointer,
            _ => {
                return section_after(b"__start_")
                    .map(Self::Start)
                    .or_else(|| section_after(b"__stop_").map(Self::End));
            }
        })
    }
}

/// Whether C code can spell `__start_NAME`. Sections with such a name keep it in the output.
pub fn is_c_identifier(name: &[u8]) -> bool {
    !name.is_empty()
        && name
            .iter()
            .all(|&byte| byte.is_ascii_alphanumeric() || byte == b'_')
}
