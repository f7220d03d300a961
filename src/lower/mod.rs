//! From `tree` to SSA. Pointers become their words, checks become instructions, and every variable lives in memory:
//! in a slot, in static data if inner functions use it, or on the heap if its address is taken. The optimiser moves
//! them from there into values.

mod boundary;
mod builder;
mod expr;
mod frame;
mod function_pointers;
mod layout;
mod place;
mod pointer_maps;
mod points_to;
mod stmt;
mod strings;
mod variable;

use rustc_hash::FxHashMap;

use crate::library;
use crate::source::Source;
use crate::ssa::{self, Callee, Data, DataId, External, ExternalId, FuncId, Module};
use crate::support::{Arena, Id};
use crate::tree::{FunctionId, Program, Report, SignatureId, VariableId};
use builder::Builder;
use function_pointers::Descriptor;
pub use layout::Layout;
use pointer_maps::{Element, PointerMaps};
pub use points_to::Cells;
use strings::Strings;
pub use variable::Storage;

/// Which part of a program to lower, and for whom.
#[derive(Clone, Copy)]
pub struct World {
    /// Whether to define `main`, if the program has an entry.
    pub main: bool,
    /// Whether to define the exported functions under their own names.
    pub exports: bool,
    /// Whether all data has C's representation, which a debugger can show and which no root can change.
    pub plain_data: bool,
    /// Added to the labels of internal functions, to set them apart from exported ones and from another world's.
    pub suffix: &'static str,
}

/// What has been settled for a whole world. Its functions can then be lowered in any order, on any thread.
pub struct Lowering<'a> {
    context: Context<'a>,
    jobs: Arena<FuncId, Job>,
    is_unoptimised: bool,
}

/// The source of an SSA function.
pub struct Origin {
    /// `None` for an adapter from the C convention, and for a dispatcher.
    pub function: Option<FunctionId>,
    pub variables: Vec<(VariableId, Storage)>,
}

#[derive(Clone, Copy)]
enum Job {
    Main(FunctionId),
    Internal(FunctionId),
    Export(FunctionId),
    /// With the first of its targets, whose line it borrows.
    Dispatcher(SignatureId, FunctionId),
}

impl Job {
    fn function(self) -> FunctionId {
        let (Job::Main(id) | Job::Internal(id) | Job::Export(id) | Job::Dispatcher(_, id)) = self;
        id
    }
}

/// What the builders of all functions share.
struct Context<'a> {
    program: &'a Program,
    source: &'a Source,
    layout: Layout<'a>,
    pointer_maps: PointerMaps,
    callees: Arena<FunctionId, Option<Callee>>,
    statics: Arena<VariableId, Option<DataId>>,
    printing: Printing,
    strings: Strings,
    descriptors: FxHashMap<FunctionId, Descriptor>,
    /// `None` for a function type with no targets.
    dispatchers: Arena<SignatureId, Option<FuncId>>,
}

/// What `main` needs for the program's report.
struct Printing {
    number: ExternalId,
    text: ExternalId,
    newline: Option<DataId>,
    /// `name = `, for each global.
    labels: Vec<DataId>,
}

/// In the module, each function has its name and convention but no body yet.
pub fn prepare<'a>(
    program: &'a Program,
    source: &'a Source,
    world: World,
) -> (Module, Lowering<'a>) {
    let entry = program.entry.filter(|_| world.main);
    let is_export = |&id: &FunctionId| {
        world.exports && program.functions[id].exported && Some(id) != program.entry
    };
    let exports: Vec<FunctionId> = program.functions.ids().filter(is_export).collect();
    let roots: Vec<FunctionId> = entry.into_iter().chain(exports.iter().copied()).collect();
    let layout = Layout::new(
        &program.types,
        Cells::new(program, &roots, world.plain_data),
    );

    let mut module = Module::default();
    let mut jobs = Vec::from_iter(entry.map(Job::Main));
    let callees = declare_callees(program, &layout.cells, &mut module, &mut jobs);
    jobs.extend(exports.into_iter().map(Job::Export));
    let statics = variable::declare_statics(program, &layout, &mut module);
    let pointer_maps = PointerMaps::new(
        &layout,
        &heap_elements(program, &layout),
        &mut module.pointer_maps,
    );
    let printing = declare_printing(program, &mut module);
    let strings = Strings::declare(program, &layout.cells, &mut module);
    let descriptors = function_pointers::declare_descriptors(program, &layout.cells, &mut module);
    let dispatchers = declare_dispatchers(&layout.cells, &mut jobs);
    let context = Context {
        program,
        source,
        strings,
        descriptors,
        dispatchers,
        layout,
        pointer_maps,
        callees,
        statics,
        printing,
    };
    module.functions = jobs
        .iter()
        .map(|&job| context.heading(job, world.suffix))
        .collect();
    (
        module,
        Lowering {
            context,
            jobs: jobs.into(),
            is_unoptimised: world.plain_data,
        },
    )
}

