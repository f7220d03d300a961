//! Turns moves that happen all at once into steps that happen one by one.

use rustc_hash::FxHashMap;

use super::{Location, Step};
use crate::codegen::x86::register::{Reg, RegSet, SCRATCH};

#[derive(Clone, Copy)]
pub struct Transfer {
    pub to: Location,
    pub from: Location,
    pub vector: bool,
}

impl Transfer {
    pub fn between(to: Reg, from: Reg) -> Self {
        Self {
            to: Location::Register(to),
            from: Location::Register(from),
            vector: to.is_vector(),
        }
    }
}

/// No two transfers go to one place. `idle` registers hold nothing and take no part. `spare` gives room in the frame
/// for one value, which a cycle through memory needs.
pub fn order(
    mut transfers: Vec<Transfer>,
    idle: RegSet,
    spare: &mut dyn FnMut() -> Location,
) -> Vec<Step> {
    transfers.retain(|transfer| transfer.to != transfer.from);
    let mut steps = Steps {
        steps: Vec::new(),
        idle,
    };
    if let [] | [_] = transfers[..] {
        transfers
            .into_iter()
            .for_each(|transfer| steps.add(transfer));
        return steps.steps;
    }
    let mut readers = FxHashMap::<Location, usize>::default();
    transfers
        .iter()
        .for_each(|transfer| *readers.entry(transfer.from).or_default() += 1);
    let mut writers: FxHashMap<Location, Transfer> = transfers
        .iter()
        .map(|&transfer| (transfer.to, transfer))
        .collect();
    for transfer in &transfers {
        let mut place = transfer.to;
        while readers.get(&place).is_none_or(|&count| count == 0) {
            let Some(ready) = writers.remove(&place) else {
                break;
            };
            steps.add(ready);
            place = ready.from;
            readers.entry(place).and_modify(|count| *count -= 1);
        }
    }
    for transfer in &transfers {
        let cycle: Vec<Transfer> = std::iter::successors(writers.remove(&transfer.to), |last| {
            writers.remove(&last.from)
        })
        .collect();
        steps.rotate(&cycle, spare);
    }
    steps.steps
}

struct Steps {
    steps: Vec<Step>,
    idle: RegSet,
}

impl Steps {
    fn add(&mut self, Transfer { to, from, vector }: Transfer) {
        let in_memory = |location| matches!(location, Location::Spill(_) | Location::Incoming(_));
        if in_memory(to) && in_memory(from) {
            let carrier = Location::Register(
                (self.idle & RegSet::GENERAL)
                    .first()
                    .filter(|_| !vector)
                    .unwrap_or(SCRATCH),
            );
            self.steps.extend([
                Step::Move {
                    to: carrier,
                    from,
                    vector,
                },
                Step::Move {
                    to,
                    from: carrier,
                    vector,
                },
            ]);
        } else {
            self.steps.push(Step::Move { to, from, vector });
        }
    }

    /// Each transfer reads what the next one overwrites, and the last what the first does.
    fn rotate(&mut self, cycle: &[Transfer], spare: &mut dyn FnMut() -> Location) {
        let Some((&last, others)) = cycle.split_last() else {
            return;
        };
        let exchange = |transfer: &Transfer| match (transfer.to, transfer.from) {
            (Location::Register(to), Location::Register(from)) if !transfer.vector => {
                Some(Step::Exchange(to, from))
            }
            _ => None,
        };
        if let Some(exchanges) = others.iter().map(exchange).collect::<Option<Vec<Step>>>() {
            return self.steps.extend(exchanges);
        }
        let aside = spare();
        self.add(Transfer { to: aside, ..last });
        others.iter().for_each(|&transfer| self.add(transfer));
        self.add(Transfer {
            from: aside,
            ..last
        });
    }
}
