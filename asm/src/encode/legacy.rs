//! Makes the bytes of an instruction that has no VEX, XOP or EVEX prefix, with iced's encoder.

use std::mem;
use std::ops::Range;

use iced_x86::{Code, OpKind};

use super::form::{Form, Slot};
use super::machine_code::MachineCode;
use crate::object::RelocationKind;
use crate::register::RegisterExt;
use crate::{Error, Memory, Mode, Operand, Register, Result, Size};

pub struct Encoder {
    mode: Mode,
    iced: iced_x86::Encoder,
}

impl Encoder {
    pub fn new(mode: Mode) -> Self {
        Self {
            mode,
            iced: iced_x86::Encoder::new(mode.bitness()),
        }
    }

    /// The form must fit the operands.
    #[inline]
    pub fn encode(
        &mut self,
        form: &Form,
        operands: &[Operand; 3],
        code: &mut MachineCode,
    ) -> Result<()> {
        code.clear();
        self.iced.set_buffer(mem::take(&mut code.bytes));
        let encoded = self.iced.encode(&self.for_iced(form, operands), 0);
        code.bytes = self.iced.take_buffer();
        encoded.map_err(|error| Error(format!("cannot encode this instruction: {error}")))?;
        for (slot, operand) in form.slots.iter().zip(operands) {
            let (kind, target, addend) = match *operand {
                Operand::Address(target, addend) if slot.kind == OpKind::Immediate32to64 => {
                    (RelocationKind::SignExtended, target, addend)
                }
                Operand::Address(target, addend) => (RelocationKind::Absolute, target, addend),
                Operand::Branch(target) => (RelocationKind::Relative, target, 0),
                Operand::Memory(memory) if let Some(target) = memory.target => {
                    let mut kind = RelocationKind::of_displacement(self.mode, &memory);
                    // These keep only the lower bits of the address, so its sign does not matter.
                    if kind == RelocationKind::SignExtended
                        && matches!(form.code, Code::Lea_r32_m | Code::Lea_r16_m)
                    {
                        kind = RelocationKind::Absolute;
                    }
                    (kind, target, memory.displacement)
                }
                Operand::Memory(memory) if memory.is_relative() => {
                    code.bytes[self.displacement_field()]
                        .copy_from_slice(&memory.displacement.to_le_bytes());
                    continue;
                }
                _ => continue,
            };
            let field = match operand {
                Operand::Memory(_) => self.displacement_field(),
                _ => self.immediate_field(form, slot),
            };
            code.add_fixup(field, kind, target, addend);
        }
        if (Code::D3NOW_Pi2fw_mm_mmm64..=Code::D3NOW_Pavgusb_mm_mmm64).contains(&form.code) {
            add_rex_to_3dnow(&operands[1], code);
        }
        Ok(())
    }

    /// Of the instruction that was just encoded.
    fn displacement_field(&self) -> Range<usize> {
        let offsets = self.iced.get_constant_offsets();
        offsets.displacement_offset()..offsets.displacement_offset() + offsets.displacement_size()
    }

    fn immediate_field(&self, form: &Form, slot: &Slot) -> Range<usize> {
        let offsets = self.iced.get_constant_offsets();
        let (offset, width) = if slot.kind == OpKind::Immediate8_2nd || is_selector(form, slot) {
            (offsets.immediate_offset2(), offsets.immediate_size2())
        } else {
            (offsets.immediate_offset(), offsets.immediate_size())
        };
        offset..offset + width
    }

