//! Decodes an instruction with a VEX, XOP or EVEX prefix, which iced is built without, into one
//! that iced's formatters can print. `encode::vector` has the table and the layout of the bytes.

use std::sync::LazyLock;

use iced_x86::{CodeSize, Decoder, DecoderOptions, Instruction, OpKind, RoundingControl};
use rustc_hash::FxHashMap;

use crate::encode::vector::form::{self, Bank, Field, Form, Opcode, Scheme, flag};
use crate::{Mode, Register};

const ROUNDINGS: [RoundingControl; 4] = [
    RoundingControl::RoundToNearest,
    RoundingControl::RoundDown,
    RoundingControl::RoundUp,
    RoundingControl::RoundTowardZero,
];

/// What the prefix and the ModR/M byte say, with no bit inverted any more.
struct Head {
    opcode: Opcode,
    w: bool,
    length: u8,
    /// R, X and B, as in a REX prefix.
    rex: u8,
    /// EVEX's R' and V', each as bit 4 of a register's number.
    high_reg: u8,
    high_vvvv: u8,
    vvvv: u8,
    /// The last byte of EVEX, for the mask and the bits z and b.
    decorations: u8,
    modrm: Option<u8>,
}

/// Gives `None` if the bytes do not start with such an instruction.
pub fn decode(mode: Mode, bytes: &[u8], address: u64) -> Option<Instruction> {
    // Only a segment and the size of the address may come first.
    let prefix_count = bytes
        .iter()
        .take(2)
        .take_while(|byte| matches!(byte, 0x26 | 0x2e | 0x36 | 0x3e | 0x64 | 0x65 | 0x67))
        .count();
    let (prefixes, rest) = bytes.split_at(prefix_count);
    let (head, mut rest) = Head::parse(mode, rest)?;
    let form = head.form(mode)?;
    let mut instruction = Instruction::default();
    let mut sib = None;
    if head.has_memory() && form.has_modrm() {
        sib = rest.get(1).copied();
        instruction = head.address(mode, prefixes, &mut rest)?;
    } else if form.has_modrm() {
        rest = rest.get(1..)?;
    }
    instruction.set_code(form.code);
    instruction.set_code_size(if mode == Mode::Bits64 {
        CodeSize::Code64
    } else {
        CodeSize::Code32
    });
    head.set_operands(mode, form, sib, rest, &mut instruction)?;
    head.set_decorations(form, &mut instruction);

    let has_last_byte = form.has_field(Field::Is4) || form.has_field(Field::Immediate8);
    let immediate_bytes = if form.has_field(Field::Immediate32) {
        4
    } else {
        usize::from(has_last_byte)
    };
    instruction.set_len(bytes.len() - rest.len() + immediate_bytes);
    instruction.set_next_ip(address.wrapping_add(instruction.len() as u64));
    if matches!(instruction.memory_base(), Register::RIP | Register::EIP) {
        // iced holds such an operand as an absolute address.
        instruction.set_memory_displacement64(
            instruction
                .memory_displacement64()
                .wrapping_add(instruction.next_ip()),
        );
    }
    Some(instruction)
}

impl Head {
    /// Also gives the bytes after the opcode.
    fn parse(mode: Mode, bytes: &[u8]) -> Option<(Self, &[u8])> {
        // `first` is `~R ~X ~B map`, and `second` is `W ~vvvv L pp`.
        let (scheme, first, second, third, rest) = match *bytes {
            // In 32-bit code these are `lds`, `les` and `bound`, unless both top bits follow.
            [0xc4 | 0xc5 | 0x62, ..0xc0, ..] if mode == Mode::Bits32 => return None,
            [0xc5, only, ref rest @ ..] => (Scheme::Vex, only & 0x80 | 0x61, only & 0x7f, 0, rest),
            [0xc4, first, second, ref rest @ ..] => (Scheme::Vex, first, second, 0, rest),
            [0x8f, first, second, ref rest @ ..] => (Scheme::Xop, first, second, 0, rest),
            [0x62, first, second, third, ref rest @ ..] => {
                (Scheme::Evex, first, second, third, rest)
            }
            _ => return None,
        };
        let (&byte, rest) = rest.split_first()?;
        let mut head = Self {
            opcode: Opcode {
                scheme,
                map: first & 0x1f,
                prefix: second & 3,
                byte,
            },
            w: second & 0x80 != 0,
            length: second >> 2 & 1,
            rex: !first >> 5,
            high_reg: 0,
            high_vvvv: 0,
            vvvv: !second >> 3 & 0xf,
            decorations: third,
            modrm: rest.first().copied(),
        };
        if scheme == Scheme::Evex {
            head.opcode.map = first & 0xf;
            head.length = third >> 5 & 3;
            head.high_reg = !first & 0x10;
            head.high_vvvv = !third << 1 & 0x10;
        }
        if mode == Mode::Bits32 {
            (head.rex, head.high_reg, head.high_vvvv, head.vvvv) = (0, 0, 0, head.vvvv & 7);
        }
        Some((head, rest))
    }

    fn has_memory(&self) -> bool {
        self.modrm.is_some_and(|modrm| modrm < 0xc0)
    }

    /// With memory it means a broadcast, and without it a rounding mode or `{sae}`.
    fn has_b(&self) -> bool {
        self.decorations & 0x10 != 0
    }

