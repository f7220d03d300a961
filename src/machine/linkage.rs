//! Joins the files of one program. Each foreign declaration goes to the body that another file
//! exports, or else to the runtime library.

use anyhow::{Context, Result, bail};
use rustc_hash::FxHashMap;

use super::reach::called_from;
use super::runtime::{Builtin, c0};
use super::unit::{Target, Unit};
use super::{File, place};
use crate::library;
use crate::tree::{Function, FunctionId, PointerKind, Program, Type, same_signature};

/// A function, with the index of its file.
pub type Definition = (usize, FunctionId);

/// A program that is ready to run.
pub struct Linked<'p> {
    pub(super) units: Vec<Unit<'p>>,
    /// How many bindings the units use.
    pub(super) bindings: usize,
    /// Where the program starts.
    pub(super) entry: Definition,
}

pub fn link<'p>(files: &[File<'p>]) -> Result<Linked<'p>> {
    let definitions = definitions(files)?;
    let mut bindings = 0;
    let mut units = Vec::new();
    for &file in files {
        let mut unit = Unit::new(units.len(), file, &mut bindings);
        for (id, declared) in file.program.functions.iter() {
            if declared.body.is_some() {
                continue;
            }
            unit.tables.callees[id].target = match definitions.get(declared.symbol.as_str()) {
                Some(&(index, defined)) => {
                    check_signature(file, declared, files[index], defined)?;
                    Target::Elsewhere((index, defined))
                }
                None => library_target(file.program, declared),
            };
        }
        units.push(unit);
    }
    let entry = files
        .iter()
        .enumerate()
        .find_map(|(index, file)| Some((index, file.program.entry?)))
        .context("the program has no function `main`")?;
    check_library_calls(&units, entry)?;
    Ok(Linked {
        units,
        bindings: bindings as usize,
        entry,
    })
}

/// The functions that other files may call, by symbol.
fn definitions<'p>(files: &[File<'p>]) -> Result<FxHashMap<&'p str, Definition>> {
    let mut definitions = FxHashMap::default();
    for (index, file) in files.iter().enumerate() {
        let program = file.program;
        for (id, function) in program.functions.iter() {
            let symbol = if program.entry == Some(id) {
                "main"
            } else if function.exported && function.body.is_some() {
                &function.symbol
            } else {
                continue;
            };
            if let Some((earlier, first)) = definitions.insert(symbol, (index, id)) {
                bail!(
                    "`{symbol}` is defined in both {} and {}",
                    file_name(files[earlier], first),
                    file_name(*file, id)
                );
            }
        }
    }
    Ok(definitions)
}

fn file_name(file: File<'_>, function: FunctionId) -> &str {
    file.source
        .file(file.program.functions[function].span)
        .name()
}

/// The machine's memory is safe only while both sides agree on what a pointer reaches.
fn check_signature(
    file: File,
    declared: &Function,
    other: File,
    defined: FunctionId,
) -> Result<()> {
    let definition = &other.program.functions[defined];
    if !same_signature((file.program, declared), (other.program, definition)) {
        bail!(
            "{}: `{}` has other types where {} defines it",
            place(file.source, declared.span),
            declared.name,
            file_name(other, defined)
        );
    }
    Ok(())
}

pub(super) fn library_target(program: &Program, declared: &Function) -> Target {
    let Some(function) = library::by_symbol(&declared.symbol) else {
        return Target::Unavailable;
    };
    if let Err(reason) = function.check_arguments(program, declared) {
        return Target::Misdeclared(function, reason);
    }
    if let Some(native) = c0::implementation(function)
        && function.matches(program, declared)
    {
        return Target::Native(function, native);
    }
    let gives_address = matches!(program.types[declared.result], Type::Pointer(kind, _) if kind != PointerKind::Wide);
    match Builtin::of(function) {
        Some(builtin) if !gives_address => Target::Builtin(builtin),
        _ => Target::Unavailable,
    }
}

/// Refuses, as building it would, a program that may call the library with arguments that it cannot
/// use.
fn check_library_calls(units: &[Unit], entry: Definition) -> Result<()> {
    let mut callees = units.iter().flat_map(|unit| unit.tables.callees.items());
    if !callees.any(|callee| matches!(callee.target, Target::Misdeclared(..))) {
        return Ok(());
    }
    for (index, id) in called_from(units, entry) {
        let unit = &units[index];
        if let Target::Misdeclared(function, reason) = unit.tables.callees[id].target {
            let right = function.native_declaration();
            bail!(
                "{}: the library's `{}` cannot be called as it is declared here: {reason}. \
                 Its declaration is `{right}`",
                place(unit.source, unit.program.functions[id].span),
                function.name,
            );
        }
    }
    Ok(())
}
