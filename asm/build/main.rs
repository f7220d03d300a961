//! Boils iced-x86's instruction tables down to the static tables that `src/encode` searches.
//!
//! iced builds its own tables when they are first used, which takes longer than compiling a small
//! program. Here each opcode becomes a *form*, the forms are sorted by mnemonic and then as GNU as
//! prefers them, and the result is written out as Rust source.

#[path = "../src/encode/class.rs"]
mod class;
mod legacy;
mod sweep;
mod vector;

use std::path::PathBuf;
use std::{env, fs};

use iced_x86::{Code, DecoderOptions, MemorySize, Mnemonic, OpCodeInfo};

fn main() {
    let opcodes: Vec<_> = Code::values()
        .map(Code::op_code)
        .filter(|info| is_current(info))
        .collect();
    let folder = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    let files = [
        ("forms.rs", legacy::table(&opcodes)),
        ("vector_forms.rs", vector::table(&opcodes)),
        ("mnemonics.rs", mnemonics(&opcodes)),
        ("opcodes.txt", sweep::list()),
    ];
    for (name, text) in files {
        fs::write(folder.join(name), text).expect("OUT_DIR is writable");
    }
    println!("cargo::rerun-if-changed=src/encode/class.rs");
}

/// Leaves out what only bygone processors had, such as Cyrix's extensions and the Xeon Phi's, and
/// what is undocumented or differs between Intel and AMD.
fn is_current(info: &OpCodeInfo) -> bool {
    let is_bygone = !matches!(
        info.decoder_option(),
        DecoderOptions::NONE | DecoderOptions::MPX | DecoderOptions::MOV_TR
    );
    let is_unreliable = info.memory_size() == MemorySize::SegPtr64
        || matches!(
            info.code(),
            Code::Bswap_r16
                | Code::Popw_CS
                | Code::Ud0
                | Code::Movsxd_r16_rm16
                | Code::Getsecq
                | Code::Nopw
                | Code::Nopq
        )
        || matches!(
            info.mnemonic(),
            Mnemonic::Undoc | Mnemonic::Xsha512_alt | Mnemonic::Xstore_alt
        );
    info.is_instruction()
        && !is_bygone
        && !is_unreliable
        && !info.is_reserved_nop()
        && (info.mode32() || info.mode64())
}

/// The `MNEMONICS` of the opcodes, and their `NAMES` in the same order.
fn mnemonics(opcodes: &[&OpCodeInfo]) -> String {
    let mut mnemonics: Vec<String> = opcodes
        .iter()
        .map(|info| format!("{:?}", info.mnemonic()))
        .collect();
    mnemonics.sort();
    mnemonics.dedup();
    format!(
        "static MNEMONICS: [Mnemonic; {}] = [Mnemonic::{}];\nconst NAMES: &str = {:?};\n",
        mnemonics.len(),
        mnemonics.join(", Mnemonic::"),
        mnemonics.join(" ").to_lowercase(),
    )
}

/// The `FORMS`, which come sorted by mnemonic, and where those of each mnemonic `STARTS`.
fn grouped(rows: &[(Mnemonic, String)]) -> String {
    let starts: Vec<usize> = (0..=Mnemonic::values().len())
        .map(|mnemonic| rows.partition_point(|row| (row.0 as usize) < mnemonic))
        .collect();
    let rows: Vec<&str> = rows.iter().map(|row| &*row.1).collect();
    format!(
        "static FORMS: [Form; {}] = [{}];\nstatic STARTS: [u16; {}] = {starts:?};\n",
        rows.len(),
        rows.join(",\n"),
        starts.len(),
    )
}
