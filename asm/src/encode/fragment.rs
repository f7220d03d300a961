//! Decides the lengths of a section's gaps: the jumps, which are short where they can be, and the padding.
//!
//! Jumps start short and only grow. Each pass is GNU as's, guesses included, so that both reach the same layout.
//! A chain of jumps can be built in which each pass lengthens only one; to stay linear we then lengthen them all.

use crate::{Condition, Target};

const MAX_PASSES: usize = 32;
const SHORT_JUMP: u32 = 2;

/// A place in a section whose gaps have no lengths yet: after so many settled bytes and so many gaps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position {
    pub bytes: u32,
    pub fragments: u32,
}

pub struct Fragment {
    /// How many settled bytes come before it.
    pub bytes: u32,
    pub kind: FragmentKind,
}

pub enum FragmentKind {
    Jump(Jump),
    Padding(Padding),
}

pub struct Jump {
    pub condition: Option<Condition>,
    pub target: Target,
    /// Where the target is, with an addend, if that is in this section.
    pub place: Option<(Position, i32)>,
}

#[derive(Clone, Copy)]
pub struct Padding {
    pub alignment: u32,
    pub max_skip: u32,
    /// `None` for no-ops.
    pub fill: Option<u8>,
}

impl Jump {
    fn long_length(&self) -> u32 {
        if self.condition.is_some() { 6 } else { 5 }
    }

    /// Writes the jump, with a displacement of 0 if its place is not known.
    pub fn write(&self, length: u32, layout: &Layout, bytes: &mut Vec<u8>) {
        let end = bytes.len() as u32 + length;
        let displacement = self.place.map_or(0, |(position, addend)| {
            layout
                .offset(position)
                .wrapping_add_signed(addend)
                .wrapping_sub(end)
        });
        let [a, b, c, d] = displacement.to_le_bytes();
        match (self.condition, length) {
            (None, SHORT_JUMP) => bytes.extend([0xeb, a]),
            (None, _) => bytes.extend([0xe9, a, b, c, d]),
            (Some(condition), SHORT_JUMP) => bytes.extend([0x70 | condition as u8, a]),
            (Some(condition), _) => bytes.extend([0x0f, 0x80 | condition as u8, a, b, c, d]),
        }
    }
}

impl Padding {
    pub fn length_at(&self, offset: u32) -> u32 {
        Some(offset.wrapping_neg() & (self.alignment - 1))
            .filter(|&length| length <= self.max_skip)
            .unwrap_or(0)
    }

    pub fn write(&self, length: u32, bytes: &mut Vec<u8>) {
        const NO_OPS: [&[u8]; 11] = [
            b"\x90",
            b"\x66\x90",
            b"\x0f\x1f\0",
            b"\x0f\x1f\x40\0",
            b"\x0f\x1f\x44\0\0",
            b"\x66\x0f\x1f\x44\0\0",
            b"\x0f\x1f\x80\0\0\0\0",
            b"\x0f\x1f\x84\0\0\0\0\0",
            b"\x66\x0f\x1f\x84\0\0\0\0\0",
            b"\x66\x2e\x0f\x1f\x84\0\0\0\0\0",
            b"\x66\x66\x2e\x0f\x1f\x84\0\0\0\0\0",
        ];
        let end = bytes.len() + length as usize;
        if let Some(fill) = self.fill {
            bytes.resize(end, fill);
        }
        while bytes.len() < end {
            bytes.extend(NO_OPS[(end - bytes.len()).min(NO_OPS.len()) - 1]);
        }
    }
}

/// For each number of gaps, the total length of that many.
#[derive(Clone, Debug)]
pub struct Layout(Vec<u32>);

impl Layout {
    pub fn new(fragments: &[Fragment]) -> Self {
        let mut layout = Self::with_jumps(fragments, |jump| jump.place.is_some());
        // A region is a run of gaps with no padding in it.
        let mut regions = vec![0];
        regions.extend(fragments.iter().scan(0, |region, fragment| {
            *region += u32::from(matches!(fragment.kind, FragmentKind::Padding(_)));
            Some(*region)
        }));
        let has_settled = (0..MAX_PASSES).any(|_| !layout.grow(fragments, &regions));
        if has_settled {
            layout
        } else {
            Self::with_jumps(fragments, |_| false)
        }
    }

    pub fn offset(&self, position: Position) -> u32 {
        position.bytes + self.0[position.fragments as usize]
    }

    pub fn length(&self, fragment: usize) -> u32 {
        self.0[fragment + 1] - self.0[fragment]
    }

    fn with_jumps(fragments: &[Fragment], is_short: impl Fn(&Jump) -> bool) -> Self {
        let mut totals = Vec::with_capacity(fragments.len() + 1);
        let mut total = 0;
        for fragment in fragments {
            totals.push(total);
            total += match &fragment.kind {
                FragmentKind::Jump(jump) if is_short(jump) => SHORT_JUMP,
                FragmentKind::Jump(jump) => jump.long_length(),
                FragmentKind::Padding(padding) => padding.length_at(fragment.bytes + total),
            };
        }
        totals.push(total);
        Self(totals)
    }

    /// Makes one pass, and tells whether any length changed.
    fn grow(&mut self, fragments: &[Fragment], regions: &[u32]) -> bool {
        let mut has_changed = false;
        let mut old_total = 0;
        for (index, fragment) in fragments.iter().enumerate() {
            let start = fragment.bytes + self.0[index];
            // How far this pass has moved the gap. What lies ahead has yet to be moved.
            let stretch = i64::from(self.0[index]) - i64::from(old_total);
            let old_length = self.0[index + 1] - old_total;
            let length = match &fragment.kind {
                FragmentKind::Padding(padding) => padding.length_at(start),
                FragmentKind::Jump(
                    jump @ Jump {
                        place: Some((position, addend)),
                        ..
                    },
                ) if old_length == SHORT_JUMP => {
                    let mut distance = i64::from(self.offset(*position)) + i64::from(*addend)
                        - i64::from(start + SHORT_JUMP);
                    if position.fragments as usize > index && stretch != 0 {
                        // Padding on the way may absorb the stretch; the next pass will tell.
                        let is_moved =
                            stretch < 0 || regions[position.fragments as usize] == regions[index];
                        distance = if is_moved {
                            distance + stretch
                        } else {
                            distance.max(0)
                        };
                    }
                    if i8::try_from(distance).is_ok() {
                        SHORT_JUMP
                    } else {
                        jump.long_length()
                    }
                }
                FragmentKind::Jump(_) => old_length,
            };
            has_changed |= length != old_length;
            old_total = self.0[index + 1];
            self.0[index + 1] = self.0[index] + length;
        }
        has_changed
    }
}
