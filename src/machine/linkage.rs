//! Joins the files of one program: each foreign declaration to the body that another file exports.

use anyhow::{Context, Result, bail};
use rustc_hash::{FxHashMap, FxHashSet};

use super::File;
use super::unit::Unit;
use crate::tree::{Function, FunctionId, Program, Type, TypeId};

pub struct Linked<'p> {
    pub units: Vec<Unit<'p>>,
    pub bindings: usize,
    /// The unit and the function that the program starts in.
    pub entry: (usize, FunctionId),
}

pub fn link<'p>(files: &[File<'p>]) -> Result<Linked<'p>> {
    let definitions = definitions(files)?;
    let mut bindings = 0;
    let mut units: Vec<_> = files.iter().map(|&file| Unit::new(file, &mut bindings)).collect();
    for unit in &mut units {
        for (id, declared) in unit.program.functions.iter().filter(|(_, function)| function.body.is_none()) {
            let Some(&(home, defined)) = definitions.get(declared.symbol.as_str()) else { continue };
            let other = files[home];
            if !same_signature((unit.program, declared), (other.program, &other.program.functions[defined])) {
                let (file, line) = (unit.source.name(), unit.source.line(declared.span));
                bail!("{file}:{line}: `{}` has other types where {} defines it", declared.name, other.source.name());
            }
            unit.callees[id].definition = Some((home, defined));
        }
    }
    let entry = files.iter().enumerate().find_map(|(index, file)| Some((index, file.program.entry?)));
    Ok(Linked { units, bindings: bindings as usize, entry: entry.context("the program has no function `main`")? })
}

fn definitions<'p>(files: &[File<'p>]) -> Result<FxHashMap<&'p str, (usize, FunctionId)>> {
    let mut definitions = FxHashMap::default();
    for (index, File { source, program }) in files.iter().enumerate() {
        for (id, function) in program.functions.iter() {
            let symbol = match program.entry {
                Some(entry) if entry == id => "main",
                _ if function.exported && function.body.is_some() => &function.symbol,
                _ => continue,
            };
            if let Some((first, _)) = definitions.insert(symbol, (index, id)) {
                bail!("`{symbol}` is defined in both {} and {}", files[first].source.name(), source.name());
            }
        }
    }
    Ok(definitions)
}

/// Compares by structure. The machine's memory is safe only while both sides agree on what a pointer reaches.
fn same_signature(left: (&Program, &Function), right: (&Program, &Function)) -> bool {
    let signature = |(program, function): (&Program, &Function)| -> Vec<TypeId> {
        function.parameters.iter().map(|&parameter| program.variables[parameter].ty).chain([function.result]).collect()
    };
    let (left_types, right_types) = (&left.0.types, &right.0.types);
    let mut pending: Vec<_> = signature(left).into_iter().zip(signature(right)).collect();
    let mut assumed = FxHashSet::default();
    while let Some((a, b)) = pending.pop() {
        if !assumed.insert((a, b)) {
            continue;
        }
        let (a_fields, b_fields) = (left_types.fields(a), right_types.fields(b));
        match (left_types[a], right_types[b]) {
            (Type::Pointer(a_kind, a), Type::Pointer(b_kind, b)) if a_kind == b_kind => pending.push((a, b)),
            (Type::Array(a, a_length), Type::Array(b, b_length)) if a_length == b_length => pending.push((a, b)),
            (Type::Record(_), Type::Record(_)) if a_fields.len() == b_fields.len() => {
                pending.extend(a_fields.iter().zip(b_fields).map(|(a, b)| (a.ty, b.ty)));
            }
            (a @ (Type::Void | Type::Bool | Type::Char | Type::Int | Type::Long), b) if a == b => {}
            _ => return false,
        }
    }
    left.1.parameters.len() == right.1.parameters.len()
}
