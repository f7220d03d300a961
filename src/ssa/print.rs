//! The text form of SSA, for `--emit ir` and for tests. Values, blocks and slots are numbered as
//! they appear.
//!
//! ```text
//! function first(v0: ptr, v1: i32) -> i32 {
//!     v2: i32 = below 0, v1
//!     check.OutOfBounds v2, 0, v1, v0 @7
//!     v3: i32 = load.i32.c1 v0
//!     return v3
//! }
//! ```

mod listing;

use std::fmt::{self, Display, Formatter, Write};

use rustc_hash::FxHashMap;

use super::{
    Access, Binary, Block, Callee, Cfg, Condition, Contents, Convention, DataId, Edge, Exit,
    ExitKind, ExternalId, FloatOp, FuncId, Function, Inst, Loops, Module, Op, Slot, Type, Value,
    Width,
};
use crate::support::Arena;
use crate::target::Target;
pub use listing::Numbers;

pub(super) const BINARIES: [(Binary, &str); 15] = [
    (Binary::Add, "add"),
    (Binary::Sub, "sub"),
    (Binary::Mul, "mul"),
    (Binary::And, "and"),
    (Binary::Or, "or"),
    (Binary::Xor, "xor"),
    (Binary::Shl, "shl"),
    (Binary::Sar, "sar"),
    (Binary::Shr, "shr"),
    (Binary::Div, "div"),
    (Binary::Rem, "rem"),
    (Binary::DivInRange, "div_in_range"),
    (Binary::RemInRange, "rem_in_range"),
    (Binary::DivUnsigned, "div_unsigned"),
    (Binary::RemUnsigned, "rem_unsigned"),
];

/// The other operations that a word alone describes.
pub(super) const PLAIN: [(Op, &str); 29] = [
    (Op::Compare(Condition::Equal), "equal"),
    (Op::Compare(Condition::NotEqual), "not_equal"),
    (Op::Compare(Condition::Less), "less"),
    (Op::Compare(Condition::LessEqual), "less_equal"),
    (Op::Compare(Condition::Greater), "greater"),
    (Op::Compare(Condition::GreaterEqual), "greater_equal"),
    (Op::Compare(Condition::Below), "below"),
    (Op::Compare(Condition::BelowEqual), "below_equal"),
    (Op::Compare(Condition::Above), "above"),
    (Op::Compare(Condition::AboveEqual), "above_equal"),
    (Op::Float(FloatOp::Add), "float_add"),
    (Op::Float(FloatOp::Sub), "float_sub"),
    (Op::Float(FloatOp::Mul), "float_mul"),
    (Op::Float(FloatOp::Div), "float_div"),
    (Op::Float(FloatOp::Less), "float_less"),
    (Op::Float(FloatOp::FromInt), "float_from_int"),
    (Op::Float(FloatOp::ToInt), "float_to_int"),
    (Op::Float(FloatOp::Widen), "float_widen"),
    (Op::Select, "select"),
    (Op::Extend, "extend"),
    (Op::ExtendUnsigned, "extend_unsigned"),
    (Op::Truncate, "truncate"),
    (Op::ShortQuotient, "short_quotient"),
    (Op::ShortRemainder, "short_remainder"),
    (Op::Splat, "splat"),
    (Op::Interleave, "interleave"),
    (Op::MultiplyHigh, "multiply_high"),
    (Op::Length, "length"),
    (Op::Distance, "distance"),
];

pub(super) const TYPES: [(Type, &str); 5] = [
    (Type::I32, "i32"),
    (Type::I64, "i64"),
    (Type::Ptr, "ptr"),
    (Type::Derived, "derived"),
    (Type::Vector, "vector"),
];

pub(super) const EXITS: [(ExitKind, &str); 5] = [
    (ExitKind::Jump, "jump"),
    (ExitKind::Branch, "branch"),
    (ExitKind::Switch, "switch"),
    (ExitKind::Return, "return"),
    (ExitKind::Unreachable, "unreachable"),
];

