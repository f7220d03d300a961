//! A section under construction. Both the compiler's items and assembly text are encoded through it.
//!
//! Everything but jumps and padding is encoded at once. Those two leave gaps, which `finish` fills.

use std::mem;

use iced_x86::Encoder;

use super::form::Form;
use super::relax::{Fragment, FragmentKind, Jump, Layout, Padding, Position};
use crate::object::{Cfi, Contents, LineRow};
use crate::{Condition, Error, Instruction, Mnemonic, Operand, Result, Target, fail};

/// Offsets then fit an `i32`.
const MAX_SECTION_SIZE: u64 = i32::MAX as u64;

/// A field of zeros that is to hold an address.
#[derive(Clone, Copy, Debug)]
pub struct Fixup<At> {
    pub at: At,
    pub width: u8,
    /// How many bytes of its instruction come before the field.
    pub offset_in_instruction: u8,
    /// Whether the field's own address is to be subtracted.
    pub is_relative: bool,
    pub target: Target,
    pub addend: i32,
}

pub struct SectionBuilder {
    encoder: Encoder,
    bytes: Vec<u8>,
    /// In a section that takes no room in the file, the count of its zeros. `bytes` then stays empty.
    zeros: Option<u64>,
    fragments: Vec<Fragment>,
    /// An upper bound on the total length of the gaps.
    max_fragment_bytes: u64,
    alignment: u32,
    fixups: Vec<Fixup<Position>>,
    rows: Vec<(Position, LineRow)>,
    cfis: Vec<(Position, Cfi)>,
}

pub struct Finished {
    pub contents: Contents,
    pub fixups: Vec<Fixup<u32>>,
    pub layout: Layout,
}

impl SectionBuilder {
    pub fn new(holds_only_zeros: bool, capacity: usize) -> Self {
        Self {
            encoder: Encoder::new(32),
            bytes: Vec::with_capacity(capacity),
            zeros: holds_only_zeros.then_some(0),
            fragments: Vec::new(),
            max_fragment_bytes: 0,
            alignment: 1,
            fixups: Vec::new(),
            rows: Vec::new(),
            cfis: Vec::new(),
        }
    }

    #[inline]
    pub fn position(&self) -> Position {
        Position {
            bytes: self.fixed_size() as u32,
            fragments: self.fragments.len() as u32,
        }
    }

    #[inline]
    fn fixed_size(&self) -> u64 {
        self.zeros.unwrap_or(self.bytes.len() as u64)
    }

    #[inline]
    fn expect_contents(&self) -> Result<()> {
        if self.zeros.is_some() {
            fail!("this section can hold only zeros");
        }
        Ok(())
    }

    fn expect_room(&self, length: u64) -> Result<()> {
        if length.saturating_add(self.fixed_size() + self.max_fragment_bytes) > MAX_SECTION_SIZE {
            fail!("the section would be larger than 2 GB");
        }
        Ok(())
    }

    pub fn repeat(&mut self, pattern: &[u8], count: u64) -> Result<()> {
        let length = count.saturating_mul(pattern.len() as u64);
        self.expect_room(length)?;
        match &mut self.zeros {
            Some(zeros) if pattern.iter().all(|&byte| byte == 0) => *zeros += length,
            _ => {
                self.expect_contents()?;
                self.bytes
                    .extend(pattern.iter().cycle().take(length as usize));
            }
        }
        Ok(())
    }

    pub fn field(&mut self, width: u8, target: Target, addend: i32) -> Result<()> {
        self.expect_contents()?;
        self.fixups.push(Fixup {
            at: self.position(),
            width,
            offset_in_instruction: 0,
            is_relative: false,
            target,
            addend,
        });
        self.repeat(&[0], width.into())
    }

    pub fn align(&mut self, padding: Padding) -> Result<()> {
        self.alignment = self.alignment.max(padding.alignment);
        if !self.fragments.is_empty() {
            self.push_fragment(FragmentKind::Padding(padding), padding.alignment);
            return Ok(());
        }
        let length = padding.length_at(self.position().bytes);
        if self.zeros.is_some() {
            return self.repeat(&[0], length.into());
        }
        padding.write(length, &mut self.bytes);
        Ok(())
    }

    fn push_fragment(&mut self, kind: FragmentKind, max_length: u32) {
        self.fragments.push(Fragment {
            bytes: self.position().bytes,
            kind,
        });
        self.max_fragment_bytes += u64::from(max_length);
    }

    pub fn row(&mut self, row: LineRow) {
        self.rows.push((self.position(), row));
    }

    pub fn cfi(&mut self, cfi: Cfi) {
        self.cfis.push((self.position(), cfi));
    }

    /// Adds an instruction whose bytes are known.
    #[inline]
    pub fn encoded(&mut self, bytes: &[u8]) -> Result<()> {
        self.expect_contents()?;
        self.bytes.extend_from_slice(bytes);
        Ok(())
    }

    pub fn bytes_since(&self, position: Position) -> &[u8] {
        &self.bytes[position.bytes as usize..]
    }

