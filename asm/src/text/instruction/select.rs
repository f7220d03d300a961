//! Finds the form for one meaning of a name and the operands as written.

use iced_x86::{Code, OpKind};

use super::mnemonic::Meaning;
use super::operand::{Operands, size_of_register};
use super::{prefix, shorthand, string, x87};
use crate::encode::form::{self, Form};
use crate::encode::machine_code::MachineCode;
use crate::encode::vector::form::{Bank, Scheme};
use crate::encode::vector::{self, Decorations, VectorInstruction};
use crate::register::RegisterExt;
use crate::{Instruction, Mnemonic, Mode, Operand, Register, Result, Size, fail};

/// What `{vex}` or the like asks for.
#[derive(Clone, Copy, Default)]
pub struct Request {
    pub scheme: Option<Scheme>,
    /// Three bytes of VEX where two would do.
    pub is_long: bool,
}

pub struct Selected {
    pub choice: Choice,
    /// Those that the operands call for, but that the encoder will not write.
    pub prefixes: [Option<u8>; 2],
    pub warning: Option<String>,
    /// A warning of something that changes nothing.
    pub oddity: Option<String>,
}

pub enum Choice {
    Legacy(&'static Form, Instruction),
    Vector(&'static vector::form::Form, VectorInstruction),
}

impl Choice {
    pub fn operands(&self) -> &[Operand] {
        match self {
            Self::Legacy(_, instruction) => &instruction.operands,
            Self::Vector(_, instruction) => &instruction.operands,
        }
    }
}

/// Gives `None` if no form fits, and fails if there is more to be said than that.
pub fn select(
    mode: Mode,
    name: &str,
    meaning: &Meaning,
    given: &Operands,
    request: Request,
) -> Result<Option<Selected>> {
    let mut meaning = *meaning;
    let mut operands = given.written.clone();
    let mut oddity = None;
    let prefixes = match meaning.string {
        Some(family) if string::is_extension(family, &operands) => return Ok(None),
        Some(family) => {
            let (mnemonic, prefixes) =
                string::resolve(mode, name, family, meaning.size, &operands)?;
            if !string::is_conventional(family, &operands) {
                oddity = Some(format!(
                    "GNU as refuses `{name}` with these operands; they can be left out"
                ));
            }
            meaning = mnemonic.into();
            operands.clear();
            prefixes
        }
        None => [take_segment(&mut operands), None],
    };
    if !shorthand::expand(mode, &mut meaning, &mut operands) {
        return Ok(None);
    }
    let is_plain = request.scheme.is_none()
        && given.decorations == Decorations::default()
        && meaning.vector_length.is_none();
    let mut choice = None;
    let mut warning = None;
    if is_plain {
        choice = legacy(mode, name, &meaning, &operands, given, &mut warning);
    }
    if choice.is_none() {
        choice = with_vector_prefix(mode, name, &meaning, &operands, given.decorations, request)?;
    }
    Ok(choice.map(|choice| Selected {
        choice,
        prefixes,
        warning,
        oddity,
    }))
}

/// Gives the prefix for the segment of a memory operand, unless that is its default one.
fn take_segment(operands: &mut [Operand]) -> Option<u8> {
    let memory = operands.iter_mut().find_map(|operand| match operand {
        Operand::Memory(memory) => Some(memory),
        _ => None,
    })?;
    let segment = std::mem::take(&mut memory.segment);
    let is_on_stack = matches!(memory.base.to_64_bit(), Register::RSP | Register::RBP);
    let default = if is_on_stack {
        Register::SS
    } else {
        Register::DS
    };
    (segment != Register::None && segment != default).then(|| prefix::of_segment(segment))
}

fn padded<const N: usize>(operands: &[Operand]) -> Option<[Operand; N]> {
    let mut padded = [Operand::None; N];
    padded.get_mut(..operands.len())?.copy_from_slice(operands);
    Some(padded)
}

fn legacy(
    mode: Mode,
    name: &str,
    meaning: &Meaning,
    operands: &[Operand],
    given: &Operands,
    warning: &mut Option<String>,
) -> Option<Choice> {
    let operands = padded(operands)?;
    let mut instruction = Instruction {
        mnemonic: meaning.mnemonic,
        size: meaning.size,
        operands,
    };
    if x87::suffixes(name).is_some() {
        if let Some(size) = x87::assumed_size(mode, name, &instruction) {
            instruction.size = size;
            *warning = Some(format!(
                "`{name}` needs a size suffix; it is taken as `{name}s`"
            ));
        }
        instruction = x87::complete(mode, instruction);
    }
    let instruction = form::canonical(&instruction).unwrap_or(instruction);
    let is_wide = meaning.is_wide || given.has_wide_address;
    let fits = |form: &&Form| {
        let has_wide_field = form.takes_bare_address() || form.has_operand(OpKind::Immediate64);
        // The linker reads the ModR/M byte to decide what `@GOT` means, so there must be one.
        let lacks_modrm = mode == Mode::Bits32 && given.has_got_entry && form.takes_bare_address();
        form.is_far == meaning.is_far
            && (has_wide_field || !is_wide)
            && !lacks_modrm
            && takes_suffix(form, &instruction)
    };
    form::matching(mode, &instruction)
        .find(fits)
        .map(|form| Choice::Legacy(form, instruction))
}

/// A form that has no size of its own takes only the suffix of one of its general registers.
fn takes_suffix(form: &Form, instruction: &Instruction) -> bool {
    let is_of_size = |operand| size_of_register(operand) == Some(instruction.size);
    // These have no choice of size, though other forms of theirs do.
    let is_fixed = (form.is_branch() && instruction.mnemonic == Mnemonic::Jmp)
        || matches!(form.code, Code::Fnstsw_AX | Code::Fstsw_AX | Code::Nopd);
    if is_fixed {
        return instruction.size == Size::Implied;
    }
    form.size != 0
        || instruction.size == Size::Implied
        || instruction.operands.iter().any(is_of_size)
}

fn with_vector_prefix(
    mode: Mode,
    name: &str,
    meaning: &Meaning,
    operands: &[Operand],
    decorations: Decorations,
    request: Request,
) -> Result<Option<Choice>> {
    let Some(operands) = padded(operands) else {
        return Ok(None);
    };
    let instruction = VectorInstruction {
        mnemonic: meaning.mnemonic,
        operands,
        decorations,
    };
    let has_bank =
        |form: &vector::form::Form, bank| form.slots.iter().any(|slot| slot.bank == bank);
    let mut forms = vector::matching(mode, &instruction).filter(|form| {
        let size_fits = match meaning.size {
            Size::Implied => true,
            Size::Dword => has_bank(form, Bank::General32),
            Size::Qword => has_bank(form, Bank::General64),
            _ => false,
        };
        size_fits
            && meaning
                .vector_length
                .is_none_or(|length| length == form.length)
            && request
                .scheme
                .is_none_or(|scheme| scheme == form.opcode.scheme)
    });
    let Some(mut best) = forms.next() else {
        return Ok(None);
    };
    let length = |form| {
        let mut code = MachineCode::default();
        vector::encode(mode, form, &instruction, request.is_long, &mut code)
            .map(|()| code.bytes.len())
    };
    for form in forms {
        if form.length != best.length {
            fail!("`{name}` needs a suffix for the size of its source: `x`, `y` or `z`");
        }
        // A move between registers has two forms, and one of them may do with two bytes of VEX.
        if form.opcode.scheme == best.opcode.scheme && length(form)? < length(best)? {
            best = form;
        }
    }
    Ok(Some(Choice::Vector(best, instruction)))
}