fn word<T: PartialEq>(table: &[(T, &'static str)], item: T) -> &'static str {
    table
        .iter()
        .find(|(known, _)| *known == item)
        .map_or("?", |&(_, word)| word)
}

fn list(items: impl Iterator<Item = String>) -> String {
    items.collect::<Vec<_>>().join(", ")
}

/// What the text of a function calls the things outside it.
#[derive(Default)]
pub struct Names {
    functions: Arena<FuncId, String>,
    externals: Arena<ExternalId, String>,
    data: Arena<DataId, String>,
}

impl Names {
    pub fn of(module: &Module) -> Self {
        Self {
            functions: module
                .functions
                .items()
                .iter()
                .map(|function| function.name.clone())
                .collect(),
            externals: module
                .externals
                .items()
                .iter()
                .map(|external| external.symbol.clone())
                .collect(),
            data: module
                .data
                .items()
                .iter()
                .map(|data| data.name.clone())
                .collect(),
        }
    }

    pub fn print(&self, function: &Function) -> String {
        Printer::new(self, function).to_string()
    }
}

impl Display for Printer<'_> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        self.function(out)
    }
}

impl Display for Module {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        if let Some(function) = self.functions.items().first()
            && function.target != Target::default()
        {
            writeln!(out, "target {}", function.target)?;
        }
        for data in self.data.items() {
            let pointers = if data.holds_pointers { " pointers" } else { "" };
            writeln!(
                out,
                "data {} {} {:?}{pointers}",
                data.name, data.size, data.initial
            )?;
        }
        for (id, map) in self.pointer_maps.iter() {
            let runs: Vec<[u32; 3]> = map
                .runs
                .iter()
                .map(|run| [run.start, run.words, run.distance])
                .collect();
            let counted = if map.counted { " counted" } else { "" };
            writeln!(out, "{id:?} {} {runs:?}{counted}", map.words)?;
        }
        let names = Names::of(self);
        for (position, function) in self.functions.items().iter().enumerate() {
            if position > 0 || self.data.len() + self.pointer_maps.len() > 0 {
                out.write_char('\n')?;
            }
            Printer::new(&names, function).function(out)?;
        }
        Ok(())
    }
}

struct Printer<'a> {
    names: &'a Names,
    function: &'a Function,
    order: Vec<Block>,
    blocks: FxHashMap<Block, usize>,
    values: FxHashMap<Value, usize>,
    slots: FxHashMap<Slot, usize>,
}

impl<'a> Printer<'a> {
    fn new(names: &'a Names, function: &'a Function) -> Self {
        let order = Loops::new(function, &Cfg::new(function)).order;
        let defined = order
            .iter()
            .flat_map(|&block| function[block].params.iter().chain(&function[block].insts));
        let named = defined.filter(|&&value| function[value].ty != Type::None);
        let mut slots = FxHashMap::default();
        for used in order.iter().flat_map(|&block| function.uses_in(block)) {
            if let Op::SlotAddress(slot) = function[used].op {
                let next = slots.len();
                slots.entry(slot).or_insert(next);
            }
        }
        let (blocks, values) = (
            order.iter().copied().zip(0..).collect(),
            named.copied().zip(0..).collect(),
        );
        Self {
            names,
            function,
            order,
            blocks,
            values,
            slots,
        }
    }

    fn function(&self, out: &mut Formatter) -> fmt::Result {
        let function = self.function;
        let export = if function.convention == Convention::C {
            "export "
        } else {
            ""
        };
        let results = list(
            function
                .results
                .iter()
                .map(|&ty| word(&TYPES, ty).to_string()),
        );
        let arrow = if results.is_empty() { "" } else { " -> " };
        writeln!(
            out,
            "{export}function {}({}){arrow}{results} {{",
            function.name,
            self.params(function.entry())
        )?;
        let mut slots: Vec<_> = self
            .slots
            .iter()
            .map(|(&slot, &number)| (number, function.slots[slot]))
            .collect();
        slots.sort_unstable();
        for (number, bytes) in slots {
            writeln!(out, "    slot{number} {bytes}")?;
        }
        for &block in &self.order {
            if block != function.entry() {
                let params = if function[block].params.is_empty() {
                    String::new()
                } else {
                    format!("({})", self.params(block))
                };
                writeln!(
                    out,
                    "b{}{params}{}:",
                    self.blocks[&block],
                    if function[block].fallback {
                        " fallback"
                    } else {
                        ""
                    }
                )?;
            }
            for &value in &function[block].insts {
                writeln!(out, "    {}", self.instruction(value).trim_end())?;
            }
            writeln!(out, "    {}", self.exit(&function[block].exit).trim_end())?;
        }
        writeln!(out, "}}")
    }