impl Lowering<'_> {
    /// Gives a function of the module its body.
    pub fn fill(&self, id: FuncId, function: &mut ssa::Function) -> Origin {
        let job = self.jobs[id];
        let source = job.function();
        let mut builder = Builder::new(&self.context, source, std::mem::take(function));
        match job {
            Job::Main(_) => builder.main(),
            Job::Internal(_) => builder.internal(),
            Job::Export(_) => builder.export(),
            Job::Dispatcher(signature, _) => builder.dispatcher(signature),
        }
        if !self.is_unoptimised {
            builder.function.frame.unoptimised = builder.unoptimised_frame();
        }
        *function = builder.function;
        Origin {
            function: matches!(job, Job::Main(_) | Job::Internal(_)).then_some(source),
            variables: builder.declared,
        }
    }

    /// Where a variable that has a static home lives.
    pub fn static_data(&self, variable: VariableId) -> Option<DataId> {
        self.context.statics[variable]
    }
}

fn declare_callees(
    program: &Program,
    cells: &Cells,
    module: &mut Module,
    jobs: &mut Vec<Job>,
) -> Arena<FunctionId, Option<Callee>> {
    let mut callees = Arena::filled(program.functions.len(), None);
    for &id in cells
        .reached
        .iter()
        .filter(|&&id| Some(id) != program.entry || cells.called[id])
    {
        let symbol = &program.functions[id].symbol;
        callees[id] = Some(if program.functions[id].body.is_some() {
            jobs.push(Job::Internal(id));
            Callee::Function(FuncId::new(jobs.len() - 1))
        } else {
            let known = library::by_symbol(symbol);
            Callee::External(module.externals.push(External {
                symbol: symbol.clone(),
                reports_errors: known.is_some_and(|known| known.can_fail),
                in_runtime: known.is_some(),
            }))
        });
    }
    callees
}

fn declare_dispatchers(cells: &Cells, jobs: &mut Vec<Job>) -> Arena<SignatureId, Option<FuncId>> {
    let mut dispatchers = Arena::filled(cells.targets.len(), None);
    for (signature, targets) in cells.targets.iter() {
        if let Some(&first) = targets.first() {
            dispatchers[signature] = Some(FuncId::new(jobs.len()));
            jobs.push(Job::Dispatcher(signature, first));
        }
    }
    dispatchers
}

/// All that the world may allocate: what the program asks for, the variables that live on the heap,
/// and the records in which fat pointers go to other files.
fn heap_elements(program: &Program, layout: &Layout) -> Vec<Element> {
    let cells = &layout.cells;
    let sites = cells.allocation_sites.iter();
    let mut elements: Vec<Element> = sites
        .map(|&site| Element::of_allocation(program, cells, site))
        .collect();
    for (variable, data) in program.variables.iter() {
        let cell = cells.of_variable(variable);
        if cells.is_shared(cell) || variable::is_indirect(program, layout, variable) {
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
    let [number, text] = ["l3.print_long", "l3.print_text"].map(|symbol| {
        module.externals.push(External {
            symbol: symbol.into(),
            reports_errors: false,
            in_runtime: true,
        })
    });
    let mut string = |text: String| {
        let name = format!("text.{}", module.data.len());
        module.data.push(Data {
            name,
            size: text.len() as u32 + 1,
            initial: text.into_bytes(),
            holds_pointers: false,
        })
    };
    let newline = (program.report != Report::Nothing).then(|| string("\n".into()));
    let labels = program
        .globals
        .iter()
        .map(|&(global, _)| string(format!("{} = ", program.variables[global].name)))
        .collect();
    Printing {
        number,
        text,
        newline,
        labels,
    }
}

impl Context<'_> {
    fn heading(&self, job: Job, suffix: &str) -> ssa::Function {
        let id = job.function();
        let symbol = &self.program.functions[id].symbol;
        let (name, convention) = match job {
            Job::Main(_) => ("main".into(), ssa::Convention::C),
            Job::Export(_) => (symbol.clone(), ssa::Convention::C),
            Job::Dispatcher(signature, _) => {
                let name = &self.program.types.signatures[signature].name;
                (
                    format!("{name}.dispatch{}{suffix}", signature.index()),
                    ssa::Convention::Internal,
                )
            }
            Job::Internal(_) if symbol == "main" && suffix.is_empty() => {
                ("main.again".into(), ssa::Convention::Internal)
            }
            Job::Internal(_) => (format!("{symbol}{suffix}"), ssa::Convention::Internal),
        };
        ssa::Function::new(
            name,
            convention,
            self.source.global_line(self.program.functions[id].span),
        )
    }
}
