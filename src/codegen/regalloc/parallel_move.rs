//! Turns a parallel move, whose assignments all read before any writes, into a sequence of moves.
//!
//! An assignment can run once no other still reads its destination. When none can, only cycles are
//! left. A cycle of general registers becomes swaps, and any other is broken with a spare stack
//! slot.
//!
//! ```text
//! (A, B, C) = (B, A, A)    becomes    C = A; swap A, B
//! ```

use rustc_hash::FxHashMap;

use super::register::{Bank, Reg, RegClass, RegSet, RegisterFile};
use super::{Location, Move};

#[derive(Clone, Copy)]
pub struct Assignment {
    pub to: Location,
    pub from: Location,
    pub class: RegClass,
}

/// No two assignments may have one destination. The `idle` registers may be overwritten, and take
/// no part in the move. `spare_slot` gives room for one value of any class, and is called only at
/// need.
pub fn sequence(
    mut assignments: Vec<Assignment>,
    registers: &RegisterFile,
    idle: RegSet,
    mut spare_slot: impl FnMut() -> Location,
) -> Vec<Move> {
    assignments.retain(|assignment| assignment.to != assignment.from);
    let mut sequence = Sequence {
        moves: Vec::new(),
        idle_general: (idle & registers.general).first(),
        scratch: registers.scratch,
    };
    match assignments[..] {
        [] => {}
        [only] => sequence.copy(only),
        _ => {
            let mut waiting = sequence.copy_acyclic(&assignments);
            for assignment in &assignments {
                let mut cycle = Vec::new();
                let mut destination = assignment.to;
                while let Some(next) = waiting.remove(&destination) {
                    cycle.push(next);
                    destination = next.from;
                }
                sequence.rotate(&cycle, &mut spare_slot);
            }
        }
    }
    sequence.moves
}

struct Sequence {
    moves: Vec<Move>,
    idle_general: Option<Reg>,
    scratch: Reg,
}

impl Sequence {
    /// Adds the assignments that are in no cycle. Gives the others, by their destinations.
    fn copy_acyclic(&mut self, assignments: &[Assignment]) -> FxHashMap<Location, Assignment> {
        let mut readers = FxHashMap::<Location, usize>::default();
        for assignment in assignments {
            *readers.entry(assignment.from).or_default() += 1;
        }
        let mut waiting: FxHashMap<Location, Assignment> = assignments
            .iter()
            .map(|&assignment| (assignment.to, assignment))
            .collect();
        for assignment in assignments {
            // Each copy may be the last reader of its source, which can then be written in turn.
            let mut destination = assignment.to;
            while readers.get(&destination).is_none_or(|&count| count == 0)
                && let Some(ready) = waiting.remove(&destination)
            {
                self.copy(ready);
                destination = ready.from;
                *readers.entry(destination).or_default() -= 1;
            }
        }
        waiting
    }

    /// In `cycle`, each assignment reads what the next overwrites, and the last what the first
    /// does.
    fn rotate(&mut self, cycle: &[Assignment], spare_slot: impl FnOnce() -> Location) {
        let Some((&last, others)) = cycle.split_last() else {
            return;
        };
        // Each swap completes one assignment, and passes the value that `last` wants one place
        // along.
        if let Some(swaps) = others.iter().map(as_swap).collect::<Option<Vec<Move>>>() {
            self.moves.extend(swaps);
            return;
        }
        let spare = spare_slot();
        self.copy(Assignment { to: spare, ..last });
        for &assignment in others {
            self.copy(assignment);
        }
        self.copy(Assignment {
            from: spare,
            ..last
        });
    }

    fn copy(
        &mut self,
        Assignment {
            to,
            mut from,
            class,
        }: Assignment,
    ) {
        if is_memory(to) && is_memory(from) {
            let carrier = Location::Register(match (class.bank(), self.idle_general) {
                (Bank::General, Some(idle)) => idle,
                _ => self.scratch,
            });
            self.moves.push(Move::Copy {
                to: carrier,
                from,
                class,
            });
            from = carrier;
        }
        self.moves.push(Move::Copy { to, from, class });
    }
}

fn is_memory(location: Location) -> bool {
    matches!(location, Location::SpillSlot(_) | Location::StackParam(_))
}

fn as_swap(assignment: &Assignment) -> Option<Move> {
    match (assignment.to, assignment.from, assignment.class.bank()) {
        (Location::Register(to), Location::Register(from), Bank::General) => {
            Some(Move::Swap(to, from))
        }
        _ => None,
    }
}
