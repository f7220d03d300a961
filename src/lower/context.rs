//! What is settled for a whole world before any function is lowered: which functions and static
//! data its module has, and how memory is laid out.

use rustc_hash::FxHashMap;

use super::function_pointers::{self, Descriptor};
use super::layout::Layout;
use super::pointer_maps::{Element, PointerMaps};
use super::points_to::{self, Cells};
use super::storage;
use super::strings::Strings;
use crate::library;
use crate::source::Source;
use crate::ssa::{
    Callee, Convention, Data, DataId, External, ExternalId, FuncId, Function, Module,
};
use crate::support::{Arena, Id};
use crate::target::Target;
use crate::tree::{FunctionId, Program, Report, SignatureId, VariableId};

/// Which part of a program to lower, and for whom.
#[derive(Clone, Copy)]
pub struct World {
    pub target: Target,
    /// Whether to define `main`, if the program has an entry.
    pub main: bool,
    /// Whether to define the exported functions under their own names.
    pub exports: bool,
    /// Whether the runtime is all else that the link has.
    pub is_linked_alone: bool,
    /// Whether all data has C's representation, which a debugger can show and which no root can
    /// change.
    pub plain_data: bool,
    /// Added to the labels of internal functions, to set them apart from exported ones and from
    /// another world's.
    pub suffix: &'static str,
}

/// What an SSA function is made from.
#[derive(Clone, Copy)]
pub enum Job {
    Main(FunctionId),
    Internal(FunctionId),
    /// The adapter through which other files call the function.
    Export(FunctionId),
    /// With the first of its targets.
    Dispatcher(SignatureId, FunctionId),
}

impl Job {
    pub fn function(self) -> FunctionId {
        let (Job::Main(id) | Job::Internal(id) | Job::Export(id) | Job::Dispatcher(_, id)) = self;
        id
    }
}

pub struct Context<'a> {
    pub program: &'a Program,
    pub source: &'a Source,
    pub world: World,
    pub layout: Layout<'a>,
    pub jobs: Arena<FuncId, Job>,
    pub callees: Arena<FunctionId, Option<Callee>>,
    /// `None` for a function type with no targets but foreign ones.
    pub dispatchers: Arena<SignatureId, Option<FuncId>>,
    pub statics: Arena<VariableId, Option<DataId>>,
    pub pointer_maps: PointerMaps,
    pub printing: Printing,
    pub strings: Strings,
    pub descriptors: FxHashMap<FunctionId, Descriptor>,
}

/// What `main` needs for the program's report.
pub struct Printing {
    pub number: ExternalId,
    pub text: ExternalId,
    /// `None` if there is no report.
    pub newline: Option<DataId>,
    /// `name = `, for each global.
    pub labels: Vec<DataId>,
}

impl<'a> Context<'a> {
    /// Declares everything in `module`.
    pub fn new(
        program: &'a Program,
        source: &'a Source,
        world: World,
        module: &mut Module,
    ) -> Self {
        let entry = if world.main { program.entry } else { None };
        let is_export = |&id: &FunctionId| {
            world.exports && program.functions[id].exported && Some(id) != program.entry
        };
        let exports: Vec<FunctionId> = program.functions.ids().filter(is_export).collect();
        let roots: Vec<FunctionId> = entry.into_iter().chain(exports.iter().copied()).collect();
        let cells = points_to::analyse(program, &roots, world.plain_data);

        let mut jobs: Arena<FuncId, Job> = entry.map(Job::Main).into_iter().collect();
        let callees = declare_callees(program, &cells, module, &mut jobs);
        for export in exports {
            jobs.push(Job::Export(export));
        }
        let dispatchers = declare_dispatchers(program, &cells, &mut jobs);

        let layout = Layout::new(program, cells, world.target);
        let statics = storage::declare_statics(&layout, module);
        let pointer_maps =
            PointerMaps::new(&layout, &heap_elements(&layout), &mut module.pointer_maps);
        let printing = declare_printing(program, module);
        let strings = Strings::declare(program, &layout.cells, module);
        let descriptors = function_pointers::declare_descriptors(program, &layout.cells, module);
        let context = Self {
            program,
            source,
            world,
            layout,
            jobs,
            callees,
            dispatchers,
            statics,
            pointer_maps,
            printing,
            strings,
            descriptors,
        };
        module.functions = context
            .jobs
            .items()
            .iter()
            .map(|&job| context.empty_function(job))
            .collect();
        context
    }

