//! Instructions: from AT&T's order and shorthands to an [`Instruction`], and on to the builder.

pub mod mnemonic;
mod operand;
mod x87;

use crate::encode::form::{self, Form};
use crate::text::assembler::Assembler;
use crate::text::symbols::Definition;
use crate::{
    Instruction, Memory, Mnemonic, Mode, Operand, Register, Result, Size, Target, att, fail,
};
use mnemonic::{Meaning, STRING_INSTRUCTIONS};

/// The byte for a word that is a prefix.
pub fn prefix(word: &str) -> Option<u8> {
    match word {
        "lock" => Some(0xf0),
        "repne" | "repnz" => Some(0xf2),
        "rep" | "repe" | "repz" => Some(0xf3),
        "notrack" => Some(0x3e),
        _ => None,
    }
}

impl Assembler<'_> {
    /// instruction = name [operand ("," operand)*]
    pub fn instruction(&mut self, name: &str) -> Result<()> {
        let string_stem = STRING_INSTRUCTIONS
            .into_iter()
            .find(|stem| matches!(name.strip_prefix(stem), Some("" | "b" | "w" | "l")));
        let (meaning, operands) = match string_stem {
            Some(stem) => self.string_instruction(name, stem)?,
            None => {
                let meaning = self.mnemonics.meaning(name)?;
                (meaning, self.operands(meaning.mnemonic)?)
            }
        };
        let instruction = arrange(name, meaning, operands)?;
        let instruction = form::canonical(&instruction).unwrap_or(instruction);
        // The linker reads the ModR/M byte to decide what `@GOT` means, so there must be one.
        let needs_modrm = instruction
            .operands
            .iter()
            .any(|operand| self.is_got_entry(operand));
        match form::matching(Mode::Bits32, &instruction)
            .find(|form| !(needs_modrm && form.takes_bare_address()))
        {
            Some(form) => self.sections.builder().instruction(form, &instruction),
            None => fail!("`{name}` cannot take {}", describe(&instruction.operands)),
        }
    }

    /// Gives them in Intel's order.
    fn operands(&mut self, mnemonic: Mnemonic) -> Result<Vec<Operand>> {
        let is_branch = form::forms_of(mnemonic).iter().any(Form::is_branch);
        let mut operands = Vec::new();
        self.list(|this| {
            operands.push(this.operand(is_branch)?);
            Ok(())
        })?;
        if !self.cursor.is_at_end() {
            return self.cursor.unexpected("`,` or the end of the statement");
        }
        if !matches!(mnemonic, Mnemonic::Enter | Mnemonic::Bound) {
            operands.reverse();
        }
        Ok(operands)
    }

    /// The operands of a string instruction are fixed, so they are only checked, and may be left
    /// out.
    fn string_instruction(&mut self, name: &str, stem: &str) -> Result<(Meaning, Vec<Operand>)> {
        let operands = self.operands(Mnemonic::Movsb)?;
        let mut size = att::SUFFIXES
            .iter()
            .find(|entry| name[stem.len()..] == *entry.0)
            .map(|entry| entry.1);
        // With a register as its destination, `movsb` is a sign extension.
        if let ("movs", [Operand::Register(_), _]) = (stem, &operands[..]) {
            let mut meaning = Meaning::from(Mnemonic::Movsx);
            meaning.size = size.unwrap_or(Size::Implied);
            return Ok((meaning, operands));
        }
        for operand in operands {
            match operand {
                Operand::Register(register @ (Register::AL | Register::AX | Register::EAX)) => {
                    size = size.or(att::register_size(register));
                }
                Operand::Register(Register::DX) => {}
                Operand::Memory(memory) if is_at(memory, Register::ESI, Register::DS) => {}
                Operand::Memory(memory) if is_at(memory, Register::EDI, Register::ES) => {}
                _ => fail!("`{name}` works only on `(%esi)`, `(%edi)` and the accumulator"),
            }
        }
        let Some(size) = size else {
            fail!("`{name}` needs a size suffix: `b`, `w` or `l`")
        };
        let sized_name = format!("{stem}{}", att::suffix(size));
        Ok((self.mnemonics.meaning(&sized_name)?, Vec::new()))
    }

    /// Whether the operand is memory at `symbol@GOT`.
    fn is_got_entry(&self, operand: &Operand) -> bool {
        if let Operand::Memory(memory) = operand
            && let Some(Target::Symbol(used)) = memory.target
            && let Definition::Alias(value) = self.symbols[used].definition
            && let Some(symbol) = value.symbol
        {
            return matches!(
                self.symbols[symbol].definition,
                Definition::Relocated(_, object::elf::R_386_GOT32)
            );
        }
        false
    }
}

/// Whether the memory is just `(base)`, in no segment or in its default one.
fn is_at(mut memory: Memory, base: Register, default_segment: Register) -> bool {
    if memory.segment == default_segment {
        memory.segment = Register::None;
    }
    memory == Memory::based(base, 0)
}

/// Joins what the name says with the operands.
fn arrange(name: &str, meaning: Meaning, mut operands: Vec<Operand>) -> Result<Instruction> {
    operands.extend(meaning.immediate.map(Operand::Immediate));
    if let Some(size) = meaning.destination
        && let Some(&Operand::Register(destination)) = operands.first()
        && att::register_size(destination) != Some(size)
    {
        fail!(
            "the destination of `{name}` must be a {}-bit register",
            size as u8 * 8
        );
    }
    if operands.len() > 3 {
        fail!("`{name}` has too many operands");
    }
    let operands = [0, 1, 2].map(|index| operands.get(index).copied().unwrap_or(Operand::None));
    let instruction = Instruction {
        mnemonic: meaning.mnemonic,
        size: meaning.size,
        operands,
    };
    if x87::suffixes(name).is_some() {
        x87::complete(name, instruction)
    } else {
        Ok(instruction)
    }
}

/// Names the kinds of the operands, in AT&T's order.
fn describe(operands: &[Operand; 3]) -> String {
    let kinds = operands.iter().rev().filter_map(|operand| match *operand {
        Operand::None => None,
        Operand::Register(register) => Some(match att::register_size(register) {
            Some(size) => format!("{}-bit register", size as u8 * 8),
            None => "special register".into(),
        }),
        Operand::Immediate(value) => Some(format!("${value}")),
        Operand::Immediate64(_) | Operand::Address(..) => Some("immediate".into()),
        Operand::Memory(_) => Some("memory".into()),
        Operand::Branch(_) => Some("label".into()),
    });
    let kinds: Vec<String> = kinds.collect();
    if kinds.is_empty() {
        "no operands".into()
    } else {
        format!("these operands: {}", kinds.join(", "))
    }
}