    /// Addresses that are not known yet are encoded as 0, in the widest field that the form has for
    /// them.
    #[inline]
    fn for_iced(&self, form: &Form, operands: &[Operand; 3]) -> iced_x86::Instruction {
        let mut instruction = iced_x86::Instruction::default();
        instruction.set_code(form.code);
        for (index, (slot, operand)) in (0..).zip(form.slots.iter().zip(operands)) {
            if slot.is_unused() {
                break;
            }
            instruction.set_op_kind(index, self.in_mode(slot.kind));
            match *operand {
                // A shift that is written without a count shifts by 1.
                Operand::None if slot.kind == OpKind::Immediate8 => instruction.set_immediate8(1),
                // `xlat` reads the table at `%ebx` or `%rbx`.
                Operand::None if slot.kind == OpKind::Memory => {
                    instruction.set_memory_base(self.mode.address_register(Register::EBX));
                    instruction.set_memory_index(Register::AL);
                }
                Operand::None => instruction.set_op_register(index, slot.implied),
                Operand::Register(register) => instruction.set_op_register(index, register),
                Operand::Immediate(value) if is_selector(form, slot) => {
                    instruction.set_far_branch_selector(value as u16)
                }
                Operand::Immediate(value) if form.is_far => {
                    instruction.set_far_branch32(value as u32)
                }
                Operand::Immediate(both) if form.code == Code::Insertq_xmm_xmm_imm8_imm8 => {
                    instruction.set_immediate8(both as u8);
                    instruction.set_op3_kind(OpKind::Immediate8_2nd);
                    instruction.set_immediate8_2nd((both >> 8) as u8);
                }
                Operand::Immediate(value) => instruction.set_immediate_i32(index, value),
                Operand::Immediate64(value) => instruction.set_immediate_i64(index, value),
                Operand::Address(..) | Operand::Branch(_) => {}
                Operand::Memory(ref memory) => {
                    instruction.set_op_kind(index, OpKind::Memory);
                    set_memory(&mut instruction, self.mode, memory);
                }
            }
        }
        instruction
    }

    /// The table has the 32-bit kind for the forms that both modes share.
    #[inline]
    fn in_mode(&self, kind: OpKind) -> OpKind {
        if self.mode == Mode::Bits32 {
            return kind;
        }
        match kind {
            OpKind::MemorySegESI => OpKind::MemorySegRSI,
            OpKind::MemorySegEDI => OpKind::MemorySegRDI,
            OpKind::MemoryESEDI => OpKind::MemoryESRDI,
            OpKind::NearBranch32 => OpKind::NearBranch64,
            _ => kind,
        }
    }
}

/// iced leaves it out, and so would address `%rax` for `%r8`.
fn add_rex_to_3dnow(source: &Operand, code: &mut MachineCode) {
    const REX: u8 = 0x40;
    const ESCAPE: u8 = 0x0f;
    let Operand::Memory(memory) = source else {
        return;
    };
    let bits = u8::from(memory.index.number() >= 8) << 1 | u8::from(memory.base.number() >= 8);
    if bits != 0
        && let Some(opcode) = code.bytes.iter().position(|&byte| byte == ESCAPE)
    {
        code.replace(opcode..opcode, [REX | bits].into_iter());
    }
}

/// Whether the slot is for the segment of a far pointer.
#[inline]
fn is_selector(form: &Form, slot: &Slot) -> bool {
    form.is_far && slot.kind == OpKind::Immediate8_2nd
}

#[inline]
fn set_memory(instruction: &mut iced_x86::Instruction, mode: Mode, memory: &Memory) {
    let address_size = memory.address_size(mode);
    instruction.set_memory_base(memory.base);
    if memory.index != Register::None {
        instruction.set_memory_index(memory.index);
        instruction.set_memory_index_scale(memory.scale.into());
    }
    instruction.set_segment_prefix(memory.segment);
    // iced would take a relative displacement for an absolute address, so that one is stored later.
    if memory.target.is_none() && !memory.is_relative() {
        let displacement = match address_size {
            Size::Dword => u64::from(memory.displacement as u32),
            _ => i64::from(memory.displacement) as u64,
        };
        instruction.set_memory_displacement64(displacement);
    }
    // iced widens a size of 1 where the displacement needs it. It calls the wide one by the size of
    // an address, though in 64-bit code the field has 4 bytes.
    let is_wide = memory.target.is_some() || memory.base == Register::None || memory.is_relative();
    instruction.set_memory_displ_size(if is_wide {
        address_size as u32
    } else {
        u32::from(memory.displacement != 0)
    });
}
