//! The spellings of AT&T syntax that both the printer and the parser need.

use crate::{Mnemonic, Register, Size};

/// Each class of registers, from its first, in iced's order.
const REGISTERS: [(Register, &str); 9] = [
    (
        Register::EAX,
        "eax ecx edx ebx esp ebp esi edi r8d r9d r10d r11d r12d r13d r14d r15d",
    ),
    (
        Register::RAX,
        "rax rcx rdx rbx rsp rbp rsi rdi r8 r9 r10 r11 r12 r13 r14 r15",
    ),
    (
        Register::AL,
        "al cl dl bl ah ch dh bh spl bpl sil dil r8b r9b r10b r11b r12b r13b r14b r15b",
    ),
    (
        Register::AX,
        "ax cx dx bx sp bp si di r8w r9w r10w r11w r12w r13w r14w r15w",
    ),
    (Register::EIP, "eip rip"),
    (
        Register::XMM0,
        "xmm0 xmm1 xmm2 xmm3 xmm4 xmm5 xmm6 xmm7 xmm8 xmm9 xmm10 xmm11 xmm12 xmm13 xmm14 xmm15",
    ),
    (Register::MM0, "mm0 mm1 mm2 mm3 mm4 mm5 mm6 mm7"),
    (Register::ES, "es cs ss ds fs gs"),
    (Register::ST0, "st"),
];

pub fn registers() -> impl Iterator<Item = (&'static str, Register)> {
    REGISTERS.iter().flat_map(|&(first, names)| {
        (0u32..)
            .zip(names.split(' '))
            .map(move |(n, name)| (name, first + n))
    })
}

/// The size of a general register.
pub fn register_size(register: Register) -> Option<Size> {
    let sizes = [
        (Register::AL..=Register::R15L, Size::Byte),
        (Register::AX..=Register::R15W, Size::Word),
        (Register::EAX..=Register::R15D, Size::Dword),
        (Register::RAX..=Register::R15, Size::Qword),
    ];
    sizes
        .into_iter()
        .find(|(class, _)| class.contains(&register))
        .map(|(_, size)| size)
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
pub const RENAMED: [(&str, Mnemonic); 32] = [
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
    ("iret", Mnemonic::Iretd),
    ("iretl", Mnemonic::Iretd),
    ("iretw", Mnemonic::Iret),
    ("lret", Mnemonic::Retf),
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
