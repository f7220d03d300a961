//! A section under construction. Both the compiler's items and assembly text are encoded through it.
//!
//! Everything but jumps and padding is encoded at once. Those two leave gaps, which `finish` fills.

use std::mem;

use iced_x86::Encoder;

use super::form::Form;
use super::relax::{Gap, GapKind, Jump, Layout, Mark, Padding};
use crate::object::{Contents, Row, Unwind};
use crate::{Condition, Error, Instruction, Mnemonic, Operand, Result, Target, fail};

/// Offsets then fit an `i32`.
const MAX_SECTION: u64 = i32::MAX as u64;

/// A field of zeros that is to hold an address.
#[derive(Clone, Copy, Debug)]
pub struct Fixup<At> {
    pub at: At,
    pub width: u8,
    /// How many bytes of its instruction come before the field.
    pub lead: u8,
    /// Whether the field's own address is to be subtracted.
    pub is_relative: bool,
    pub target: Target,
    pub addend: i32,
}

pub struct Builder {
    encoder: Encoder,
    bytes: Vec<u8>,
    /// In a section that takes no room in the file, the count of its zeros. `bytes` then stays empty.
    zeros: Option<u64>,
    gaps: Vec<Gap>,
    /// An upper bound on the total length of the gaps.
    slack: u64,
    alignment: u32,
    fixups: Vec<Fixup<Mark>>,
    rows: Vec<(Mark, Row)>,
    unwinds: Vec<(Mark, Unwind)>,
}

pub struct Finished {
    pub contents: Contents,
    pub fixups: Vec<Fixup<u32>>,
    pub layout: Layout,
}

impl Builder {
    pub fn new(holds_only_zeros: bool, capacity: usize) -> Self {
        Self {
            encoder: Encoder::new(32),
            bytes: Vec::with_capacity(capacity),
            zeros: holds_only_zeros.then_some(0),
            gaps: Vec::new(),
            slack: 0,
            alignment: 1,
            fixups: Vec::new(),
            rows: Vec::new(),
            unwinds: Vec::new(),
        }
    }

    #[inline]
    pub fn mark(&self) -> Mark {
        Mark {
            bytes: self.settled() as u32,
            gaps: self.gaps.len() as u32,
        }
    }

    #[inline]
    fn settled(&self) -> u64 {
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
        if length.saturating_add(self.settled() + self.slack) > MAX_SECTION {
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
            at: self.mark(),
            width,
            lead: 0,
            is_relative: false,
            target,
            addend,
        });
        self.repeat(&[0], width.into())
    }

    pub fn align(&mut self, padding: Padding) -> Result<()> {
        self.alignment = self.alignment.max(padding.alignment);
        if !self.gaps.is_empty() {
            self.push_gap(GapKind::Padding(padding), padding.alignment);
            return Ok(());
        }
        let length = padding.length_at(self.mark().bytes);
        if self.zeros.is_some() {
            return self.repeat(&[0], length.into());
        }
        padding.write(length, &mut self.bytes);
        Ok(())
    }

    fn push_gap(&mut self, kind: GapKind, max_length: u32) {
        self.gaps.push(Gap {
            bytes: self.mark().bytes,
            kind,
        });
        self.slack += u64::from(max_length);
    }

    pub fn row(&mut self, row: Row) {
        self.rows.push((self.mark(), row));
    }

    pub fn unwind(&mut self, unwind: Unwind) {
        self.unwinds.push((self.mark(), unwind));
    }

    /// Adds an instruction whose bytes are known.
    #[inline]
    pub fn encoded(&mut self, bytes: &[u8]) -> Result<()> {
        self.expect_contents()?;
        self.bytes.extend_from_slice(bytes);
        Ok(())
    }

    pub fn bytes_since(&self, mark: Mark) -> &[u8] {
        &self.bytes[mark.bytes as usize..]
    }

    /// Adds a direct jump or call, and tells whether it was one of those. The section must be able to hold code.
    #[inline]
    pub fn branch(&mut self, mnemonic: Mnemonic, target: Target) -> bool {
        const CALL: [u8; 5] = [0xe8, 0, 0, 0, 0];
        if mnemonic == Mnemonic::Call {
            let at = Mark {
                bytes: self.mark().bytes + 1,
                ..self.mark()
            };
            self.fixups.push(Fixup {
                at,
                width: 4,
                lead: 1,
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
            self.push_gap(
                GapKind::Jump(Jump {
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
        let start = self.mark();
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
    fn fix_operand(&mut self, start: Mark, operand: &Operand, target: Target, addend: i32) {
        let offsets = self.encoder.get_constant_offsets();
        let (lead, width) = match operand {
            Operand::Memory(_) => (offsets.displacement_offset(), offsets.displacement_size()),
            _ => (offsets.immediate_offset(), offsets.immediate_size()),
        };
        self.bytes[start.bytes as usize + lead..][..width].fill(0);
        let is_relative = matches!(operand, Operand::Branch(_));
        let addend = if is_relative { -(width as i32) } else { addend };
        let at = Mark {
            bytes: start.bytes + lead as u32,
            ..start
        };
        self.fixups.push(Fixup {
            at,
            width: width as u8,
            lead: lead as u8,
            is_relative,
            target,
            addend,
        });
    }

    /// `locate` gives the place, with an addend, of a jump's target that is in this section.
    pub fn finish(
        mut self,
        mut locate: impl FnMut(Target) -> Option<(Mark, i32)>,
    ) -> Result<Finished> {
        self.expect_room(0)?;
        for gap in &mut self.gaps {
            if let GapKind::Jump(jump) = &mut gap.kind {
                jump.place = locate(jump.target);
            }
        }
        let layout = Layout::new(&self.gaps);
        let size = layout.offset(self.mark());
        let mut fixups: Vec<_> = (self.fixups.iter())
            .map(
                |&Fixup {
                     at,
                     width,
                     lead,
                     is_relative,
                     target,
                     addend,
                 }| Fixup {
                    at: layout.offset(at),
                    width,
                    lead,
                    is_relative,
                    target,
                    addend,
                },
            )
            .collect();
        if !self.gaps.is_empty() {
            self.bytes = self.fill_gaps(&layout, &mut fixups);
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
                .map(|(mark, row)| (layout.offset(mark), row))
                .collect(),
            unwinds: self
                .unwinds
                .into_iter()
                .map(|(mark, unwind)| (layout.offset(mark), unwind))
                .collect(),
        };
        Ok(Finished {
            contents,
            fixups,
            layout,
        })
    }

    /// Gives the section's bytes, and adds a fixup for each jump that leaves it.
    fn fill_gaps(&self, layout: &Layout, fixups: &mut Vec<Fixup<u32>>) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(layout.offset(self.mark()) as usize);
        let mut copied = 0;
        for (index, gap) in self.gaps.iter().enumerate() {
            bytes.extend_from_slice(&self.bytes[copied..gap.bytes as usize]);
            copied = gap.bytes as usize;
            let length = layout.length(index);
            match &gap.kind {
                GapKind::Padding(padding) => padding.write(length, &mut bytes),
                GapKind::Jump(jump) => {
                    jump.write(length, layout, &mut bytes);
                    if jump.place.is_none() {
                        let (at, lead) = (bytes.len() as u32 - 4, length as u8 - 4);
                        fixups.push(Fixup {
                            at,
                            width: 4,
                            lead,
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