    fn empty_function(&self, job: Job) -> Function {
        let function = &self.program.functions[job.function()];
        let symbol = &function.symbol;
        let suffix = self.world.suffix;
        let name = match job {
            Job::Main(_) => "main".into(),
            Job::Export(_) => symbol.clone(),
            Job::Internal(_) if symbol == "main" && suffix.is_empty() => "main.again".into(),
            Job::Internal(_) => format!("{symbol}{suffix}"),
            Job::Dispatcher(signature, _) => {
                let name = &self.program.types.signatures[signature].name;
                format!("{name}.dispatch{}{suffix}", signature.index())
            }
        };
        let convention = match job {
            Job::Main(_) | Job::Export(_) => Convention::C,
            Job::Internal(_) | Job::Dispatcher(..) => Convention::Internal,
        };
        let span = match job {
            Job::Dispatcher(signature, _) => self.program.types.signatures[signature].span,
            _ => function.span,
        };
        Function::new(
            name,
            self.world.target,
            convention,
            self.source.global_line(span),
        )
    }
}

fn declare_callees(
    program: &Program,
    cells: &Cells,
    module: &mut Module,
    jobs: &mut Arena<FuncId, Job>,
) -> Arena<FunctionId, Option<Callee>> {
    let mut callees = Arena::filled(program.functions.len(), None);
    for &id in &cells.reached {
        // The entry function needs a second copy only if the program calls it.
        if Some(id) == program.entry && !cells.called[id] {
            continue;
        }
        let function = &program.functions[id];
        callees[id] = Some(match function.body {
            Some(_) => Callee::Function(jobs.push(Job::Internal(id))),
            None => Callee::External(module.externals.push(external(&function.symbol))),
        });
    }
    callees
}

fn external(symbol: &str) -> External {
    let known = library::by_symbol(symbol);
    External {
        symbol: symbol.into(),
        reports_errors: known.is_some_and(|known| known.can_fail),
        in_runtime: known.is_some(),
    }
}

fn declare_dispatchers(
    program: &Program,
    cells: &Cells,
    jobs: &mut Arena<FuncId, Job>,
) -> Arena<SignatureId, Option<FuncId>> {
    let mut dispatchers = Arena::filled(cells.targets.len(), None);
    for signature in cells.targets.ids() {
        let targets = function_pointers::targets_with_bodies(program, cells, signature);
        if let Some(&first) = targets.first() {
            dispatchers[signature] = Some(jobs.push(Job::Dispatcher(signature, first)));
        }
    }
    dispatchers
}

/// All that the world may allocate: what the program asks for, the variables that live on the heap,
/// and the records in which fat pointers go to other files.
fn heap_elements(layout: &Layout) -> Vec<Element> {
    let program = layout.program;
    let cells = &layout.cells;
    let sites = cells.allocation_sites.iter();
    let mut elements: Vec<Element> = sites
        .map(|&site| Element::of_allocation(program, cells, site))
        .collect();
    for (variable, data) in program.variables.iter() {
        let cell = cells.of_variable(variable);
        if cells.is_shared(cell) || storage::is_on_heap(layout, variable) {
            elements.push(Element::single(data.ty, cell));
        }
    }
    for &function in &cells.reached {
        let cell = cells.of_result(function);
        if cells.is_shared(cell) {
            elements.push(Element::single(program.functions[function].result, cell));
        }
    }
    elements
}

fn declare_printing(program: &Program, module: &mut Module) -> Printing {
    let mut import = |symbol: &str| {
        module.externals.push(External {
            symbol: symbol.into(),
            reports_errors: false,
            in_runtime: true,
        })
    };
    let mut printing = Printing {
        number: import("l3.print_long"),
        text: import("l3.print_text"),
        newline: None,
        labels: Vec::new(),
    };
    if program.report != Report::Nothing {
        printing.newline = Some(declare_text("\n".into(), module));
    }
    for &(global, _) in &program.globals {
        let label = format!("{} = ", program.variables[global].name);
        printing.labels.push(declare_text(label, module));
    }
    printing
}

/// A C string.
fn declare_text(text: String, module: &mut Module) -> DataId {
    module.data.push(Data {
        name: format!("text.{}", module.data.len()),
        size: text.len() as u32 + 1,
        initial: text.into_bytes(),
        holds_pointers: false,
    })
}
