//! Clears dead variables before each safepoint, in unoptimised code.
//!
//! The collector searches the stack conservatively. At `-O0` every variable has a slot there, so a
//! variable that will never be read again would keep its object, and a program that fits in memory
//! at `-O2` might not.
//!
//! ```text
//! a = alloc(n, int); use(a); a = alloc(n, int);   =>   ...; use(a); a = NULL; a = alloc(n, int);
//! ```
//!
//! Two bit-vector analyses find the places. A slot is *live* if it may be loaded before it is
//! stored, and *dirty* if it may hold anything but null. A slot that is dirty and not live is
//! cleared, which no load can notice. Slots start dirty, with what earlier frames left in them.
//!
//! A debugger can notice. So with `-g` a variable stays as long as the function may return without
//! overwriting it, and is cleared only before an allocation that may be large.
//!
//! Weakness: a variable in static data, or one whose address is taken, is left alone.

use super::context::Context;
use crate::ssa::{Access, Block, Cfg, ExitKind, Function, Op, Slot, Type, Value, Width};
use crate::support::Arena;

/// A set of the pointers that one round deals with.
type Set = u128;
/// Bounds the time for a function with thousands of pointer variables. Later ones are not cleared.
const MAX_ROUNDS: usize = 8;

/// A slot that holds a pointer in its first word.
#[derive(Clone, Copy)]
struct Pointer {
    slot: Slot,
    address: Value,
    access: Access,
}

/// What an instruction does to the pointers of a round.
enum Event {
    Load(Set),
    Store { slot: Set, is_null: bool },
    Safepoint,
}

pub fn run(function: &mut Function, context: &Context) -> bool {
    let pointers = pointer_slots(function, context.debug);
    if pointers.is_empty() {
        return false;
    }
    let cfg = Cfg::new(function);
    for pointers in pointers.chunks(Set::BITS as usize).take(MAX_ROUNDS) {
        let mut bits = Arena::filled(function.slots.len(), 0);
        for (bit, pointer) in pointers.iter().enumerate() {
            bits[pointer.slot] = 1 << bit;
        }
        let round = Round {
            cfg: &cfg,
            pointers,
            bits,
            debug: context.debug,
        };
        let live_out = round.liveness(function);
        round.clear(function, &live_out);
    }
    true
}

fn is_safepoint(function: &Function, value: Value, debug: bool) -> bool {
    match function[value].op {
        // Only an allocation that may be large has an effect.
        Op::Allocate(_) => !debug || function.has_effect(value),
        op => !debug && op.is_safepoint(),
    }
}

/// The slots whose first word is a pointer, and that are only loaded and stored. There are none to
/// clear in a function without safepoints.
fn pointer_slots(function: &Function, debug: bool) -> Vec<Pointer> {
    let mut pointers = Arena::filled(function.slots.len(), None);
    let mut is_addressed = Arena::filled(function.slots.len(), false);
    let mut has_safepoint = false;
    for value in function.all_insts() {
        let inst = &function[value];
        has_safepoint |= is_safepoint(function, value, debug);
        for (position, &address) in inst.args.iter().enumerate() {
            let Op::SlotAddress(slot) = function[address].op else {
                continue;
            };
            match inst.op {
                Op::Load(access) | Op::Store(access) if position == 0 => {
                    if (access.offset, access.width) == (0, Width::POINTER) {
                        pointers[slot] = Some(Pointer {
                            slot,
                            address,
                            access,
                        });
                    }
                }
                _ => is_addressed[slot] = true,
            }
        }
    }
    if !has_safepoint {
        return Vec::new();
    }
    let pointers = pointers.items().iter().flatten().copied();
    pointers
        .filter(|pointer| !is_addressed[pointer.slot])
        .collect()
}

struct Round<'a> {
    cfg: &'a Cfg,
    pointers: &'a [Pointer],
    /// Empty for a slot that is not of this round.
    bits: Arena<Slot, Set>,
    debug: bool,
}

