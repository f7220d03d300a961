//! Reads the text form that `print` writes. Only tests use it, so bad text panics.

use rustc_hash::FxHashMap;

use super::print::{BINARIES, EXITS, PLAIN, TYPES};
use super::{
    Access, Allocation, Block, Callee, Class, Contents, Convention, Data, Edge, Exit, ExitKind,
    External, Fault, FuncId, Function, MapId, Module, Op, PointerMap, PointerRun, Type, Value,
    Values, Width,
};
use crate::support::Id;
use crate::target::Target;

/// A first line `target x86-64` chooses that target. A `;` starts a comment.
/// A value must be defined on an earlier line than its uses.
pub fn parse(text: &str) -> Module {
    let lines: Vec<Vec<&str>> = text
        .lines()
        .map(words)
        .filter(|words| !words.is_empty())
        .collect();
    let heading = |words: &[&str]| words.iter().take(2).position(|&word| word == "function");
    let names = lines
        .iter()
        .filter_map(|words| Some(words[heading(words)? + 1]))
        .collect();
    let mut parser = Parser {
        names,
        ..Parser::default()
    };
    for words in &lines {
        match (heading(words), words[0]) {
            (Some(at), _) => parser.start_function(&words[at + 1..], at == 1),
            (_, "target") => parser.target = clap::ValueEnum::from_str(words[1], false).unwrap(),
            (_, "data") => {
                parser.module.data.push(data(words));
            }
            (_, first) if is_numbered(first, "map") => {
                parser.module.pointer_maps.push(pointer_map(words));
            }
            (_, "}") => {
                let function = std::mem::take(&mut parser.function);
                parser.module.functions.push(function);
            }
            _ => parser.line(words),
        }
    }
    parser.module
}

fn data(words: &[&str]) -> Data {
    let bytes = words.strip_suffix(&["pointers"]).unwrap_or(words);
    Data {
        name: words[1].into(),
        size: number(words[2]),
        initial: bytes[3..].iter().map(|byte| number(byte)).collect(),
        holds_pointers: bytes.len() < words.len(),
    }
}

fn pointer_map(words: &[&str]) -> PointerMap {
    let runs = words[2..].chunks_exact(3).map(|run| PointerRun {
        start: number(run[0]),
        words: number(run[1]),
        distance: number(run[2]),
    });
    PointerMap {
        words: number(words[1]),
        counted: words.ends_with(&["counted"]),
        runs: runs.collect(),
    }
}

fn words(line: &str) -> Vec<&str> {
    let code = line.split(';').next().unwrap_or_default();
    code.split(|c| " ,:()[]{=".contains(c))
        .filter(|word| !word.is_empty())
        .collect()
}

fn number<T: std::str::FromStr>(word: &str) -> T {
    word.parse()
        .unwrap_or_else(|_| panic!("`{word}` is not a number"))
}

fn lookup<T: Copy>(table: &[(T, &str)], word: &str) -> Option<T> {
    table
        .iter()
        .find(|(_, known)| *known == word)
        .map(|&(item, _)| item)
}

fn is_numbered(word: &str, prefix: &str) -> bool {
    word.strip_prefix(prefix)
        .is_some_and(|rest| rest.parse::<u32>().is_ok())
}

#[derive(Default)]
struct Parser<'a> {
    target: Target,
    module: Module,
    names: Vec<&'a str>,
    function: Function,
    block: usize,
    last_call: Option<Value>,
    blocks: FxHashMap<&'a str, Block>,
    values: FxHashMap<&'a str, Value>,
}