    fn form(&self, mode: Mode) -> Option<&'static Form> {
        static BY_OPCODE: LazyLock<FxHashMap<Opcode, Vec<&Form>>> = LazyLock::new(|| {
            let mut forms = FxHashMap::<_, Vec<_>>::default();
            for form in form::all() {
                forms.entry(form.opcode).or_default().push(form);
            }
            forms
        });
        BY_OPCODE
            .get(&self.opcode)?
            .iter()
            .copied()
            .find(|form| self.fits(mode, form))
    }

    fn fits(&self, mode: Mode, form: &Form) -> bool {
        let ignores_w = form.has(flag::IGNORES_W)
            || (form.has(flag::IGNORES_W_IN_32_BITS) && mode == Mode::Bits32);
        let length_fits = if self.has_b() && !self.has_memory() {
            form.has(flag::CAN_ROUND | flag::CAN_SUPPRESS)
        } else {
            form.has(flag::IGNORES_LENGTH) || form.length == self.length
        };
        form.modes[mode as usize]
            && (ignores_w || form.w == self.w)
            && length_fits
            && (!form.has_modrm() || self.modrm_fits(form))
    }

    fn modrm_fits(&self, form: &Form) -> bool {
        let Some(modrm) = self.modrm else {
            return false;
        };
        let operand_fits = if self.has_memory() {
            let needs_sib = form.has_field(Field::VectorMemory) || form.has_field(Field::SibMemory);
            form.can_take_memory()
                && (!needs_sib || modrm & 7 == 0b100)
                && (!self.has_b() || form.element_size != 0)
        } else {
            !form.can_take_memory() || form.has_field(Field::RmOrMemory)
        };
        operand_fits
            && form.modrm.is_none_or(|fixed| fixed == modrm)
            && form.fixed_reg.is_none_or(|fixed| fixed == modrm >> 3 & 7)
            && form.fixed_rm.is_none_or(|fixed| fixed == modrm & 7)
    }

    /// Takes the ModR/M and SIB bytes and the displacement off `rest`. A plain `mov` has the same,
    /// so iced decodes them as one.
    fn address(&self, mode: Mode, prefixes: &[u8], rest: &mut &[u8]) -> Option<Instruction> {
        const MAX_ADDRESS_BYTES: usize = 6;
        let mut mov = prefixes.to_vec();
        if mode == Mode::Bits64 {
            mov.push(0x40 | self.rex);
        }
        mov.push(0x8b);
        let opcode_end = mov.len();
        mov.extend(rest.iter().take(MAX_ADDRESS_BYTES));
        let mut decoded = Decoder::new(mode.bitness(), &mov, DecoderOptions::NONE).decode();
        if decoded.is_invalid() {
            return None;
        }
        if matches!(decoded.memory_base(), Register::RIP | Register::EIP) {
            decoded.set_memory_displacement64(
                decoded
                    .memory_displacement64()
                    .wrapping_sub(decoded.next_ip()),
            );
        }
        *rest = &rest[decoded.len() - opcode_end..];
        Some(decoded)
    }

    fn set_operands(
        &self,
        mode: Mode,
        form: &Form,
        sib: Option<u8>,
        immediate: &[u8],
        instruction: &mut Instruction,
    ) -> Option<()> {
        let modrm = self.modrm.unwrap_or(0);
        let [r, x, b] = [2, 1, 0].map(|bit| (self.rex >> bit & 1) << 3);
        for (index, slot) in (0..).zip(form.slots) {
            let number = match slot.field {
                Field::Absent => {
                    // `vmaskmovdqu` stores at `%edi`.
                    if index == 0 && form.slots[1].field != Field::Absent {
                        instruction.set_op0_kind(if mode == Mode::Bits64 {
                            OpKind::MemorySegRDI
                        } else {
                            OpKind::MemorySegEDI
                        });
                    }
                    continue;
                }
                Field::Immediate4 | Field::Immediate8 => {
                    let mask = if slot.field == Field::Immediate4 {
                        0xf
                    } else {
                        0xff
                    };
                    instruction.set_op_kind(index, OpKind::Immediate8);
                    instruction.set_immediate8(immediate.first()? & mask);
                    continue;
                }
                Field::Immediate32 => {
                    instruction.set_op_kind(index, OpKind::Immediate32);
                    instruction.set_immediate32(u32::from_le_bytes(*immediate.first_chunk()?));
                    continue;
                }
                Field::Reg => modrm >> 3 & 7 | r | self.high_reg,
                Field::Vvvv => self.vvvv | self.high_vvvv,
                Field::Is4 if mode == Mode::Bits32 => immediate.first()? >> 4 & 7,
                Field::Is4 => immediate.first()? >> 4,
                Field::Rm | Field::RmOrMemory if !self.has_memory() => modrm & 7 | b | x << 1,
                _ => {
                    instruction.set_op_kind(index, OpKind::Memory);
                    if slot.field == Field::VectorMemory {
                        let number = sib? >> 3 & 7 | x | self.high_vvvv;
                        instruction
                            .set_memory_index(slot.bank.register(self.opcode.scheme, number));
                    }
                    continue;
                }
            };
            instruction.set_op_kind(index, OpKind::Register);
            instruction.set_op_register(index, slot.bank.register(self.opcode.scheme, number));
        }
        Some(())
    }

    fn set_decorations(&self, form: &Form, instruction: &mut Instruction) {
        let mask = self.decorations & 7;
        if mask != 0 {
            instruction.set_op_mask(Bank::Mask.register(Scheme::Evex, mask));
        }
        instruction.set_zeroing_masking(self.decorations & 0x80 != 0);
        if self.has_memory() && instruction.memory_displ_size() == 1 {
            let displacement = i64::from(instruction.memory_displacement32() as i8)
                * i64::from(form.displacement_unit(self.has_b()));
            instruction.set_memory_displacement64(displacement as u64);
        }
        if !self.has_b() {
            return;
        }
        if self.has_memory() {
            instruction.set_is_broadcast(true);
        } else if form.has(flag::CAN_ROUND) {
            instruction.set_rounding_control(ROUNDINGS[usize::from(self.length)]);
        } else {
            instruction.set_suppress_all_exceptions(true);
        }
    }
}