    fn params(&self, block: Block) -> String {
        list(
            self.function[block]
                .params
                .iter()
                .map(|&param| self.definition(param)),
        )
    }

    fn definition(&self, value: Value) -> String {
        format!(
            "{}: {}",
            self.value(value),
            word(&TYPES, self.function[value].ty)
        )
    }

    fn value(&self, value: Value) -> String {
        match self.function[value] {
            Inst {
                op: Op::Constant(constant),
                ty: Type::I64,
                ..
            } => format!("{constant}L"),
            Inst {
                op: Op::Constant(_),
                ty: Type::Ptr,
                ..
            } => "null".into(),
            Inst {
                op: Op::Constant(_),
                ty: Type::Derived,
                ..
            } => "nowhere".into(),
            Inst {
                op: Op::Constant(constant),
                ..
            } => constant.to_string(),
            Inst {
                op: Op::SlotAddress(slot),
                ..
            } => format!("slot{}", self.slots[&slot]),
            Inst {
                op: Op::DataAddress(data),
                ..
            } => format!("&{}", self.names.data[data]),
            _ => self.values.get(&value).map_or_else(
                || format!("undefined.{value:?}"),
                |number| format!("v{number}"),
            ),
        }
    }

    fn arguments(&self, values: &[Value]) -> String {
        list(values.iter().map(|&value| self.value(value)))
    }

    fn instruction(&self, value: Value) -> String {
        let Inst {
            op,
            ty,
            ref args,
            line,
        } = self.function[value];
        let mut text = if ty == Type::None {
            String::new()
        } else {
            format!("{} = ", self.definition(value))
        };
        text += &self.operation(op);
        if !args.is_empty() && !matches!(op, Op::Result(_)) {
            text += &format!(" {}", self.arguments(args));
        }
        if line != 0 && matches!(op, Op::Check(_) | Op::Allocate(_) | Op::Call(_)) {
            text += &format!(" @{}", self.function.positions.line(line));
        }
        text
    }

    fn operation(&self, op: Op) -> String {
        let access = |Access {
                          offset,
                          width,
                          class,
                      }| {
            let width = if width == Width::Byte {
                "byte"
            } else {
                word(&TYPES, width.ty())
            };
            format!(
                "{width}.c{}{}",
                class.0,
                if offset == 0 {
                    String::new()
                } else {
                    format!(".{offset}")
                }
            )
        };
        match op {
            Op::Binary(op) => word(&BINARIES, op).to_string(),
            Op::Reduce(op) => format!("reduce.{}", word(&BINARIES, op)),
            Op::Lane(lane) => format!("lane.{lane}"),
            Op::Field(offset) => format!("field.{offset}"),
            Op::Element(bytes) => format!("element.{bytes}"),
            Op::Displace(bytes) => format!("displace.{bytes}"),
            Op::Downcast(tag) => format!("downcast.{tag}"),
            Op::Load(how) => format!("load.{}", access(how)),
            Op::Store(how) => format!("store.{}", access(how)),
            Op::Zero(bytes) => format!("zero.{bytes}"),
            Op::Copy(bytes) => format!("copy.{bytes}"),
            Op::Allocate(allocation) => {
                let contents = match allocation.contents {
                    Contents::Plain => String::new(),
                    Contents::Pointers => ".pointers".into(),
                    Contents::Mixed(map) => format!(".{map:?}"),
                };
                let counted = if allocation.counted { ".counted" } else { "" };
                format!("allocate.{}{contents}{counted}", allocation.each)
            }
            Op::Check(fault) => format!("check.{fault:?}"),
            Op::Call(Callee::Function(callee)) => {
                format!("call {}", self.names.functions[callee])
            }
            Op::Call(Callee::External(callee)) => {
                format!("call_foreign {}", self.names.externals[callee])
            }
            Op::Result(position) => format!("result.{position}"),
            _ => word(&PLAIN, op).to_string(),
        }
    }

    fn exit(&self, exit: &Exit) -> String {
        let edge = |Edge { to, args }: &Edge| match args.len() {
            0 => format!("b{}", self.blocks[to]),
            _ => format!("b{}({})", self.blocks[to], self.arguments(args)),
        };
        let operands = exit
            .args
            .iter()
            .map(|&value| self.value(value))
            .chain(exit.edges.iter().map(edge));
        format!("{} {}", word(&EXITS, exit.kind), list(operands))
    }
}
