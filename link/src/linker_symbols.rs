//! Linker-defined symbols, such as `_end` and `__start_NAME`. Each marks a boundary in the layout,
//! and exists only if no input defines the name.

use crate::arch::Format;
use crate::section_names::{FINI_ARRAY, GOT, INIT_ARRAY, PREINIT_ARRAY};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum LinkerSymbol<'a> {
    /// The bounds of the output section with this name. Both are 0 if there is no such section.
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
    pub fn named(
        symbol: &'a [u8],
        format: Format,
        has_section: impl Fn(&[u8]) -> bool,
    ) -> Option<Self> {
        let iplt = format.iplt_names();
        Some(match symbol {
            b"_GLOBAL_OFFSET_TABLE_" => Self::Start(GOT),
            b"__preinit_array_start" => Self::Start(PREINIT_ARRAY),
            b"__preinit_array_end" => Self::End(PREINIT_ARRAY),
            b"__init_array_start" => Self::Start(INIT_ARRAY),
            b"__init_array_end" => Self::End(INIT_ARRAY),
            b"__fini_array_start" => Self::Start(FINI_ARRAY),
            b"__fini_array_end" => Self::End(FINI_ARRAY),
            b"__ehdr_start" | b"__executable_start" => Self::Headers,
            b"etext" | b"_etext" | b"__etext" => Self::TextEnd,
            b"edata" | b"_edata" | b"__bss_start" => Self::DataEnd,
            b"end" | b"_end" => Self::ImageEnd,
            b"_TLS_MODULE_BASE_" => Self::ThreadPointer,
            _ if symbol == iplt.start => Self::Start(iplt.section),
            _ if symbol == iplt.end => Self::End(iplt.section),
            _ if let Some(name) = symbol.strip_prefix(b"__start_")
                && has_section(name) =>
            {
                Self::Start(name)
            }
            _ if let Some(name) = symbol.strip_prefix(b"__stop_")
                && has_section(name) =>
            {
                Self::End(name)
            }
            _ => return None,
        })
    }
}
