//! Reports what [`crate::signatures`] finds: at a place in a source where there is one, and
//! otherwise by the file and line that an object remembers.

use anyhow::{Result, anyhow};

use super::{Input, Log, Reported};
use crate::signatures::{self, Linked, Mismatch, Signatures, Site, Unit, UnusableCall};
use crate::source::{Diagnostic, Source, Span};
use crate::support::Id;
use crate::tree::FunctionId;

const MAX_WARNINGS: usize = 20;

/// Compares the sources with each other, which needs no link.
pub fn compare(inputs: &[Input], log: &mut Log) {
    if inputs.iter().filter_map(Input::checked).count() < 2 {
        return;
    }
    let mut units = Vec::new();
    for (position, input) in inputs.iter().enumerate() {
        if let Some(checked) = input.checked() {
            units.push(Unit {
                input: position,
                name: input.name().to_owned(),
                signatures: Signatures::of(&checked.program, &checked.source),
            });
        }
    }
    warn_of_mismatches(inputs, &units, |_, _| true, log);
}

/// Compares all the pairs that [`compare`] has not.
pub fn compare_linked(inputs: &[Input], linked: &Linked, log: &mut Log) {
    for (name, problem) in &linked.unreadable {
        log.warn(&format!(
            "{name}: its signatures {problem}, so its types are not checked"
        ));
    }
    let is_source = |unit: &Unit| inputs.get(unit.input).and_then(Input::checked).is_some();
    let is_new = |left: &Unit, right: &Unit| !is_source(left) || !is_source(right);
    warn_of_mismatches(inputs, &linked.units, is_new, log);
}

/// A mismatch is only a warning, since the two may still agree on every word that is passed.
fn warn_of_mismatches(
    inputs: &[Input],
    units: &[Unit],
    should_compare: impl Fn(&Unit, &Unit) -> bool,
    log: &mut Log,
) {
    let mismatches = signatures::mismatches(units, MAX_WARNINGS + 1, should_compare);
    for &Mismatch {
        declared,
        defined,
        record,
    } in mismatches.iter().take(MAX_WARNINGS)
    {
        let symbol = &declared.declaration.symbol;
        let message = format!(
            "`{symbol}` has other types where {} defines it",
            place(defined)
        );
        let mut help = format!(
            "it is declared as `{}` and defined as `{}`",
            declared.spelling(),
            defined.spelling()
        );
        if let Some(record) = record {
            help += &format!(", and the fields of `{record}` differ");
        }
        match locate(inputs, declared) {
            Some((source, span)) => {
                log.report(source, &Diagnostic::warning(span, message).help(help))
            }
            None => log.warn(&format!("{}: {message}; {help}", place(declared))),
        }
    }
    if mismatches.len() > MAX_WARNINGS {
        log.warn(&format!(
            "more declarations have other types; only {MAX_WARNINGS} are shown"
        ));
    }
}

/// Fails if there are any such calls.
pub fn refuse(inputs: &[Input], calls: &[UnusableCall], log: &mut Log) -> Result<(), Reported> {
    for &UnusableCall {
        declared,
        reason,
        function,
    } in calls
    {
        let message = format!(
            "the library's `{}` cannot use these arguments: {reason}",
            function.name
        );
        let help = format!("its declaration is `{}`", function.native_declaration());
        match locate(inputs, declared) {
            Some((source, span)) => {
                log.report(source, &Diagnostic::error(span, message).help(help))
            }
            None => log.report_failure(&anyhow!("{}: {message}; {help}", place(declared))),
        }
    }
    if calls.is_empty() {
        Ok(())
    } else {
        Err(Reported)
    }
}

fn locate<'a>(inputs: &'a [Input], site: Site) -> Option<(&'a Source, Span)> {
    let checked = inputs.get(site.unit.input)?.checked()?;
    let function = &checked.program.functions[FunctionId::new(site.function)];
    Some((&checked.source, function.span))
}

/// `FILE:LINE`, and the object if it was not the source itself that was given.
fn place(site: Site) -> String {
    let Site {
        unit, declaration, ..
    } = site;
    let line = format!("{}:{}", declaration.file, declaration.line);
    if unit.name == *declaration.file {
        line
    } else {
        format!("{line} (in {})", unit.name)
    }
}
