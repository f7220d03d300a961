//! The allocator and its checker on a made-up target with two registers.

use smallvec::SmallVec;

use super::parallel_move::{self, Assignment};
use super::{
    Allocation, Block, Code, Location, MachineInst, Move, Operand, Reg, RegClass, RegSet,
    RegisterFile, Role, VReg, allocate, check,
};
use crate::support::{Arena, Id};

const A: Reg = Reg::new(0);
const B: Reg = Reg::new(1);

#[derive(Debug)]
struct Inst(SmallVec<[Operand; 4]>);

const REGISTERS: RegisterFile = RegisterFile {
    general: RegSet::of([A, B]),
    vector: RegSet::NONE,
    scratch: Reg::new(2),
    general_bytes: 8,
    vector_bytes: 8,
};

impl MachineInst for Inst {
    fn operands(&self) -> &[Operand] {
        &self.0
    }

    fn operands_mut(&mut self) -> &mut SmallVec<[Operand; 4]> {
        &mut self.0
    }

    fn clobbers(&self) -> RegSet {
        RegSet::NONE
    }

    fn commuting_operand(&self) -> Option<usize> {
        None
    }

    fn commute(&mut self) {}
}

fn inst(operands: &[(Role, usize)]) -> Inst {
    let operand = |&(role, value)| Operand {
        value: VReg::new(value),
        role,
        allowed: REGISTERS.general,
        assigned: None,
    };
    Inst(operands.iter().map(operand).collect())
}

/// The example in the module's documentation.
fn allocated_example() -> (Code<Inst>, Allocation) {
    let insts = vec![
        inst(&[(Role::Def, 0)]),
        inst(&[(Role::Def, 1)]),
        inst(&[(Role::Def, 2)]),
        inst(&[(Role::TiedUse, 1), (Role::TiedDef, 3), (Role::UseAny, 2)]),
        inst(&[(Role::TiedUse, 3), (Role::TiedDef, 4), (Role::UseAny, 0)]),
        inst(&[(Role::Use, 4)]),
    ];
    let block = Block {
        insts: 0..insts.len(),
        frequency: 1.0,
        ..Block::default()
    };
    let mut code = Code {
        insts,
        blocks: vec![block],
        classes: Arena::filled(5, RegClass::General),
        ..Code::new(&REGISTERS)
    };
    let allocation = allocate(&mut code);
    (code, allocation)
}

fn copy(to: Location, from: Location) -> Move {
    Move::Copy {
        to,
        from,
        class: RegClass::General,
    }
}

#[test]
fn evicts_the_value_whose_next_use_is_furthest_away() {
    let (code, allocation) = allocated_example();
    check(&code, &allocation).unwrap();
    let assigned: Vec<_> = code
        .insts
        .iter()
        .flat_map(Inst::operands)
        .map(|operand| operand.assigned)
        .collect();
    let [a, b] = [A, B].map(Some);
    assert_eq!(assigned, [a, b, a, b, b, a, b, b, None, b]);
    let store = copy(Location::SpillSlot(0), Location::Register(A));
    assert_eq!(allocation.moves, [(1, store)]);
    assert_eq!(allocation.spill_bytes, 8);
}

#[test]
fn the_checker_rejects_any_other_register_for_any_operand() {
    let (mut code, allocation) = allocated_example();
    for at in 0..code.insts.len() {
        for position in 0..code.insts[at].0.len() {
            let right = code.insts[at].0[position].assigned;
            for wrong in [Some(A), Some(B)] {
                code.insts[at].0[position].assigned = wrong;
                assert_eq!(
                    check(&code, &allocation).is_ok(),
                    wrong == right,
                    "{:?}",
                    code.insts[at]
                );
            }
            code.insts[at].0[position].assigned = right;
        }
    }
}

#[test]
fn a_cycle_of_moves_takes_a_swap_or_the_spare_slot() {
    let sequence = |pairs: &[(Location, Location)]| {
        let assignment = |&(to, from)| Assignment {
            to,
            from,
            class: RegClass::General,
        };
        let assignments = pairs.iter().map(assignment).collect();
        parallel_move::sequence(assignments, &REGISTERS, RegSet::NONE, || {
            Location::SpillSlot(8)
        })
    };
    let [a, b, scratch] = [A, B, REGISTERS.scratch].map(Location::Register);
    let [slot, spare] = [0, 8].map(Location::SpillSlot);
    assert_eq!(
        sequence(&[(a, b), (b, a), (slot, a)]),
        [copy(slot, a), Move::Swap(A, B)]
    );
    assert_eq!(
        sequence(&[(a, slot), (slot, a)]),
        [
            copy(spare, a),
            copy(a, slot),
            copy(scratch, spare),
            copy(slot, scratch)
        ]
    );
}
