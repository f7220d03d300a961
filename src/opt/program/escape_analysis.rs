//! Escape analysis of one function: what may become of each address, or of any that is computed
//! from it.
//!
//! Each use marks the value that it uses. The marks then flow backwards: from a field or an element
//! to its base, and from a select or a parameter to all that it may be. The languages have no
//! arithmetic on addresses, so there are no other ways to follow.

use crate::ssa::{Block, Callee, Cfg, ExitKind, Function, Op, Value};
use crate::support::Arena;

#[derive(Clone, Copy, PartialEq)]
pub struct AddressUse {
    /// It may outlive the function's call.
    pub escapes: bool,
    /// It meets other values in a parameter or a select, so it may outlive an iteration.
    pub merges: bool,
    /// Someone may look for a count before it.
    pub reads_length: bool,
}

#[rustfmt::skip]
impl AddressUse {
    const NONE: Self = Self { escapes: false, merges: false, reads_length: false };
    const ESCAPES: Self = Self { escapes: true, ..Self::NONE };
    const MERGES: Self = Self { merges: true, ..Self::NONE };
    const READS_LENGTH: Self = Self { reads_length: true, ..Self::NONE };

    fn union(self, other: Self) -> Self {
        Self {
            escapes: self.escapes | other.escapes,
            merges: self.merges | other.merges,
            reads_length: self.reads_length | other.reads_length,
        }
    }
}

/// `captures` tells whether a callee may keep the argument at some position.
pub fn address_uses(
    function: &Function,
    cfg: &Cfg,
    captures: impl Fn(Callee, usize) -> bool,
) -> Arena<Value, AddressUse> {
    let mut pending = Vec::new();
    let mut param_positions = Arena::filled(function.insts.len(), (function.entry(), 0));
    for &block in &cfg.order {
        if block != function.entry() {
            for (position, &param) in (0u32..).zip(&function[block].params) {
                param_positions[param] = (block, position);
                pending.push((param, AddressUse::MERGES));
            }
        }
        add_direct_uses(function, block, &captures, &mut pending);
    }

    let mut uses = Arena::filled(function.insts.len(), AddressUse::NONE);
    while let Some((value, added)) = pending.pop() {
        let all = uses[value].union(added);
        if all == uses[value] {
            continue;
        }
        uses[value] = all;
        let args = &function[value].args;
        match function[value].op {
            Op::Field(_) | Op::Element(_) | Op::Downcast(_) => pending.push((args[0], all)),
            Op::Select => pending.extend([(args[1], all), (args[2], all)]),
            Op::Parameter => {
                let (block, position) = param_positions[value];
                for &edge in cfg.predecessors(block) {
                    pending.push((function[edge].args[position as usize], all));
                }
            }
            _ => {}
        }
    }
    uses
}

fn add_direct_uses(
    function: &Function,
    block: Block,
    captures: impl Fn(Callee, usize) -> bool,
    pending: &mut Vec<(Value, AddressUse)>,
) {
    for &value in &function[block].insts {
        let args = &function[value].args;
        match function[value].op {
            Op::Select => pending.push((value, AddressUse::MERGES)),
            Op::Length => pending.push((args[0], AddressUse::READS_LENGTH)),
            Op::Store(_) => pending.push((args[1], AddressUse::ESCAPES)),
            // A widened pointer is not followed further.
            Op::ExtendUnsigned => pending.push((args[0], AddressUse::ESCAPES)),
            Op::Call(callee) => {
                for (position, &argument) in args.iter().enumerate() {
                    if captures(callee, position) {
                        pending.push((argument, AddressUse::ESCAPES));
                    } else {
                        pending.push((argument, AddressUse::READS_LENGTH));
                    }
                }
            }
            _ => {}
        }
    }
    let exit = &function[block].exit;
    if exit.kind == ExitKind::Return {
        for &result in &exit.args {
            pending.push((result, AddressUse::ESCAPES));
        }
    }
}
