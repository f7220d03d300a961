//! Instructions: from AT&T's names, order and shorthands to a form, and on to the builder.
//!
//! A name can have several meanings: `movq` is `mov` on 64 bits, and also an SSE instruction. The
//! first meaning that has a form for the operands wins.

mod mnemonic;
mod needless_suffix;
mod operand;
mod prefix;
mod register;
mod select;
mod shorthand;
mod string;
mod x87;

use crate::encode::builder::SectionBuilder;
use crate::encode::legacy::Encoder;
use crate::encode::machine_code::MachineCode;
use crate::encode::vector;
use crate::encode::vector::form::Scheme;
use crate::register::RegisterExt;
use crate::text::assembler::Assembler;
use crate::text::fault::quoted;
use crate::{Error, Mode, Operand, Result, att, fail};
use mnemonic::Meaning;
pub use mnemonic::Mnemonics;
use operand::Operands;
use prefix::Prefixes;
pub use register::{is_only_64_bit, register_named};
use select::{Choice, Request, Selected};

/// What is kept from one instruction to the next, only to save time.
pub struct InstructionState {
    mnemonics: Mnemonics,
    encoder: Encoder,
    code: MachineCode,
}

impl InstructionState {
    pub fn new(mode: Mode) -> Self {
        Self {
            mnemonics: Mnemonics::default(),
            encoder: Encoder::new(mode),
            code: MachineCode::default(),
        }
    }
}

impl Assembler<'_> {
    /// instruction = prefix* name ["," hint] [operand ("," operand)*]
    pub fn instruction(&mut self, first_word: String) -> Result<()> {
        self.instruction_as(first_word, Request::default())
    }

    /// "{" encoding "}" instruction
    pub fn instruction_with_request(&mut self) -> Result<()> {
        self.cursor.expect(b"{")?;
        let (scheme, is_long) = match self.cursor.word() {
            b"vex" | b"vex2" => (Scheme::Vex, false),
            b"vex3" => (Scheme::Vex, true),
            b"evex" => (Scheme::Evex, false),
            other => fail!("the pseudo-prefix {} is not supported", quoted(other)),
        };
        self.cursor.expect(b"}")?;
        let name = self.instruction_word()?;
        self.instruction_as(
            name,
            Request {
                scheme: Some(scheme),
                is_long,
            },
        )
    }

    fn instruction_word(&mut self) -> Result<String> {
        let word = self.cursor.plain_name("an instruction")?;
        Ok(String::from_utf8_lossy(word).to_ascii_lowercase())
    }

    fn instruction_as(&mut self, mut name: String, request: Request) -> Result<()> {
        let mut prefixes = Prefixes::default();
        while prefixes.add_word(self.mode, &name)? {
            // A prefix may be a statement by itself.
            if self.cursor.is_at_end() {
                return self.sections.builder().encoded(&prefixes.bytes());
            }
            name = self.instruction_word()?;
        }
        let after_name = self.cursor;
        let mut selected = match self.read_and_select(&name, &mut prefixes, request) {
            Ok(selected) => selected,
            Err(error) => {
                let at_error = std::mem::replace(&mut self.cursor, after_name);
                let Some(selected) = self.select_without_suffix(&name, request) else {
                    self.cursor = at_error;
                    return Err(error);
                };
                selected
            }
        };
        prefixes.check(self.mode, &name, &selected)?;
        if prefixes.repeats_in_vain(&selected) {
            let message = format!("`{name}` cannot be repeated; `rep` is for string instructions");
            if self.mode != Mode::Bits32 {
                fail!("{message}");
            }
            self.tolerate(message);
        }
        if let Some(warning) = selected.warning.take() {
            self.warn(warning);
        }
        if let Some(oddity) = selected.oddity.take() {
            self.tolerate(oddity);
        }
        self.emit_instruction(selected, prefixes, request)
    }

    fn read_and_select(
        &mut self,
        name: &str,
        prefixes: &mut Prefixes,
        request: Request,
    ) -> Result<Selected> {
        let meanings = self.instructions.mnemonics.meanings(name)?;
        let is_branch = meanings[0].is_branch();
        if is_branch && self.cursor.eat(b",") {
            prefixes.add_hint(self.cursor.word())?;
        }
        let operands = self.operands(is_branch)?;
        self.select(name, &meanings, &operands, request)
    }

    fn select(
        &self,
        name: &str,
        meanings: &[Meaning],
        operands: &Operands,
        request: Request,
    ) -> Result<Selected> {
        for meaning in meanings {
            if let Some(selected) = select::select(self.mode, name, meaning, operands, request)? {
                return Ok(selected);
            }
        }
        let fits_other_mode = |meaning| {
            matches!(
                select::select(self.mode.other(), name, meaning, operands, request),
                Ok(Some(_))
            )
        };
        if !meanings.iter().any(|meaning| meaning.exists_in(self.mode))
            && meanings
                .iter()
                .any(|meaning| meaning.exists_in(self.mode.other()))
        {
            return Err(Error::wrong_mode(&format!("`{name}`"), self.mode));
        }
        if meanings.iter().any(fits_other_mode) {
            return Err(Error::wrong_mode(
                &format!("this form of `{name}`"),
                self.mode,
            ));
        }
        fail!("`{name}` cannot take {}", describe(operands))
    }

    fn emit_instruction(
        &mut self,
        selected: Selected,
        mut prefixes: Prefixes,
        request: Request,
    ) -> Result<()> {
        let InstructionState { encoder, code, .. } = &mut self.instructions;
        let builder = self.sections.builder();
        for &byte in selected.prefixes.iter().flatten() {
            prefixes.add(byte)?;
        }
        match selected.choice {
            Choice::Legacy(form, instruction) => {
                if let Operand::Branch(target) = instruction.operands[0]
                    && SectionBuilder::is_branch(instruction.mnemonic)
                {
                    builder.encoded(&prefixes.bytes())?;
                    builder.branch(instruction.mnemonic, target);
                    return Ok(());
                }
                encoder.encode(form, &instruction.operands, code)?;
            }
            Choice::Vector(form, instruction) => {
                vector::encode(self.mode, form, &instruction, request.is_long, code)?
            }
        }
        prefixes.merge_into(self.mode, code)?;
        builder.instruction(code)
    }
}

/// Names the kinds of the operands, in AT&T's order.
fn describe(operands: &Operands) -> String {
    let kinds = operands.written.iter().map(|operand| match *operand {
        Operand::Register(register) => match register.size() {
            Some(size) => format!("{}-bit register", size as u8 * 8),
            None => format!("%{}", att::register_name(register)),
        },
        Operand::Immediate(value) => format!("${value}"),
        Operand::Immediate64(value) => format!("${value}"),
        Operand::Address(..) => "immediate".into(),
        Operand::Memory(_) => "memory".into(),
        Operand::Branch(_) => "label".into(),
        Operand::None => unreachable!("every written operand is there"),
    });
    let kinds: Vec<String> = kinds.collect();
    if kinds.is_empty() {
        "no operands".into()
    } else if operands.decorations == vector::Decorations::default() {
        format!("these operands: {}", kinds.join(", "))
    } else {
        format!("these operands and what is in braces: {}", kinds.join(", "))
    }
}
