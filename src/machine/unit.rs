//! A source file made ready to run: where each variable lives, and what each call needs to know.
//!
//! Most variables are a slot of the running call. The others are reached through a *binding*, an
//! entry of `State::bindings` that holds a slot's index. For nested functions the bindings are a
//! display: each points to the first slot of its function's latest call. For globals they are
//! shallow binding: a local that hides a global points the global's binding at itself until its
//! scope ends.

use rustc_hash::FxHashSet;

use super::File;
use super::layout::Layouts;
use super::linkage::Definition;
use super::runtime::Builtin;
use super::runtime::c0::Native;
use crate::library::{self, Unusable};
use crate::source::Source;
use crate::support::{Arena, Id};
use crate::tree::{
    Expr, ExprId, ExprKind, FunctionId, PlaceId, PlaceKind, Program, StmtId, StmtKind, VariableId,
};

pub struct Unit<'p> {
    /// Its position among the program's units.
    pub index: usize,
    pub source: &'p Source,
    pub program: &'p Program,
    pub tables: Tables,
}

/// They borrow nothing, so they can outlast a run and grow with the program, as the REPL's do.
#[derive(Default)]
pub struct Tables {
    pub layouts: Layouts,
    pub storage: Arena<VariableId, Storage>,
    pub callees: Arena<FunctionId, Callee>,
    pub leaves: Arena<ExprId, Leaf>,
    /// Whether any variable hides a global.
    pub hides: bool,
}

/// Where a variable's slot is.
#[derive(Clone, Copy, Default)]
pub struct Storage {
    /// `None` if the slot counts from the running call's first. Otherwise it counts from the one
    /// that this binding holds: a global has a binding of its own, and a variable in reach of
    /// nested functions has its owner's.
    pub binding: Option<u32>,
    pub slot: u32,
    /// Whether the slot holds the variable's location, as it does for an aggregate or if the
    /// address is taken.
    pub boxed: bool,
}

#[derive(Clone, Default)]
pub struct Callee {
    /// One for each variable, the parameters first.
    pub slots: u32,
    /// For a function with others inside it: the binding that holds the first slot of its latest
    /// call.
    pub binding: Option<u32>,
    /// The parameters that must move to the heap or hide a global. The rest are ready as they are
    /// passed.
    pub special_parameters: Vec<VariableId>,
    pub target: Target,
}

/// What a call runs. Linking decides it for a foreign function.
#[derive(Clone, Copy, Default)]
pub enum Target {
    /// The function's own body.
    #[default]
    Body,
    /// A body in another unit.
    Elsewhere(Definition),
    Builtin(Builtin),
    /// A function of C0's libraries.
    Native(&'static library::Function, Native),
    /// A library function that cannot use the declared arguments. Linking fails if anything may
    /// call it.
    Misdeclared(&'static library::Function, Unusable),
    /// Code that only an executable can have. The call is an error when it is reached.
    Unavailable,
}

/// Whether an operand's value can be read at once, with no transition.
#[derive(Clone, Copy)]
pub enum Leaf {
    Constant(i64),
    Local(u32),
    Other,
}

impl<'p> Unit<'p> {
    /// `bindings` counts the bindings given out so far, to all units.
    pub fn new(index: usize, File { source, program }: File<'p>, bindings: &mut u32) -> Self {
        let mut tables = Tables::default();
        tables.extend(program, &[], bindings);
        Self {
            index,
            source,
            program,
            tables,
        }
    }

    /// The target and the source of an assignment.
    #[inline(always)]
    pub fn sides(&self, stmt: StmtId) -> (PlaceId, ExprId) {
        match self.program.stmts[stmt].kind {
            StmtKind::Assign(target, source, _) | StmtKind::Update(target, _, source) => {
                (target, source)
            }
            _ => unreachable!("only an assignment has a target"),
        }
    }
}

/// The nodes that [`Tables::extend`] has to look at.
struct News<'p> {
    program: &'p Program,
    functions: Vec<FunctionId>,
    variables: Vec<VariableId>,
    exprs: &'p [Expr],
}

impl Tables {
    /// Covers the nodes that `program` has gained, and the older functions that have just been
    /// `defined`.
    pub fn extend(&mut self, program: &Program, defined: &[FunctionId], bindings: &mut u32) {
        let new_functions = (self.callees.len()..program.functions.len()).map(FunctionId::new);
        let news = News {
            program,
            functions: defined.iter().copied().chain(new_functions).collect(),
            variables: (self.storage.len()..program.variables.len())
                .map(VariableId::new)
                .collect(),
            exprs: &program.exprs.items()[self.leaves.len()..],
        };
        self.layouts.extend(&program.types);
        self.storage
            .grow(program.variables.len(), Storage::default());
        self.callees
            .grow(program.functions.len(), Callee::default());
        self.hides |= news
            .variables
            .iter()
            .any(|&id| program.variables[id].hides.is_some());
        self.assign_bindings(&news, bindings);
        self.box_variables(&news);
        self.assign_slots(&news);
        for expr in news.exprs {
            self.leaves.push(self.leaf(program, &expr.kind));
        }
    }

    fn assign_bindings(&mut self, news: &News, bindings: &mut u32) {
        let mut fresh = || {
            *bindings += 1;
            *bindings - 1
        };
        for &id in &news.functions {
            if let Some(parent) = news.program.functions[id].parent {
                self.callees[parent].binding.get_or_insert_with(&mut fresh);
            }
        }
        for &id in &news.variables {
            self.storage[id].binding = match news.program.variables[id].owner {
                Some(owner) => self.callees[owner].binding,
                None => Some(fresh()),
            };
        }
    }

    fn box_variables(&mut self, news: &News) {
        let program = news.program;
        for &id in &news.variables {
            self.storage[id].boxed = program.types.is_aggregate(program.variables[id].ty);
        }
        for expr in news.exprs {
            if let ExprKind::AddressOf(place) = expr.kind
                && let PlaceKind::Variable(variable) = program.places[place].kind
            {
                self.storage[variable].boxed = true;
            }
        }
    }

    fn assign_slots(&mut self, news: &News) {
        let program = news.program;
        let mut parameters = FxHashSet::default();
        for &id in &news.functions {
            let function = &program.functions[id];
            self.callees[id].slots = function.parameters.len() as u32;
            for (slot, &parameter) in function.parameters.iter().enumerate() {
                let variable = &program.variables[parameter];
                let storage = &mut self.storage[parameter];
                storage.slot = slot as u32;
                parameters.insert(parameter);
                // An aggregate arrives as a location already.
                let moves_to_heap = storage.boxed && !program.types.is_aggregate(variable.ty);
                if moves_to_heap || variable.hides.is_some() {
                    self.callees[id].special_parameters.push(parameter);
                }
            }
        }
        for &id in &news.variables {
            if let Some(owner) = program.variables[id].owner
                && !parameters.contains(&id)
            {
                self.storage[id].slot = self.callees[owner].slots;
                self.callees[owner].slots += 1;
            }
        }
    }

    fn leaf(&self, program: &Program, kind: &ExprKind) -> Leaf {
        match *kind {
            ExprKind::Constant(bits) => Leaf::Constant(bits),
            ExprKind::Read(place) => match program.places[place].kind {
                PlaceKind::Variable(variable) => match self.storage[variable] {
                    Storage {
                        binding: None,
                        slot,
                        boxed: false,
                    } => Leaf::Local(slot),
                    _ => Leaf::Other,
                },
                _ => Leaf::Other,
            },
            _ => Leaf::Other,
        }
    }
}
