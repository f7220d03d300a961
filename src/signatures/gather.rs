//! Takes the signatures and the call graph from a checked program.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{Declaration, Function, Kind, Linkage, Signatures, Type};
use crate::library::{self, Unusable};
use crate::source::Source;
use crate::support::Id;
use crate::tree::{self, FunctionId, Program, TypeId};

impl Signatures {
    pub fn of(program: &Program, source: &Source) -> Self {
        let mut gatherer = Gatherer {
            program,
            source,
            types: Vec::new(),
            type_indices: FxHashMap::default(),
        };

        let mut functions = Vec::new();
        for (id, function) in program.functions.iter() {
            functions.push(Function {
                declaration: gatherer.declaration(id),
                calls: callees(program, function),
            });
        }
        Self {
            types: gatherer.finish_types(),
            functions,
        }
    }
}

/// Whether the program declares a library function with arguments that it could not use.
pub fn has_unusable_declaration(program: &Program) -> bool {
    let mut functions = program.functions.items().iter();
    functions.any(|function| why_unusable(program, function).is_some())
}

fn why_unusable(program: &Program, function: &tree::Function) -> Option<Unusable> {
    if function.body.is_some() {
        return None;
    }
    library::by_symbol(&function.symbol)?
        .check_arguments(program, function)
        .err()
}

struct Gatherer<'a> {
    program: &'a Program,
    source: &'a Source,
    /// The types that have been given an index, in that order.
    types: Vec<TypeId>,
    type_indices: FxHashMap<TypeId, usize>,
}

impl Gatherer<'_> {
    fn declaration(&mut self, id: FunctionId) -> Option<Declaration> {
        let program = self.program;
        let function = &program.functions[id];
        let (linkage, symbol) = if function.body.is_none() {
            (Linkage::Import, function.symbol.as_str())
        } else if program.entry == Some(id) {
            (Linkage::Export, "main")
        } else if function.exported {
            (Linkage::Export, function.symbol.as_str())
        } else {
            return None;
        };
        let mut parameters = Vec::new();
        for &parameter in &function.parameters {
            let parameter = &program.variables[parameter];
            parameters.push((parameter.name.clone(), self.index_of(parameter.ty)));
        }
        Some(Declaration {
            linkage,
            symbol: symbol.to_owned(),
            file: Rc::from(self.source.file(function.span).name()),
            line: self.source.line(function.span),
            parameters,
            result: self.index_of(function.result),
            unusable: why_unusable(program, function).map(|reason| reason.to_string()),
        })
    }

    fn index_of(&mut self, ty: TypeId) -> usize {
        *self.type_indices.entry(ty).or_insert_with(|| {
            self.types.push(ty);
            self.types.len() - 1
        })
    }

    /// Describes the types that have an index. Their parts get one too, and so join the queue.
    fn finish_types(mut self) -> Vec<Type> {
        let mut described = Vec::new();
        while let Some(&ty) = self.types.get(described.len()) {
            described.push(self.describe(ty));
        }
        described
    }

    fn describe(&mut self, ty: TypeId) -> Type {
        let types = &self.program.types;
        let mut parts = Vec::new();
        let mut name = String::new();
        let kind = match types[ty] {
            // No front end lets a function pointer reach another file.
            tree::Type::Void | tree::Type::Function(_) => Kind::Void,
            tree::Type::String => Kind::String,
            tree::Type::Bool => Kind::Bool,
            tree::Type::Char => Kind::Char,
            tree::Type::Int => Kind::Int,
            tree::Type::Long => Kind::Long,
            tree::Type::Pointer(kind, target) => {
                parts.push(self.index_of(target));
                Kind::Pointer(kind)
            }
            tree::Type::Array(element, length) => {
                parts.push(self.index_of(element));
                Kind::Array(length)
            }
            tree::Type::Record(record) => {
                for field in types.fields(ty) {
                    parts.push(self.index_of(field.ty));
                }
                name = types.records[record].name.replace(' ', "_");
                Kind::Record
            }
        };
        Type { kind, parts, name }
    }
}

/// The positions of the functions that this one may call, in order, each once.
fn callees(program: &Program, function: &tree::Function) -> Vec<usize> {
    let Some(body) = function.body else {
        return Vec::new();
    };
    let mut callees: Vec<usize> = tree::calls_in(program, body)
        .into_iter()
        .map(Id::index)
        .collect();
    callees.sort_unstable();
    callees.dedup();
    callees
}
