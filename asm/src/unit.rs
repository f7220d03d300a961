//! What a compiler emits: symbols, and sections that are lists of items.

use crate::{Instruction, Label, Register, SectionId, SymbolId, Target};

/// The contents of one object file, or of one assembly file.
#[derive(Clone, Debug, Default)]
pub struct Unit {
    pub symbols: Symbols,
    pub sections: Vec<Section>,
    /// The file that [`Item::Line`] refers to. Without it no line table is written.
    pub source: Option<SourceFile>,
}

#[derive(Clone, Debug)]
pub struct SourceFile {
    pub name: String,
    /// The folder that a relative name starts from.
    pub directory: String,
}

/// A source file after the first. [`Item::Line`] counts through all the files as if they were laid
/// end to end, so with `lines_before: 40`, its line 43 is this file's line 3.
#[derive(Clone, Debug)]
pub struct FurtherFile {
    pub name: String,
    /// How many lines the earlier files have. It does not fall from one file to the next.
    pub lines_before: u32,
}

impl FurtherFile {
    /// The file number of a line, as in `.loc`, and its number within that file.
    pub(crate) fn locate(files: &[Self], line: u32) -> (u32, u32) {
        let passed = files.partition_point(|file| file.lines_before < line);
        let lines_before = files[..passed].last().map_or(0, |file| file.lines_before);
        (passed as u32 + 1, line - lines_before)
    }
}

/// A symbol is defined if some section has an [`Item::Define`] for it. Otherwise it belongs to
/// another file, and is left out of the object unless something refers to it.
#[derive(Clone, Debug)]
pub struct Symbol {
    pub name: String,
    pub binding: Binding,
    pub kind: SymbolKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binding {
    Local,
    Global,
    /// Global, with ELF's protected visibility.
    Protected,
    Weak,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SymbolKind {
    Function,
    Object,
}

#[derive(Clone, Debug, Default)]
pub struct Symbols(Vec<Symbol>);

impl Symbols {
    /// The caller sees to it that no two symbols in use have one name, and that none starts with
    /// `.L`.
    pub fn add(&mut self, name: impl Into<String>, binding: Binding, kind: SymbolKind) -> SymbolId {
        self.0.push(Symbol {
            name: name.into(),
            binding,
            kind,
        });
        SymbolId(self.0.len() as u32 - 1)
    }

    pub(crate) fn all(&self) -> &[Symbol] {
        &self.0
    }
}

impl std::ops::Index<SymbolId> for Symbols {
    type Output = Symbol;

    fn index(&self, id: SymbolId) -> &Symbol {
        &self.0[id.0 as usize]
    }
}

#[derive(Clone, Debug)]
pub struct Section {
    /// No other section of the unit has it.
    pub name: String,
    pub kind: SectionKind,
    /// In bytes, a power of two. An [`Item::Align`] raises it.
    pub alignment: u32,
    pub items: Vec<Item>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SectionKind {
    Text,
    Rodata,
    Data,
    /// Holds only zeros, which take no room in the file.
    Bss,
    /// Is not loaded.
    Debug,
}

#[derive(Clone, Debug)]
pub enum Item {
    Label(Label),
    /// The symbol starts here, and reaches to the next such item or to the end of the section.
    Define(SymbolId),
    Instruction(Instruction),
    /// Pads to a multiple of `bytes`, with no-ops in text, unless that takes more than `max_skip`
    /// bytes.
    Align {
        bytes: u32,
        max_skip: u32,
    },
    Bytes(Vec<u8>),
    Zeros(u32),
    /// Four bytes that hold an address plus an addend.
    Word(Target, i32),
    /// Four bytes that hold the address of a label in any section.
    LabelWord(SectionId, Label),
    /// As `Word` and `LabelWord`, in eight bytes. Only x86-64 has them.
    Quad(Target, i32),
    LabelQuad(SectionId, Label),
    /// What follows comes from this line of the source, counted from 1. See [`FurtherFile`].
    Line(u32),
    /// As `Line`, at the end of the prologue: a breakpoint on the function goes here.
    BodyLine(u32),
    Frame(Frame),
}

impl From<Instruction> for Item {
    fn from(instruction: Instruction) -> Self {
        Self::Instruction(instruction)
    }
}

/// How to unwind the stack from here on, for `.eh_frame`. A marker follows the instruction that
/// makes it true.
///
/// The canonical frame address (CFA) is the address just above the return address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Frame {
    /// A function starts, with the CFA at `esp + 4` or `rsp + 8`. Other markers stand only between
    /// this and `End`.
    Start,
    End,
    /// The CFA is the stack pointer plus this.
    CfaOffset(i32),
    /// The caller's value of a register is at the CFA plus this, which is negative.
    Saved(Register, i32),
    /// The caller's value is back in the register.
    Restored(Register),
}
