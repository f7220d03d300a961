//! The machine under a REPL. The program grows between runs, and its globals, its heap and the
//! state of C0's libraries last from each run to the next.
//!
//! A run costs time only for the nodes that are new, so the program may change in just these ways:
//! it gains nodes, a function with no body gets one, and a record with no fields gets some.

use std::{io, mem};

use super::inspect::{self, Datum, Labels};
use super::linkage::library_target;
use super::rules::{Machine, Start, Stop};
use super::runtime::c0::Libraries;
use super::state::{Event, Focus, Observer, State, Store};
use super::unit::{Tables, Target, Unit};
use super::value::Value;
use super::{File, Host, Limits, place};
use crate::support::{Arena, Id};
use crate::tree::{FunctionId, Program, VariableId};

/// How many calls and loop tests pass between two looks at whether the user has interrupted.
const FUEL_PER_SLICE: u64 = 256;

pub struct Session {
    limits: Limits,
    tables: Tables,
    store: Store,
    libraries: Libraries,
    labels: Labels,
    /// The functions that are declared, but neither defined nor the library's.
    undefined: Vec<FunctionId>,
}

/// A run that came to its end. These hold only until the next run, which may collect what they
/// point to.
pub struct Finished {
    pub result: Datum,
    /// The value last stored in the heap. It holds only if that store was the last thing that the
    /// run did.
    pub last_stored: Option<Datum>,
}

/// Why a run did not come to its end.
pub enum Halt {
    /// The program failed, and stderr has the reason.
    Failed,
    Interrupted,
    Io(io::Error),
}

impl From<io::Error> for Halt {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::Interrupted => Self::Interrupted,
            _ => Self::Io(error),
        }
    }
}

impl Session {
    pub fn new(limits: Limits) -> Self {
        let mut store = Store::new(limits.heap);
        store.literals.push(Arena::default());
        Self {
            limits,
            tables: Tables::default(),
            store,
            libraries: Libraries::default(),
            labels: Labels::default(),
            undefined: Vec::new(),
        }
    }

    /// Calls a function with no parameters. `is_interrupted` is asked again and again as it runs.
    pub fn run(
        &mut self,
        File { source, program }: File,
        function: FunctionId,
        host: &mut dyn Host,
        is_interrupted: &dyn Fn() -> bool,
    ) -> Result<Finished, Halt> {
        self.catch_up(program);
        let tables = mem::take(&mut self.tables);
        let units = [Unit {
            index: 0,
            source,
            program,
            tables,
        }];
        let globals = self.store.globals.len();
        let store = mem::replace(&mut self.store, Store::new(0));
        let state = State::from_store(&units, 0, store);
        let mut machine = Machine::new(state, host, self.limits, LastStore(None));
        mem::swap(&mut machine.runtime.c0, &mut self.libraries);

        let outcome = finish(&mut machine, function, is_interrupted);

        self.libraries = machine.runtime.c0;
        self.store = machine.state.into_store(globals);
        [Unit {
            tables: self.tables,
            ..
        }] = units;
        outcome
    }

    /// The value of a global that an earlier run has declared.
    pub fn global(&self, program: &Program, id: VariableId) -> Datum {
        let binding = self.tables.storage[id].binding.expect("a global has one");
        Datum {
            value: self.store.globals[self.store.bindings[binding as usize] as usize],
            ty: program.variables[id].ty,
        }
    }

    /// A value, with what it points to, and its type.
    pub fn show(&mut self, program: &Program, datum: Datum) -> String {
        inspect::show(
            program,
            &self.tables.layouts,
            &self.store.heap,
            &mut self.labels,
            datum,
        )
    }

    /// Makes ready what the program has gained since the last run.
    fn catch_up(&mut self, program: &Program) {
        let first_function = self.tables.callees.len();
        let first_variable = self.tables.storage.len();
        let defined: Vec<_> = self
            .undefined
            .extract_if(.., |&mut id| program.functions[id].body.is_some())
            .collect();
        let mut bindings = self.store.bindings.len() as u32;
        self.tables.extend(program, &defined, &mut bindings);

        for id in defined {
            self.tables.callees[id].target = Target::Body;
        }
        // A library may since have been loaded that has one of the undefined functions.
        let new_functions = (first_function..program.functions.len()).map(FunctionId::new);
        for id in mem::take(&mut self.undefined)
            .into_iter()
            .chain(new_functions)
        {
            let function = &program.functions[id];
            if function.body.is_none() {
                let target = library_target(program, function);
                self.tables.callees[id].target = target;
                if !matches!(target, Target::Builtin(_) | Target::Native(..)) {
                    self.undefined.push(id);
                }
            }
        }

        self.store.bindings.resize(bindings as usize, 0);
        self.store.literals[0].grow(program.strings.len(), Value::ZERO);
        for id in (first_variable..program.variables.len()).map(VariableId::new) {
            if program.variables[id].owner.is_none() {
                self.store.add_global(&self.tables, id, Value::ZERO);
            }
        }
    }
}

/// Runs `function` to its end, or prints why it has none.
fn finish(
    machine: &mut Machine<LastStore>,
    function: FunctionId,
    is_interrupted: &dyn Fn() -> bool,
) -> Result<Finished, Halt> {
    let Unit {
        source, program, ..
    } = *machine.state.unit;
    let mut start = Start::Entry(function);
    let error_line = loop {
        let stop = match machine.run(start, FUEL_PER_SLICE) {
            Ok(value) => {
                let ty = program.functions[function].result;
                let last_stored = machine.observer.0;
                return Ok(Finished {
                    result: Datum { value, ty },
                    last_stored,
                });
            }
            Err(stop) => *stop,
        };
        match stop {
            Stop::Paused(stmt) if !is_interrupted() => start = Start::Statement(stmt),
            Stop::Paused(_) | Stop::Interrupted => return Err(Halt::Interrupted),
            Stop::Exited(_) | Stop::Aborted => return Err(Halt::Failed),
            Stop::Io(error) => return Err(error.into()),
            Stop::Failed(failure, span) => break failure.line(&place(source, span)),
            Stop::Unavailable(callee, span) => {
                let name = &program.functions[callee].name;
                let place = place(source, span);
                break format!("{place}: `{name}` is declared but not defined\n").into();
            }
        }
    };
    machine.runtime.host.stdout().flush()?;
    machine.runtime.host.stderr().write_all(&error_line)?;
    Err(Halt::Failed)
}

/// Remembers the last value stored, so that `A[f()] = 1` can be shown without a second call of `f`.
struct LastStore(Option<Datum>);

impl Observer for LastStore {
    const WATCHES: bool = false;

    #[inline(always)]
    fn state(&mut self, _: &State, _: Focus) -> bool {
        true
    }

    #[inline(always)]
    fn event(&mut self, state: &State, event: Event) {
        if let Event::Stored(address, ty) = event {
            self.0 = Some(Datum {
                value: state.load(Value::location(address), ty),
                ty,
            });
        }
    }
}
