//! What `--remarks` reports: the checks that are left, and the variables that live on the heap.

use std::fmt::Write;

use crate::source::Source;
use crate::ssa::{Fault, Function, Graph, Op};
use crate::support::Id;
use crate::tree::{Program, VariableId};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Remark {
    /// A global line, which also tells the file.
    line: u32,
    subject: Subject,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Subject {
    Check(&'static str),
    /// It runs only if a test before its loop fails.
    GuardedCheck(&'static str),
    HeapVariable(VariableId),
}

pub fn remarks(function: &Function) -> Vec<Remark> {
    let mut remarks = Vec::new();
    for block in Graph::new(function).order {
        for &value in &function[block].insts {
            let subject = match function[value].op {
                Op::Check(fault) if function[block].fallback => {
                    check_name(fault).map(Subject::GuardedCheck)
                }
                Op::Check(fault) => check_name(fault).map(Subject::Check),
                Op::Allocate(allocation) => allocation
                    .variable
                    .map(|number| Subject::HeapVariable(VariableId::new(number as usize))),
                _ => None,
            };
            let line = function.positions.line(function[value].line);
            remarks.extend(subject.map(|subject| Remark { line, subject }));
        }
    }
    remarks
}

/// `None` for a check that the program asked for, or that no pass could remove.
pub fn check_name(fault: Fault) -> Option<&'static str> {
    match fault {
        Fault::Null => Some("null"),
        Fault::OutOfBounds | Fault::StringIndex => Some("bounds"),
        Fault::WrongTag => Some("tag"),
        Fault::DivisionByZero => Some("zero divisor"),
        Fault::DivisionOverflow => Some("division overflow"),
        Fault::BadShift => Some("shift count"),
        Fault::Assertion | Fault::StackOverflow => None,
    }
}

pub fn render_remarks(mut remarks: Vec<Remark>, program: &Program, source: &Source) -> String {
    remarks.sort_unstable();
    remarks.dedup();
    let mut text = String::new();
    for &Remark { line, subject } in &remarks {
        let message = match subject {
            Subject::Check(name) => format!("a {name} check stays"),
            Subject::GuardedCheck(name) => {
                let subject = Subject::Check(name);
                if remarks.binary_search(&Remark { line, subject }).is_ok() {
                    continue;
                }
                format!("a {name} check is made once, before its loop")
            }
            Subject::HeapVariable(variable) => {
                format!("`{}` lives on the heap", program.variables[variable].name)
            }
        };
        let place = source.file_line(line);
        let file = source.file_at(place.file).name();
        writeln!(text, "remark: {file}:{}: {message}", place.line)
            .expect("a string takes any text");
    }
    text
}
