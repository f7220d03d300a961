//! Packs a vector instruction into bytes. A bit with a tilde is stored inverted.
//!
//! ```text
//! VEX      c5  ~R ~vvvv L pp
//! VEX/XOP  c4/8f  ~R ~X ~B mmmmm   W ~vvvv L pp
//! EVEX     62  ~R ~X ~B ~R' 0 mmm   W ~vvvv 1 pp   z L'L b ~V' aaa
//! ```
//!
//! The opcode, the ModR/M and SIB bytes, the displacement and the immediate follow as usual.

use iced_x86::RoundingControl;

use super::VectorInstruction;
use super::form::{Field, Form, Scheme};
use crate::encode::machine_code::MachineCode;
use crate::object::RelocationKind;
use crate::register::RegisterExt;
use crate::{Memory, Mode, Operand, Register, Result, Size, fail};

const ADDRESS_SIZE_PREFIX: u8 = 0x67;
/// In ModR/M's `rm`, this says that a SIB byte follows; as SIB's index, that there is none.
const SIB: u8 = 0b100;
/// As a base with a `mod` of 0, this says that there is only a displacement.
const NO_BASE: u8 = 0b101;
const MOD_REGISTER: u8 = 0b11;

/// The operands, sorted by where they go. Registers are given by their numbers.
#[derive(Default)]
struct Fields {
    reg: u8,
    vvvv: u8,
    /// The register in `rm`, or the base of the memory.
    base: u8,
    index: u8,
    memory: Option<Memory>,
    /// The last byte, if it holds a register.
    is4: Option<u8>,
    /// With its width.
    immediate: Option<(Operand, usize)>,
}

/// The form must fit the instruction. A segment prefix is left to the caller. `is_long` asks for
/// three bytes of VEX where two would do.
pub fn encode(
    mode: Mode,
    form: &Form,
    instruction: &VectorInstruction,
    is_long: bool,
    code: &mut MachineCode,
) -> Result<()> {
    let fields = Fields::of(form, instruction);
    code.clear();
    match fields.memory.map(|memory| memory.address_size(mode)) {
        Some(Size::Word) => fail!("this instruction cannot take a 16-bit address"),
        Some(size) if size != mode.address_size() => code.bytes.push(ADDRESS_SIZE_PREFIX),
        _ => {}
    }
    match form.opcode.scheme {
        Scheme::Evex => code.bytes.extend(fields.evex_prefix(form, instruction)),
        _ => fields.write_vex_prefix(form, is_long, &mut code.bytes),
    }
    code.bytes.push(form.opcode.byte);
    if let Some(memory) = &fields.memory {
        let unit = form.displacement_unit(instruction.decorations.broadcast.is_some());
        fields.write_address(mode, form, memory, unit, &mut code.bytes);
    } else if form.has_modrm() {
        code.bytes.push(
            form.modrm
                .unwrap_or(pack(MOD_REGISTER, fields.reg, fields.base)),
        );
    }
    let address_end = code.bytes.len();
    code.bytes.extend(fields.is4);
    if let Some((operand, width)) = fields.immediate {
        let value = match operand {
            Operand::Immediate(value) => value.into(),
            Operand::Immediate64(value) => value,
            _ => 0,
        };
        code.bytes.extend(&value.to_le_bytes()[..width]);
        if let Operand::Address(target, addend) = operand {
            code.add_fixup(
                address_end..address_end + width,
                RelocationKind::Absolute,
                target,
                addend,
            );
        }
    }
    if let Some(memory) = fields.memory
        && let Some(target) = memory.target
    {
        let kind = RelocationKind::of_displacement(mode, &memory);
        code.add_fixup(
            address_end - 4..address_end,
            kind,
            target,
            memory.displacement,
        );
    }
    Ok(())
}

impl Fields {
    fn of(form: &Form, instruction: &VectorInstruction) -> Self {
        let mut fields = Self {
            reg: form.fixed_reg.unwrap_or(0),
            base: form.fixed_rm.unwrap_or(0),
            ..Self::default()
        };
        for (slot, operand) in form.slots.iter().zip(instruction.operands) {
            match (slot.field, operand) {
                (_, Operand::None) => {}
                (Field::Reg, Operand::Register(register)) => fields.reg = register.number(),
                (Field::Vvvv, Operand::Register(register)) => fields.vvvv = register.number(),
                (Field::Is4, Operand::Register(register)) => {
                    fields.is4 = Some(register.number() << 4)
                }
                (_, Operand::Register(register)) => fields.base = register.number(),
                (_, Operand::Memory(memory)) => {
                    fields.base = if memory.is_relative() {
                        0
                    } else {
                        memory.base.number()
                    };
                    fields.index = memory.index.number();
                    fields.memory = Some(memory);
                }
                (Field::Immediate4, Operand::Immediate(value)) => {
                    fields.is4 = fields.is4.map(|byte| byte | value as u8)
                }
                (Field::Immediate32, _) => fields.immediate = Some((operand, 4)),
                _ => fields.immediate = Some((operand, 1)),
            }
        }
        fields
    }

