//! Branch relaxation: gives each jump the short form, with an 8-bit displacement, where that
//! reaches.
//!
//! The section is a run of fixed bytes with fragments in between: jumps, and alignment padding.
//! Every jump to a target in its own section starts short. A pass walks the fragments in order,
//! lengthens each jump that is out of reach, and recomputes each padding. That may put other jumps
//! out of reach, so passes repeat until nothing changes. Jumps never shrink, so this ends.
//!
//! ```text
//!     je   1f        reaches 1: at first (126 bytes), but not in pass 2 (129), and grows
//!     jmp  2f        grows from 2 to 5 bytes in pass 1
//!     .skip 124
//! 1:  .skip 200
//! 2:
//! ```
//!
//! A pass follows `relax_segment` of GNU as, down to how it estimates the offsets that it has not
//! reached yet, so that both assemblers nearly always arrive at the same layout.
//!
//! Weaknesses: padding can shrink after a jump has grown, so a few jumps are longer than they need
//! be. And a chain of jumps can be built in which each pass lengthens only one. To stay linear we
//! give up after [`MAX_PASSES`], and make every jump in the section long.

use super::fragment::{Fragment, FragmentKind, Jump, Position, SHORT_JUMP};

const MAX_PASSES: usize = 32;

/// The lengths of a section's fragments.
#[derive(Clone, Debug)]
pub struct Layout {
    /// `totals[n]` is the length of the first `n` fragments together.
    totals: Vec<u32>,
}

impl Layout {
    pub fn relax(fragments: &[Fragment]) -> Self {
        let mut layout = Self::with_jumps(fragments, |jump| jump.local_target.is_some());
        let regions = regions(fragments);
        for _ in 0..MAX_PASSES {
            let has_changed = layout.pass(fragments, &regions);
            if !has_changed {
                return layout;
            }
        }
        Self::with_jumps(fragments, |_| false)
    }

    pub fn offset(&self, position: Position) -> u32 {
        position.bytes + self.totals[position.fragments as usize]
    }

    /// Turns the position of each item into an offset.
    pub fn offsets<T>(&self, items: Vec<(Position, T)>) -> Vec<(u32, T)> {
        items
            .into_iter()
            .map(|(position, item)| (self.offset(position), item))
            .collect()
    }

    pub fn length(&self, fragment: usize) -> u32 {
        self.totals[fragment + 1] - self.totals[fragment]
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
        Self { totals }
    }

    /// Tells whether any length changed. `totals` is updated in place: at fragment `index`, the
    /// entries up to `index` are this pass's, and the later ones are still the last pass's.
    fn pass(&mut self, fragments: &[Fragment], regions: &[u32]) -> bool {
        let mut has_changed = false;
        // What `totals[index]` was before this pass.
        let mut old_total = 0;
        for (index, fragment) in fragments.iter().enumerate() {
            let start = fragment.bytes + self.totals[index];
            let old_length = self.totals[index + 1] - old_total;
            let mut length = old_length;
            match &fragment.kind {
                FragmentKind::Padding(padding) => length = padding.length_at(start),
                FragmentKind::Jump(jump) => {
                    if old_length == SHORT_JUMP
                        && let Some((target, addend)) = jump.local_target
                    {
                        let distance = i64::from(self.offset(target)) + i64::from(addend)
                            - i64::from(start + SHORT_JUMP);
                        // How far this pass has moved the jump.
                        let stretch = i64::from(self.totals[index]) - i64::from(old_total);
                        let distance = estimate(distance, stretch, index, target, regions);
                        if i8::try_from(distance).is_err() {
                            length = jump.long_length();
                        }
                    }
                }
            }
            has_changed |= length != old_length;
            old_total = self.totals[index + 1];
            self.totals[index + 1] = self.totals[index] + length;
        }
        has_changed
    }
}

/// Corrects the distance from the jump at `index` to its target. This pass has moved the jump by
/// `stretch` bytes, but has not yet moved a target that lies ahead.
fn estimate(distance: i64, stretch: i64, index: usize, target: Position, regions: &[u32]) -> i64 {
    let target = target.fragments as usize;
    if target <= index || stretch == 0 {
        distance
    } else if stretch < 0 || regions[target] == regions[index] {
        distance + stretch
    } else {
        // Padding on the way may absorb the stretch, so assume that the target stays; the next
        // pass will tell. If it now seems to be behind the jump, that is no reason to grow.
        distance.max(0)
    }
}

/// For each `n`, how many of the first `n` fragments are padding. Two positions with the same
/// number are in one *region*: no padding lies between them, so they move together.
fn regions(fragments: &[Fragment]) -> Vec<u32> {
    let mut regions = Vec::with_capacity(fragments.len() + 1);
    let mut region = 0;
    for fragment in fragments {
        regions.push(region);
        if let FragmentKind::Padding(_) = fragment.kind {
            region += 1;
        }
    }
    regions.push(region);
    regions
}
