//! The linker joins a foreign declaration to a body by name alone. Where we have both sources, we compare the types.

use rustc_hash::FxHashMap;

use super::{Checked, Input, Log};
use crate::source::{Diagnostic, Diagnostics};
use crate::tree::{Function, same_signature};

/// A difference is only a warning, since the two may still agree on every word that is passed.
pub fn compare(inputs: &[Input], log: &mut Log) {
    let files: Vec<&Checked> = inputs.iter().filter_map(Input::checked).collect();
    if files.len() < 2 {
        return;
    }
    let mut bodies: FxHashMap<&str, (&Checked, &Function)> = FxHashMap::default();
    for &file in &files {
        let exported = file
            .program
            .functions
            .items()
            .iter()
            .filter(|f| f.exported && f.body.is_some());
        bodies.extend(exported.map(|function| (function.symbol.as_str(), (file, function))));
    }
    for file in files {
        let warnings = Diagnostics::default();
        for declared in file
            .program
            .functions
            .items()
            .iter()
            .filter(|function| function.body.is_none())
        {
            if let Some(&(home, defined)) = bodies.get(declared.symbol.as_str())
                && !same_signature((&file.program, declared), (&home.program, defined))
            {
                let place = format!("{}:{}", home.source.name(), home.source.line(defined.span));
                let message = format!(
                    "`{}` has other types where {place} defines it",
                    declared.name
                );
                warnings.push(Diagnostic::warning(declared.span, message));
            }
        }
        log.text += &log.style.render_all(&file.source, &warnings);
    }
}