    /// Adds a direct jump or call, and tells whether it was one of those. The section must be able to hold code.
    #[inline]
    pub fn branch(&mut self, mnemonic: Mnemonic, target: Target) -> bool {
        const CALL: [u8; 5] = [0xe8, 0, 0, 0, 0];
        if mnemonic == Mnemonic::Call {
            let at = Position {
                bytes: self.position().bytes + 1,
                ..self.position()
            };
            self.fixups.push(Fixup {
                at,
                width: 4,
                offset_in_instruction: 1,
                is_relative: true,
                target,
                addend: -4,
            });
            self.bytes.extend_from_slice(&CALL);
            return true;
        }
        let condition = Condition::of_jump(mnemonic);
        let is_jump = condition.is_some() || mnemonic == Mnemonic::Jmp;
        if is_jump {
            self.push_fragment(
                FragmentKind::Jump(Jump {
                    condition,
                    target,
                    place: None,
                }),
                6,
            );
        }
        is_jump
    }

    /// The form must fit the instruction.
    #[inline]
    pub fn instruction(&mut self, form: &Form, instruction: &Instruction) -> Result<()> {
        self.expect_contents()?;
        if let Operand::Branch(target) = instruction.operands[0]
            && self.branch(instruction.mnemonic, target)
        {
            return Ok(());
        }
        let start = self.position();
        self.encoder.set_buffer(mem::take(&mut self.bytes));
        let encoded = self
            .encoder
            .encode(&form.with_operands(&instruction.operands), 0);
        self.bytes = self.encoder.take_buffer();
        encoded.map_err(|error| Error(format!("cannot encode this instruction: {error}")))?;
        for operand in &instruction.operands {
            match *operand {
                Operand::Address(target, addend) => {
                    self.fix_operand(start, operand, target, addend)
                }
                Operand::Branch(target) => self.fix_operand(start, operand, target, 0),
                Operand::Memory(memory) if let Some(target) = memory.target => {
                    self.fix_operand(start, operand, target, memory.displacement);
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Notes the field of the instruction just encoded that is to hold the target's address.
    fn fix_operand(&mut self, start: Position, operand: &Operand, target: Target, addend: i32) {
        let offsets = self.encoder.get_constant_offsets();
        let (offset_in_instruction, width) = match operand {
            Operand::Memory(_) => (offsets.displacement_offset(), offsets.displacement_size()),
            _ => (offsets.immediate_offset(), offsets.immediate_size()),
        };
        self.bytes[start.bytes as usize + offset_in_instruction..][..width].fill(0);
        let is_relative = matches!(operand, Operand::Branch(_));
        let addend = if is_relative { -(width as i32) } else { addend };
        let at = Position {
            bytes: start.bytes + offset_in_instruction as u32,
            ..start
        };
        self.fixups.push(Fixup {
            at,
            width: width as u8,
            offset_in_instruction: offset_in_instruction as u8,
            is_relative,
            target,
            addend,
        });
    }

    /// `locate` gives the place, with an addend, of a jump's target that is in this section.
    pub fn finish(
        mut self,
        mut locate: impl FnMut(Target) -> Option<(Position, i32)>,
    ) -> Result<Finished> {
        self.expect_room(0)?;
        for fragment in &mut self.fragments {
            if let FragmentKind::Jump(jump) = &mut fragment.kind {
                jump.place = locate(jump.target);
            }
        }
        let layout = Layout::new(&self.fragments);
        let size = layout.offset(self.position());
        let mut fixups: Vec<_> = (self.fixups.iter())
            .map(
                |&Fixup {
                     at,
                     width,
                     offset_in_instruction,
                     is_relative,
                     target,
                     addend,
                 }| Fixup {
                    at: layout.offset(at),
                    width,
                    offset_in_instruction,
                    is_relative,
                    target,
                    addend,
                },
            )
            .collect();
        if !self.fragments.is_empty() {
            self.bytes = self.write_fragments(&layout, &mut fixups);
            fixups.sort_by_key(|fixup| fixup.at);
        }
        let contents = Contents {
            bytes: self.bytes,
            size,
            alignment: self.alignment,
            relocations: Vec::new(),
            rows: self
                .rows
                .into_iter()
                .map(|(position, row)| (layout.offset(position), row))
                .collect(),
            cfis: self
                .cfis
                .into_iter()
                .map(|(position, cfi)| (layout.offset(position), cfi))
                .collect(),
        };
        Ok(Finished {
            contents,
            fixups,
            layout,
        })
    }

    /// Gives the section's bytes, and adds a fixup for each jump that leaves it.
    fn write_fragments(&self, layout: &Layout, fixups: &mut Vec<Fixup<u32>>) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(layout.offset(self.position()) as usize);
        let mut copied = 0;
        for (index, fragment) in self.fragments.iter().enumerate() {
            bytes.extend_from_slice(&self.bytes[copied..fragment.bytes as usize]);
            copied = fragment.bytes as usize;
            let length = layout.length(index);
            match &fragment.kind {
                FragmentKind::Padding(padding) => padding.write(length, &mut bytes),
                FragmentKind::Jump(jump) => {
                    jump.write(length, layout, &mut bytes);
                    if jump.place.is_none() {
                        let (at, offset_in_instruction) =
                            (bytes.len() as u32 - 4, length as u8 - 4);
                        fixups.push(Fixup {
                            at,
                            width: 4,
                            offset_in_instruction,
                            is_relative: true,
                            target: jump.target,
                            addend: -4,
                        });
                    }
                }
            }
        }
        bytes.extend_from_slice(&self.bytes[copied..]);
        bytes
    }
}
