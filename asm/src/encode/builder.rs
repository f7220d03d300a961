//! A section under construction. Both the compiler's items and assembly text are encoded through
//! it.
//!
//! Everything but jumps and padding is encoded at once, with zeros and a [`Fixup`] wherever an
//! address is not known. Jumps and padding become [`Fragment`]s, so until
//! [`SectionBuilder::finish`] has relaxed them, whatever refers to a point in the section holds a
//! [`Position`], not an offset.

use super::cache;
use super::fragment::{Fragment, FragmentKind, Jump, LONG_JCC, Padding, Position};
use super::machine_code::{Fixup, MachineCode};
use super::relax::Layout;
use crate::object::{Cfi, Contents, LineRow, RelocationKind};
use crate::{Condition, Mnemonic, Mode, Result, Target, fail};

/// Offsets then fit an `i32`.
const MAX_SECTION_SIZE: u64 = i32::MAX as u64;

pub struct SectionBuilder {
    mode: Mode,

    /// The fixed bytes: all but the fragments.
    bytes: Vec<u8>,
    /// In a section that takes no room in the file, the count of its zeros. `bytes` then stays
    /// empty.
    zeros: Option<u64>,
    fragments: Vec<Fragment>,
    /// An upper bound on the total length of the fragments.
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
    pub fn new(mode: Mode, holds_only_zeros: bool, capacity: usize) -> Self {
        Self {
            mode,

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
    pub fn holds_only_zeros(&self) -> bool {
        self.zeros.is_some()
    }

    #[inline]
    fn expect_contents(&self) -> Result<()> {
        if self.holds_only_zeros() {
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

    /// Adds a data field that is to hold `target + addend`.
    pub fn field(&mut self, width: u8, target: Target, addend: i32) -> Result<()> {
        self.expect_contents()?;
        self.fixups.push(Fixup {
            at: self.position(),
            width,
            offset_in_instruction: 0,
            kind: RelocationKind::Absolute,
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
        // With no fragment before it, the offset is final and the padding is known.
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

    #[inline]
    pub(super) fn cached(&mut self, bytes: &cache::Bytes) -> Result<()> {
        self.expect_contents()?;
        let end = self.bytes.len() + usize::from(bytes.length);
        self.bytes.extend_from_slice(&bytes.padded);
        self.bytes.truncate(end);
        Ok(())
    }

    #[inline]
    pub fn instruction(&mut self, code: &MachineCode) -> Result<()> {
        let start = self.position();
        for fixup in &code.fixups {
            let bytes = start.bytes + u32::from(fixup.offset_in_instruction);
            self.fixups.push(fixup.placed(Position { bytes, ..start }));
        }
        self.encoded(&code.bytes)
    }

    /// Whether [`Self::branch`] takes it.
    pub fn is_branch(mnemonic: Mnemonic) -> bool {
        matches!(mnemonic, Mnemonic::Call | Mnemonic::Jmp) || Condition::of_jump(mnemonic).is_some()
    }

    /// Adds a direct jump or call, and tells whether it was one of those. The section must be able
    /// to hold code.
    #[inline]
    pub fn branch(&mut self, mnemonic: Mnemonic, target: Target) -> bool {
        const CALL: [u8; 5] = [0xe8, 0, 0, 0, 0];
        if mnemonic == Mnemonic::Call {
            let at = Position {
                bytes: self.position().bytes + 1,
                ..self.position()
            };
            self.fixups.push(self.branch_fixup(at, 1, target));
            self.bytes.extend_from_slice(&CALL);
            return true;
        }
        let condition = Condition::of_jump(mnemonic);
        if condition.is_none() && mnemonic != Mnemonic::Jmp {
            return false;
        }
        let jump = Jump {
            condition,
            target,
            local_target: None,
        };
        self.push_fragment(FragmentKind::Jump(jump), LONG_JCC);
        true
    }

    /// For the 32-bit displacement that ends a call or a long jump, and counts from that end.
    fn branch_fixup<At>(&self, at: At, offset_in_instruction: u8, target: Target) -> Fixup<At> {
        let kind = match self.mode {
            Mode::Bits32 => RelocationKind::Relative,
            Mode::Bits64 => RelocationKind::Plt,
        };
        Fixup {
            at,
            width: 4,
            offset_in_instruction,
            kind,
            target,
            addend: -4,
        }
    }

    /// Lays the section out. If a jump's target is in this section, `locate` gives its position and
    /// an addend.
    pub fn finish(
        mut self,
        mut locate: impl FnMut(Target) -> Option<(Position, i32)>,
    ) -> Result<Finished> {
        self.expect_room(0)?;
        for fragment in &mut self.fragments {
            if let FragmentKind::Jump(jump) = &mut fragment.kind {
                jump.local_target = locate(jump.target);
            }
        }
        let layout = Layout::relax(&self.fragments);
        let size = layout.offset(self.position());
        let mut fixups: Vec<_> = self
            .fixups
            .iter()
            .map(|fixup| fixup.placed(layout.offset(fixup.at)))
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
            rows: layout.offsets(self.rows),
            cfis: layout.offsets(self.cfis),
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
                    let target = jump.local_target.map(|(position, addend)| {
                        layout.offset(position).wrapping_add_signed(addend)
                    });
                    jump.write(length, target, &mut bytes);
                    if target.is_none() {
                        let field = bytes.len() as u32 - 4;
                        fixups.push(self.branch_fixup(field, length as u8 - 4, jump.target));
                    }
                }
            }
        }
        bytes.extend_from_slice(&self.bytes[copied..]);
        bytes
    }
}