impl<'a> Parser<'a> {
    fn start_function(&mut self, words: &[&'a str], exported: bool) {
        self.function = Function::new(
            words[0].into(),
            self.target,
            if exported {
                Convention::C
            } else {
                Convention::Internal
            },
            0,
        );
        self.block = 0;
        self.blocks.clear();
        self.values.clear();
        let mut halves = words[1..].split(|&word| word == "->");
        self.params(halves.next().unwrap());
        self.function.results = halves
            .flatten()
            .map(|word| lookup(&TYPES, word).unwrap())
            .collect();
    }

    fn params(&mut self, words: &[&'a str]) {
        for pair in words.chunks_exact(2) {
            let param = self
                .function
                .add_param(Block::new(self.block), lookup(&TYPES, pair[1]).unwrap());
            self.values.insert(pair[0], param);
        }
    }

    fn line(&mut self, words: &[&'a str]) {
        if is_numbered(words[0], "slot") {
            self.values
                .insert(words[0], self.function.add_slot(number(words[1])));
        } else if is_numbered(words[0], "b") {
            let block = self.label(words[0]);
            self.block = block.index();
            self.function[block].fallback = words.ends_with(&["fallback"]);
            self.params(&words[1..]);
        } else if let Some(kind) = lookup(&EXITS, words[0]) {
            self.exit(kind, &words[1..]);
        } else if is_numbered(words[0], "v") {
            let value = self.instruction(lookup(&TYPES, words[1]).unwrap(), &words[2..]);
            self.values.insert(words[0], value);
        } else {
            self.instruction(Type::None, words);
        }
    }

    fn label(&mut self, word: &'a str) -> Block {
        *self
            .blocks
            .entry(word)
            .or_insert_with(|| self.function.add_block())
    }

    fn value(&mut self, word: &str) -> Value {
        if let Some(&value) = self.values.get(word) {
            value
        } else if let Some(name) = word.strip_prefix('&') {
            let (data, _) = self
                .module
                .data
                .iter()
                .find(|(_, data)| data.name == name)
                .unwrap();
            self.function.floating(Op::DataAddress(data), Type::Ptr)
        } else if word == "null" {
            self.function.null()
        } else if word == "nowhere" {
            self.function.constant(Type::Derived, 0)
        } else if let Some(digits) = word.strip_suffix('L') {
            self.function.constant(Type::I64, number(digits))
        } else {
            self.function.int(number(word))
        }
    }

    fn exit(&mut self, kind: ExitKind, words: &[&'a str]) {
        let mut exit = Exit {
            kind,
            ..Exit::default()
        };
        for &word in words {
            if is_numbered(word, "b") {
                exit.edges.push(Edge::new(self.label(word), &[]));
            } else {
                let value = self.value(word);
                match exit.edges.last_mut() {
                    Some(edge) => edge.args.push(value),
                    None => exit.args.push(value),
                }
            }
        }
        self.function[Block::new(self.block)].exit = exit;
    }

    fn instruction(&mut self, ty: Type, mut words: &[&'a str]) -> Value {
        let line = words
            .last()
            .and_then(|word| word.strip_prefix('@'))
            .map_or(0, number);
        words = &words[..words.len() - usize::from(line != 0)];
        let (op, operands) = match words[0] {
            "call" => {
                let callee = self
                    .names
                    .iter()
                    .position(|&name| name == words[1])
                    .unwrap();
                (Op::Call(Callee::Function(FuncId::new(callee))), &words[2..])
            }
            "call_foreign" => {
                let callee = self.module.externals.push(External {
                    symbol: words[1].into(),
                    reports_errors: false,
                    in_runtime: false,
                });
                (Op::Call(Callee::External(callee)), &words[2..])
            }
            word => (operation(word), &words[1..]),
        };
        let mut args: Values = operands.iter().map(|word| self.value(word)).collect();
        if let Op::Result(_) = op {
            args.extend(self.last_call);
        }
        let value = self
            .function
            .append(Block::new(self.block), op, ty, &args, line);
        if matches!(op, Op::Call(_)) {
            self.last_call = Some(value);
        }
        value
    }
}

fn operation(word: &str) -> Op {
    let parts: Vec<&str> = word.split('.').collect();
    let access = || Access {
        width: lookup(&TYPES, parts[1]).map_or(Width::Byte, Width::Whole),
        class: Class(number(&parts[2][1..])),
        offset: parts.get(3).map_or(0, |offset| number(offset)),
    };
    match parts[0] {
        "reduce" => Op::Reduce(lookup(&BINARIES, parts[1]).unwrap()),
        "lane" => Op::Lane(number(parts[1])),
        "field" => Op::Field(number(parts[1])),
        "element" => Op::Element(number(parts[1])),
        "displace" => Op::Displace(number(parts[1])),
        "downcast" => Op::Downcast(number(parts[1])),
        "load" => Op::Load(access()),
        "store" => Op::Store(access()),
        "zero" => Op::Zero(number(parts[1])),
        "copy" => Op::Copy(number(parts[1])),
        "result" => Op::Result(number(parts[1])),
        "allocate" => Op::Allocate(Allocation {
            each: number(parts[1]),
            contents: match parts.get(2) {
                Some(&"pointers") => Contents::Pointers,
                Some(part) if is_numbered(part, "map") => {
                    Contents::Mixed(MapId::new(number(&part["map".len()..])))
                }
                _ => Contents::Plain,
            },
            counted: parts.contains(&"counted"),
            variable: None,
        }),
        "check" => {
            let faults = [
                Fault::Null,
                Fault::OutOfBounds,
                Fault::DivisionByZero,
                Fault::DivisionOverflow,
                Fault::BadShift,
                Fault::Assertion,
                Fault::StackOverflow,
                Fault::WrongTag,
                Fault::StringIndex,
            ];
            Op::Check(
                faults
                    .into_iter()
                    .find(|fault| format!("{fault:?}") == parts[1])
                    .unwrap(),
            )
        }
        _ => lookup(&BINARIES, word)
            .map(Op::Binary)
            .or(lookup(&PLAIN, word))
            .unwrap_or_else(|| panic!("no operation `{word}`")),
    }
}
