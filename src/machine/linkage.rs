//! Joins the files of one program: each foreign declaration to the body that another file exports.

use anyhow::{Context, Result, bail};
use rustc_hash::FxHashMap;

use super::File;
use super::unit::Unit;
use crate::tree::{FunctionId, same_signature};

pub struct Linked<'p> {
    pub units: Vec<Unit<'p>>,
    pub bindings: usize,
    /// The unit and the function that the program starts in.
    pub entry: (usize, FunctionId),
}

pub fn link<'p>(files: &[File<'p>]) -> Result<Linked<'p>> {
    let definitions = definitions(files)?;
    let mut bindings = 0;
    let mut units: Vec<_> = files
        .iter()
        .map(|&file| Unit::new(file, &mut bindings))
        .collect();
    for unit in &mut units {
        for (id, declared) in unit
            .program
            .functions
            .iter()
            .filter(|(_, function)| function.body.is_none())
        {
            let Some(&(definer, defined)) = definitions.get(declared.symbol.as_str()) else {
                continue;
            };
            let other = files[definer];
            // The machine's memory is safe only while both sides agree on what a pointer reaches.
            if !same_signature(
                (unit.program, declared),
                (other.program, &other.program.functions[defined]),
            ) {
                let (file, line) = (unit.source.name(), unit.source.line(declared.span));
                bail!(
                    "{file}:{line}: `{}` has other types where {} defines it",
                    declared.name,
                    other.source.name()
                );
            }
            unit.callees[id].definition = Some((definer, defined));
        }
    }
    let entry = files
        .iter()
        .enumerate()
        .find_map(|(index, file)| Some((index, file.program.entry?)));
    Ok(Linked {
        units,
        bindings: bindings as usize,
        entry: entry.context("the program has no function `main`")?,
    })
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
                bail!(
                    "`{symbol}` is defined in both {} and {}",
                    files[first].source.name(),
                    source.name()
                );
            }
        }
    }
    Ok(definitions)
}
