//! The spellings of AT&T syntax that both the printer and the parser need.

use std::sync::LazyLock;

use crate::register::RegisterExt;
use crate::{Mnemonic, Register, Size};

/// Without the `%`. `Register::None` has the empty name.
pub fn register_name(register: Register) -> &'static str {
    static NAMES: LazyLock<Vec<String>> = LazyLock::new(|| Register::values().map(spell).collect());
    &NAMES[register as usize]
}

fn spell(register: Register) -> String {
    match register {
        Register::None => String::new(),
        Register::ST0 => "st".into(),
        _ if register.is_st() => format!("st({})", register.number()),
        _ if (Register::R8L..=Register::R15L).contains(&register) => {
            format!("r{}b", register as u8 - Register::R8L as u8 + 8)
        }
        _ => format!("{register:?}").to_lowercase(),
    }
}

pub const SUFFIXES: [(&str, Size); 4] = [
    ("b", Size::Byte),
    ("w", Size::Word),
    ("l", Size::Dword),
    ("q", Size::Qword),
];

pub fn suffix(size: Size) -> &'static str {
    SUFFIXES
        .iter()
        .find(|entry| entry.1 == size)
        .map_or("", |entry| entry.0)
}

/// Instructions that AT&T names otherwise than Intel. The first name of each is the usual one.
pub const RENAMED: &[(&str, Mnemonic)] = &[
    ("cbtw", Mnemonic::Cbw),
    ("cwtl", Mnemonic::Cwde),
    ("cwtd", Mnemonic::Cwd),
    ("cltd", Mnemonic::Cdq),
    ("cltq", Mnemonic::Cdqe),
    ("cqto", Mnemonic::Cqo),
    ("movsl", Mnemonic::Movsd),
    ("cmpsl", Mnemonic::Cmpsd),
    ("stosl", Mnemonic::Stosd),
    ("lodsl", Mnemonic::Lodsd),
    ("scasl", Mnemonic::Scasd),
    ("insl", Mnemonic::Insd),
    ("outsl", Mnemonic::Outsd),
    ("pusha", Mnemonic::Pushad),
    ("pushal", Mnemonic::Pushad),
    ("pushaw", Mnemonic::Pusha),
    ("popa", Mnemonic::Popad),
    ("popal", Mnemonic::Popad),
    ("popaw", Mnemonic::Popa),
    ("pushf", Mnemonic::Pushfd),
    ("pushfl", Mnemonic::Pushfd),
    ("pushfw", Mnemonic::Pushf),
    ("popf", Mnemonic::Popfd),
    ("popfl", Mnemonic::Popfd),
    ("popfw", Mnemonic::Popf),
    ("pushf", Mnemonic::Pushfq),
    ("popf", Mnemonic::Popfq),
    ("ud2a", Mnemonic::Ud2),
    ("ud2b", Mnemonic::Ud1),
    ("iret", Mnemonic::Iretd),
    ("iretl", Mnemonic::Iretd),
    ("iretw", Mnemonic::Iret),
    ("lret", Mnemonic::Retf),
    ("sysretl", Mnemonic::Sysret),
    ("sysexitl", Mnemonic::Sysexit),
    ("fxsaveq", Mnemonic::Fxsave64),
    ("fxrstorq", Mnemonic::Fxrstor64),
    ("xsaveq", Mnemonic::Xsave64),
    ("xrstorq", Mnemonic::Xrstor64),
    ("xsaveoptq", Mnemonic::Xsaveopt64),
    ("pcmpestril", Mnemonic::Pcmpestri),
    ("pcmpestrml", Mnemonic::Pcmpestrm),
    ("pcmpestriq", Mnemonic::Pcmpestri64),
    ("pcmpestrmq", Mnemonic::Pcmpestrm64),
    ("vpcmpestriq", Mnemonic::Vpcmpestri64),
    ("vpcmpestrmq", Mnemonic::Vpcmpestrm64),
    ("fwait", Mnemonic::Wait),
    ("fcompi", Mnemonic::Fcomip),
    ("fucompi", Mnemonic::Fucomip),
];

/// With the name of a target after it, the first line of the text that we print.
pub const TARGET_COMMENT: &str = "\t# target: ";

pub fn starts_name(byte: u8) -> bool {
    byte.is_ascii_alphabetic() || matches!(byte, b'_' | b'.' | 0x80..)
}

pub fn continues_name(byte: u8) -> bool {
    starts_name(byte) || byte.is_ascii_digit() || byte == b'$'
}