    /// `~R ~X ~B`, in the top three bits. Without memory, EVEX uses X for bit 4 of the register.
    fn extensions(&self) -> u8 {
        let x = bit(self.index, 3) | bit(self.base, 4);
        (0b111 ^ (bit(self.reg, 3) << 2 | x << 1 | bit(self.base, 3))) << 5
    }

    /// `W ~vvvv 0 pp`
    fn operand_byte(&self, form: &Form) -> u8 {
        u8::from(form.w) << 7 | (!self.vvvv & 0xf) << 3 | form.opcode.prefix
    }

    fn write_vex_prefix(&self, form: &Form, is_long: bool, bytes: &mut Vec<u8>) {
        const NOT_R: u8 = 0x80;
        /// What the two-byte prefix implies: no X, no B, and the map `0f`.
        const IMPLIED: u8 = 0b0110_0001;
        let first = self.extensions() | form.opcode.map;
        let second = self.operand_byte(form) | form.length << 2;
        if form.opcode.scheme == Scheme::Xop {
            bytes.extend([0x8f, first, second]);
        } else if is_long || form.w || first & !NOT_R != IMPLIED {
            bytes.extend([0xc4, first, second]);
        } else {
            bytes.extend([0xc5, first & NOT_R | second]);
        }
    }

    fn evex_prefix(&self, form: &Form, instruction: &VectorInstruction) -> [u8; 4] {
        let decorations = instruction.decorations;
        // A rounding mode takes the place of the length.
        let length = match decorations.rounding {
            None => form.length,
            Some(RoundingControl::None) => 0,
            Some(rounding) => rounding as u8 - RoundingControl::RoundToNearest as u8,
        };
        let b = u8::from(decorations.broadcast.is_some() || decorations.rounding.is_some());
        let v = bit(self.vvvv, 4) | bit(self.index, 4);
        [
            0x62,
            self.extensions() | bit(!self.reg, 4) << 4 | form.opcode.map,
            self.operand_byte(form) | 1 << 2,
            u8::from(decorations.is_zeroing) << 7
                | length << 5
                | b << 4
                | (v ^ 1) << 3
                | decorations.mask.number(),
        ]
    }

    /// Writes the ModR/M and SIB bytes and the displacement. A short one counts in `unit`s.
    fn write_address(
        &self,
        mode: Mode,
        form: &Form,
        memory: &Memory,
        unit: i32,
        bytes: &mut Vec<u8>,
    ) {
        let has_base = memory.base != Register::None && !memory.is_relative();
        let base = if has_base { self.base & 7 } else { NO_BASE };
        let mut displacement = memory.displacement;
        let (modifier, width) = if !has_base {
            (0, 4)
        } else if memory.target.is_some() {
            (2, 4)
        } else if displacement == 0 && base != NO_BASE {
            (0, 0)
        } else if displacement % unit == 0 && i8::try_from(displacement / unit).is_ok() {
            displacement /= unit;
            (1, 1)
        } else {
            (2, 4)
        };
        // In 64-bit code, a displacement without a SIB byte would be relative.
        let needs_sib = memory.index != Register::None
            || base == SIB
            || form.has_field(Field::SibMemory)
            || (mode == Mode::Bits64 && memory.is_absolute());
        if needs_sib {
            let index = if memory.index == Register::None {
                SIB
            } else {
                self.index
            };
            bytes.extend([
                pack(modifier, self.reg, SIB),
                pack(memory.scale.ilog2() as u8, index, base),
            ]);
        } else {
            bytes.push(pack(modifier, self.reg, base));
        }
        bytes.extend(&displacement.to_le_bytes()[..width]);
    }
}

/// A ModR/M or SIB byte: fields of two, three and three bits.
fn pack(top: u8, middle: u8, bottom: u8) -> u8 {
    top << 6 | (middle & 7) << 3 | bottom & 7
}

fn bit(number: u8, index: u8) -> u8 {
    number >> index & 1
}
