//! The prefixes of an instruction: those that are written as words, and those that its operands
//! and its opcode bring. They are put in the order that GNU as uses.

use super::select::{Choice, Selected};
use crate::encode::machine_code::MachineCode;
use crate::register::RegisterExt;
use crate::{Error, Mnemonic, Mode, Operand, Register, Result, fail};

const ES: u8 = 0x26;
const CS: u8 = 0x2e;
const SS: u8 = 0x36;
const DS: u8 = 0x3e;
const FS: u8 = 0x64;
const GS: u8 = 0x65;
const OPERAND_SIZE: u8 = 0x66;
pub const ADDRESS_SIZE: u8 = 0x67;
const LOCK: u8 = 0xf0;
const REPNE: u8 = 0xf2;
const REP: u8 = 0xf3;
const REX: u8 = 0x40;
const REX_W: u8 = 0x48;
const FWAIT: u8 = 0x9b;

/// An instruction has at most one prefix of each group.
#[derive(Clone, Copy)]
enum Group {
    Segment,
    AddressSize,
    OperandSize,
    Repeat,
    Lock,
    Rex,
}

/// Outside 64-bit code, the bytes of REX are instructions.
fn group(byte: u8) -> Option<Group> {
    Some(match byte {
        ES | CS | SS | DS | FS | GS => Group::Segment,
        ADDRESS_SIZE => Group::AddressSize,
        OPERAND_SIZE => Group::OperandSize,
        REP | REPNE => Group::Repeat,
        LOCK => Group::Lock,
        REX..=0x4f => Group::Rex,
        _ => return None,
    })
}

pub fn of_segment(segment: Register) -> u8 {
    [ES, CS, SS, DS, FS, GS][usize::from(segment.number())]
}

#[derive(Default)]
pub struct Prefixes {
    by_group: [Option<u8>; Group::Rex as usize + 1],
    /// Whether `rep` or one of its kin was written under such a name, and not as `bnd` or
    /// `xacquire`.
    is_repeated: bool,
}

impl Prefixes {
    /// Tells whether the word is a prefix.
    pub fn add_word(&mut self, mode: Mode, word: &str) -> Result<bool> {
        let (byte, only_mode) = match word {
            "lock" => (LOCK, None),
            "rep" | "repe" | "repz" | "xrelease" => (REP, None),
            "repne" | "repnz" | "xacquire" | "bnd" => (REPNE, None),
            "cs" => (CS, None),
            "ds" | "notrack" => (DS, None),
            "es" => (ES, Some(Mode::Bits32)),
            "ss" => (SS, Some(Mode::Bits32)),
            "fs" => (FS, None),
            "gs" => (GS, None),
            "data16" => (OPERAND_SIZE, None),
            "addr16" => (ADDRESS_SIZE, Some(Mode::Bits32)),
            "addr32" => (ADDRESS_SIZE, Some(Mode::Bits64)),
            "rex" => (REX, Some(Mode::Bits64)),
            "rex64" | "rex.w" => (REX_W, Some(Mode::Bits64)),
            _ => return Ok(false),
        };
        if only_mode == Some(mode.other()) {
            return Err(Error::wrong_mode(&format!("`{word}`"), mode));
        }
        self.is_repeated |= word.starts_with("rep");
        self.add(byte)?;
        Ok(true)
    }

    /// Whether a branch is predicted to be taken, as in `jne,pt`.
    pub fn add_hint(&mut self, word: &[u8]) -> Result<()> {
        match word {
            b"pt" => self.add(DS),
            b"pn" => self.add(CS),
            _ => fail!("expected `pt` or `pn` after the comma"),
        }
    }

    pub fn add(&mut self, byte: u8) -> Result<()> {
        let group = group(byte).expect("the byte is a prefix");
        let slot = &mut self.by_group[group as usize];
        match (group, *slot) {
            (_, None) => *slot = Some(byte),
            (Group::Rex, Some(known)) => *slot = Some(known | byte),
            (Group::AddressSize, Some(_)) => {}
            (_, Some(_)) => fail!("the instruction has two prefixes of one kind"),
        }
        Ok(())
    }

    fn has(&self, group: Group) -> bool {
        self.by_group[group as usize].is_some()
    }

    pub fn bytes(&self) -> Vec<u8> {
        self.by_group.into_iter().flatten().collect()
    }

    /// Refuses a written prefix with which the instruction would trap, or would not be the one that
    /// is written.
    pub fn check(&self, mode: Mode, name: &str, selected: &Selected) -> Result<()> {
        let operands = selected.choice.operands();
        let is_at_usual_size = |operand: &Operand| match operand {
            Operand::Memory(memory) => memory.address_size(mode) == mode.address_size(),
            _ => false,
        };
        if self.has(Group::AddressSize) && operands.iter().any(is_at_usual_size) {
            fail!("the address's registers must have the size that the prefix gives");
        }
        let Choice::Legacy(form, _) = &selected.choice else {
            if [Group::OperandSize, Group::Repeat, Group::Lock, Group::Rex]
                .into_iter()
                .any(|group| self.has(group))
            {
                fail!("`{name}` cannot take this prefix");
            }
            return Ok(());
        };
        if self.has(Group::Lock) && !(form.can_lock && matches!(operands[0], Operand::Memory(_))) {
            fail!(
                "`lock` needs an instruction that reads and writes memory, such as `add` or `xchg`"
            );
        }
        let is_sized_field = |operand: &Operand| {
            !matches!(
                operand,
                Operand::None | Operand::Register(_) | Operand::Memory(_)
            )
        };
        if self.has(Group::OperandSize) && operands.iter().any(is_sized_field) {
            fail!("`data16` would change the length of this instruction; use the suffix `w`");
        }
        Ok(())
    }

    /// Whether `rep` stands before an instruction that it does nothing for.
    pub fn repeats_in_vain(&self, selected: &Selected) -> bool {
        let Choice::Legacy(form, instruction) = &selected.choice else {
            return false;
        };
        self.is_repeated
            && !form.can_repeat
            && !matches!(
                instruction.mnemonic,
                Mnemonic::Ret | Mnemonic::Nop | Mnemonic::Bsf | Mnemonic::Bsr
            )
    }

    /// Joins them with those that the encoder wrote.
    pub fn merge_into(mut self, mode: Mode, code: &mut MachineCode) -> Result<()> {
        // `fstsw` and its kin are `fwait` and another instruction.
        let start = usize::from(matches!(code.bytes[..], [FWAIT, _, ..]));
        let is_prefix = |&&byte: &&u8| match group(byte) {
            Some(Group::Rex) => mode == Mode::Bits64,
            group => group.is_some(),
        };
        let mut end = start;
        for &byte in code.bytes[start..].iter().take_while(is_prefix) {
            self.add(byte)?;
            end += 1;
        }
        code.replace(start..end, self.by_group.into_iter().flatten());
        Ok(())
    }
}
