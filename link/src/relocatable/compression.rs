//! Undoes `-gz`: debug sections compressed with zlib or zstd, and GNU's older `.zdebug` sections.

use std::borrow::Cow;

use goblin::elf::compression_header::{CompressionHeader, ELFCOMPRESS_ZLIB};
use goblin::elf::section_header::SHF_COMPRESSED;
use miniz_oxide::inflate::decompress_to_vec_zlib_with_limit;
use ruzstd::decoding::FrameDecoder;
use scroll::Pread;

use super::{Problem, Section, alignment, damaged};
use crate::arch::Format;
use crate::error::printable;

const ELFCOMPRESS_ZSTD: u32 = 2;
/// No larger section would fit in an executable.
const MAX_SIZE: u64 = 1 << 30;

/// The sections that a `.zdebug` section may stand for.
const DWARF_SECTIONS: &str = ".debug_abbrev .debug_addr .debug_aranges .debug_frame .debug_gnu_pubnames \
    .debug_gnu_pubtypes .debug_info .debug_line .debug_line_str .debug_loc .debug_loclists .debug_macinfo \
    .debug_macro .debug_names .debug_pubnames .debug_pubtypes .debug_ranges .debug_rnglists .debug_str \
    .debug_str_offsets .debug_types";

/// Leaves a section that is not compressed as it is.
pub fn decompress(section: &mut Section, format: Format) -> Result<(), Problem> {
    let name = section.name;
    let broken = || damaged(&printable(name));
    let data = if section.flags & SHF_COMPRESSED != 0 {
        let header = section.data.pread_with(0, format.context());
        let header: CompressionHeader = header.map_err(|_| broken())?;
        section.alignment = alignment(header.ch_addralign)?;
        section.flags &= !SHF_COMPRESSED;
        let stream = &section.data[format.size_of::<CompressionHeader>()..];
        decode(name, header.ch_type, stream, header.ch_size)?
    } else if let Some(topic) = name.strip_prefix(b".zdebug") {
        let mut names = DWARF_SECTIONS.split(' ').map(str::as_bytes);
        section.name = names
            .find(|known| known.strip_prefix(b".debug") == Some(topic))
            .ok_or_else(|| unsupported(name))?;
        let after_magic = section.data.strip_prefix(b"ZLIB").ok_or_else(broken)?;
        let (size, stream) = after_magic.split_first_chunk().ok_or_else(broken)?;
        decode(name, ELFCOMPRESS_ZLIB, stream, u64::from_be_bytes(*size))?
    } else {
        return Ok(());
    };
    section.size = data.len() as u64;
    section.data = Cow::Owned(data);
    Ok(())
}

fn decode(name: &[u8], method: u32, stream: &[u8], size: u64) -> Result<Vec<u8>, Problem> {
    let data = match method {
        _ if size > MAX_SIZE => None,
        ELFCOMPRESS_ZLIB => decompress_to_vec_zlib_with_limit(stream, size as usize).ok(),
        ELFCOMPRESS_ZSTD => {
            let mut data = Vec::with_capacity(size as usize);
            FrameDecoder::new()
                .decode_all_to_vec(stream, &mut data)
                .ok()
                .map(|()| data)
        }
        _ => return Err(unsupported(name)),
    };
    data.filter(|data| data.len() as u64 == size)
        .ok_or_else(|| damaged(&printable(name)))
}

fn unsupported(name: &[u8]) -> Problem {
    let name = printable(name);
    format!("its section {name} is compressed in an unknown way; compile it with -gz=none")
}