impl Round<'_> {
    fn all(&self) -> Set {
        Set::MAX >> (Set::BITS as usize - self.pointers.len())
    }

    fn event(&self, function: &Function, value: Value) -> Option<Event> {
        let inst = &function[value];
        let (Op::Load(access) | Op::Store(access)) = inst.op else {
            return is_safepoint(function, value, self.debug).then_some(Event::Safepoint);
        };
        let (Op::SlotAddress(slot), 0) = (function[inst.args[0]].op, access.offset) else {
            return None;
        };
        let slot = self.bits[slot];
        Some(match inst.args.get(1) {
            None => Event::Load(slot),
            Some(&stored) => Event::Store {
                slot,
                is_null: function.as_constant(stored).is_some(),
            },
        })
    }

    /// Walks a block backwards, and shows what is live at each safepoint. Gives what is live at its
    /// start.
    fn walk_back(
        &self,
        function: &Function,
        block: Block,
        mut live: Set,
        mut at_safepoint: impl FnMut(Set),
    ) -> Set {
        for &value in function[block].insts.iter().rev() {
            match self.event(function, value) {
                Some(Event::Load(slot)) => live |= slot,
                Some(Event::Store { slot, .. }) => live &= !slot,
                Some(Event::Safepoint) => at_safepoint(live),
                None => {}
            }
        }
        live
    }

    /// What is live at the end of each block.
    fn liveness(&self, function: &Function) -> Arena<Block, Set> {
        let mut live_out = Arena::filled(function.blocks.len(), 0);
        for &block in &self.cfg.order {
            if self.debug && function[block].exit.kind == ExitKind::Return {
                live_out[block] = self.all();
            }
        }
        let mut is_pending = Arena::filled(function.blocks.len(), true);
        let mut pending = self.cfg.order.clone();
        while let Some(block) = pending.pop() {
            is_pending[block] = false;
            let live_in = self.walk_back(function, block, live_out[block], |_| {});
            for edge in self.cfg.predecessors(block) {
                if live_in & !live_out[edge.from] != 0 && !is_pending[edge.from] {
                    is_pending[edge.from] = true;
                    pending.push(edge.from);
                }
                live_out[edge.from] |= live_in;
            }
        }
        live_out
    }

    /// One walk forwards, for which every slot is dirty at a loop's header.
    fn clear(&self, function: &mut Function, live_out: &Arena<Block, Set>) {
        let mut dirty_out = Arena::filled(function.blocks.len(), self.all());
        let mut live_at_safepoints = Vec::new();
        for &block in &self.cfg.order {
            let mut dirty = if block == function.entry() {
                self.all()
            } else {
                0
            };
            for edge in self.cfg.predecessors(block) {
                dirty |= dirty_out[edge.from];
            }
            self.walk_back(function, block, live_out[block], |live| {
                live_at_safepoints.push(live)
            });
            let mut insertions = Vec::new();
            for (position, &value) in function[block].insts.iter().enumerate() {
                match self.event(function, value) {
                    Some(Event::Store {
                        slot,
                        is_null: true,
                    }) => dirty &= !slot,
                    Some(Event::Store {
                        slot,
                        is_null: false,
                    }) => dirty |= slot,
                    Some(Event::Safepoint) => {
                        let live = live_at_safepoints
                            .pop()
                            .expect("both walks meet the same safepoints");
                        if dirty & !live != 0 {
                            insertions.push((position, dirty & !live));
                        }
                        dirty &= live;
                    }
                    Some(Event::Load(_)) | None => {}
                }
            }
            dirty_out[block] = dirty;
            self.insert_stores(function, block, insertions);
        }
    }

    /// Clears each set of slots before the instruction at its position.
    fn insert_stores(&self, function: &mut Function, block: Block, insertions: Vec<(usize, Set)>) {
        if insertions.is_empty() {
            return;
        }
        let null = function.null();
        let insts = std::mem::take(&mut function[block].insts);
        let mut copied = 0;
        for (position, mut slots) in insertions {
            function[block]
                .insts
                .extend_from_slice(&insts[copied..position]);
            copied = position;
            let line = function[insts[position]].line;
            while slots != 0 {
                let Pointer {
                    address, access, ..
                } = self.pointers[slots.trailing_zeros() as usize];
                function.append(block, Op::Store(access), Type::None, &[address, null], line);
                slots &= slots - 1;
            }
        }
        function[block].insts.extend_from_slice(&insts[copied..]);
    }
}
