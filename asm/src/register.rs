//! Arithmetic on iced's registers, which come in runs by kind and size.

use crate::{Register, Size};

/// The first of each run, in order.
const RUNS: [Register; 18] = [
    Register::None,
    Register::AL,
    Register::AX,
    Register::EAX,
    Register::RAX,
    Register::EIP,
    Register::ES,
    Register::XMM0,
    Register::YMM0,
    Register::ZMM0,
    Register::K0,
    Register::BND0,
    Register::CR0,
    Register::DR0,
    Register::ST0,
    Register::MM0,
    Register::TR0,
    Register::TMM0,
];

pub trait RegisterExt {
    /// Its position in its run. That is the processor's number for it, but from `spl` on the byte
    /// registers count from 8.
    fn number(self) -> u8;

    /// `None` unless it is a general register.
    fn size(self) -> Option<Size>;

    /// A general register of 16 bits or more, under its 32-bit or its 64-bit name. Any other
    /// register stays as it is.
    fn to_32_bit(self) -> Register;
    fn to_64_bit(self) -> Register;
}

impl RegisterExt for Register {
    fn number(self) -> u8 {
        let run = RUNS.partition_point(|&first| first <= self) - 1;
        self as u8 - RUNS[run] as u8
    }

    fn size(self) -> Option<Size> {
        match self {
            _ if self.is_gpr8() => Some(Size::Byte),
            _ if self.is_gpr16() => Some(Size::Word),
            _ if self.is_gpr32() => Some(Size::Dword),
            _ if self.is_gpr64() => Some(Size::Qword),
            _ => None,
        }
    }

    fn to_32_bit(self) -> Register {
        in_run(self, Register::EAX)
    }

    fn to_64_bit(self) -> Register {
        in_run(self, Register::RAX)
    }
}

fn in_run(register: Register, first: Register) -> Register {
    if (Register::AX..=Register::R15).contains(&register) {
        first + u32::from(register.number())
    } else {
        register
    }
}
