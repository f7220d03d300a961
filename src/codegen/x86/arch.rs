//! All that the back end knows of one target: its registers, their parts in the two calling
//! conventions, and the width of its words. The rest of the back end serves both targets.

use l3_asm::{Item, Label, Memory, Mode, Register, SectionId, Size};

use super::register::{AX, BP, BX, CX, DI, DX, SI, SP, r, xmm};
use crate::codegen::regalloc::{Reg, RegClass, RegSet, RegisterFile};
use crate::ssa::{Convention, Type};
use crate::target::Target;

pub struct Arch {
    pub mode: Mode,
    /// The size of an address, of a general register and of a place on the stack.
    pub word: Size,
    /// All general registers but the stack pointer: there is no frame pointer.
    pub registers: RegisterFile,
    /// Those whose low byte has a name.
    pub byte_registers: RegSet,
    /// The class of an `I32`. In a `Narrow` register the upper half is always zero, as every 32-bit
    /// instruction leaves it, so an index needs no extension.
    pub int_class: RegClass,
    /// The internal convention passes arguments and results in these. It has no callee-saved
    /// registers, so a caller saves only what it needs, on the paths that need it. C's results are
    /// in the first two.
    pub internal_arguments: &'static [Reg],
    pub c_arguments: &'static [Reg],
    /// What a function of the C convention must preserve.
    pub callee_saved: RegSet,
    /// Where a variadic C function is told how many SSE registers hold arguments.
    pub vector_count: Option<Reg>,
    /// The base of an address that is only a symbol.
    pub symbol_base: Register,
}

const I386: Arch = Arch {
    mode: Mode::Bits32,
    word: Size::Dword,
    registers: RegisterFile {
        general: RegSet::range(AX, r(8)).without(SP),
        vector: RegSet::range(xmm(0), xmm(7)),
        scratch: xmm(7),
        general_bytes: 4,
        vector_bytes: 16,
    },
    byte_registers: RegSet::of([AX, CX, DX, BX]),
    int_class: RegClass::General,
    internal_arguments: &[AX, DX, CX, BX, SI, DI],
    c_arguments: &[],
    callee_saved: RegSet::of([BX, BP, SI, DI]),
    vector_count: None,
    symbol_base: Register::None,
};

/// The System V AMD64 convention, in the small code model: every symbol lies below 2 GiB.
const X86_64: Arch = Arch {
    mode: Mode::Bits64,
    word: Size::Qword,
    registers: RegisterFile {
        general: RegSet::range(AX, r(16)).without(SP),
        vector: RegSet::range(xmm(0), xmm(15)),
        scratch: xmm(15),
        general_bytes: 8,
        vector_bytes: 16,
    },
    byte_registers: RegSet::range(AX, r(16)).without(SP),
    int_class: RegClass::Narrow,
    internal_arguments: &[AX, DX, CX, SI, DI, r(8), r(9), r(10), r(11), BX],
    c_arguments: &[DI, SI, DX, CX, r(8), r(9)],
    callee_saved: RegSet::of([BX, BP, r(12), r(13), r(14), r(15)]),
    vector_count: Some(AX),
    symbol_base: Register::RIP,
};

impl Arch {
    pub fn of(target: Target) -> &'static Self {
        match target {
            Target::I386 => &I386,
            Target::X86_64 => &X86_64,
        }
    }

    #[inline]
    pub fn word_bytes(&self) -> u32 {
        self.word as u32
    }

    /// Whether a general register holds an `I64`. If not, that takes a pair.
    #[inline]
    pub fn is_wide(&self) -> bool {
        self.word == Size::Qword
    }

    /// Of each register that a value takes.
    #[inline]
    pub fn class_of(&self, ty: Type) -> RegClass {
        match ty {
            Type::I32 => self.int_class,
            Type::Vector => RegClass::Vector,
            _ => RegClass::General,
        }
    }

    /// Of the instructions that work on a class.
    #[inline]
    pub fn size_of(&self, class: RegClass) -> Size {
        match class {
            RegClass::General => self.word,
            _ => Size::Dword,
        }
    }

    pub fn argument_registers(&self, convention: Convention) -> &'static [Reg] {
        match convention {
            Convention::Internal => self.internal_arguments,
            Convention::C => self.c_arguments,
        }
    }

    /// The memory at a symbol, with no index.
    pub fn memory_at(&self, symbol: l3_asm::SymbolId, displacement: i32) -> Memory {
        Memory {
            base: self.symbol_base,
            ..Memory::at(l3_asm::Target::Symbol(symbol), displacement)
        }
    }

    /// A word that holds an address plus an addend.
    pub fn address_item(&self, address: l3_asm::Target, addend: i32) -> Item {
        match self.mode {
            Mode::Bits32 => Item::Word(address, addend),
            Mode::Bits64 => Item::Quad(address, addend),
        }
    }

    /// A word that holds the address of a label in any section.
    pub fn label_item(&self, section: SectionId, label: Label) -> Item {
        match self.mode {
            Mode::Bits32 => Item::LabelWord(section, label),
            Mode::Bits64 => Item::LabelQuad(section, label),
        }
    }
}
