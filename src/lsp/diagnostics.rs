//! Errors and warnings, and their fixes as code actions.

use std::path::Path;

use lsp_types::{
    CodeAction, CodeActionKind, CodeActionParams, Diagnostic, DiagnosticRelatedInformation,
    DiagnosticSeverity, PublishDiagnosticsParams, Range, TextEdit, Uri, WorkspaceEdit,
};

use super::Reply;
use super::positions::Positions;
use super::workspace::{Workspace, find_file};
use crate::source::{self, Severity, Source, SourceFile, normalised};

pub struct Fix {
    title: String,
    diagnostic: Diagnostic,
    edits: Vec<TextEdit>,
}

pub fn none(uri: Uri) -> PublishDiagnosticsParams {
    PublishDiagnosticsParams::new(uri, Vec::new(), None)
}

/// Checks an open document, and keeps its fixes.
pub fn check(workspace: &mut Workspace, path: &Path) -> PublishDiagnosticsParams {
    let mut diagnostics = Vec::new();
    let mut fixes = Vec::new();
    let mut files_read = Vec::new();
    match workspace.inputs(path, false).analyse() {
        // Every file starts out so.
        Err(_) if workspace.is_blank(path) => {}
        Err(error) => diagnostics.push(diagnostic(
            Range::default(),
            Severity::Error,
            format!("{error:#}"),
        )),
        Ok((source, analysis)) => {
            files_read.extend(source.files().filter_map(SourceFile::path).map(normalised));
            let file = find_file(&source, path);
            let all = analysis.diagnostics.in_order();
            let (own, others): (Vec<_>, Vec<_>) = all
                .iter()
                .partition(|found| file.is_some_and(|file| file.span().contains(found.span)));
            if let Some(first) = others.first()
                && first.severity == Severity::Error
            {
                diagnostics.push(in_other_file(workspace, &source, file, first));
            }
            if let Some(file) = file {
                let positions = Positions::new(file);
                for found in own {
                    let converted = convert(workspace, &source, &positions, found);
                    if !found.fix.is_empty()
                        && found.fix.iter().all(|edit| file.span().contains(edit.span))
                    {
                        let edits = found
                            .fix
                            .iter()
                            .map(|edit| workspace.documents[path].text_edit(&positions, edit));
                        fixes.push(Fix {
                            title: title(found),
                            diagnostic: converted.clone(),
                            edits: merged(edits),
                        });
                    }
                    diagnostics.push(converted);
                }
            }
        }
    }
    let document = workspace
        .documents
        .get_mut(path)
        .expect("only an open document is checked");
    document.fixes = fixes;
    document.files_read = files_read;
    PublishDiagnosticsParams::new(document.uri.clone(), diagnostics, Some(document.version))
}

fn diagnostic(range: Range, severity: Severity, message: String) -> Diagnostic {
    let severity = match severity {
        Severity::Error => DiagnosticSeverity::ERROR,
        Severity::Warning => DiagnosticSeverity::WARNING,
    };
    Diagnostic {
        range,
        severity: Some(severity),
        source: Some("l3".to_owned()),
        message,
        ..Diagnostic::default()
    }
}

fn convert(
    workspace: &Workspace,
    source: &Source,
    positions: &Positions,
    found: &source::Diagnostic,
) -> Diagnostic {
    let mut message = found.message.clone();
    if let Some(help) = &found.help {
        message += &format!("\nhelp: {help}");
    }
    if let Some(note) = found.note {
        message += &format!("\nnote: {note}");
    }
    let mut converted = diagnostic(positions.range(found.span), found.severity, message);
    if let Some((span, label)) = &found.related
        && let Some(location) = workspace.location(source, *span)
    {
        converted.related_information = Some(vec![DiagnosticRelatedInformation {
            location,
            message: label.clone(),
        }]);
    }
    converted
}

/// Says why a file has not been checked: at the `#use` that leads to the error, or else at the top.
fn in_other_file(
    workspace: &Workspace,
    source: &Source,
    file: Option<&SourceFile>,
    error: &source::Diagnostic,
) -> Diagnostic {
    let other = Path::new(source.file(error.span).name());
    let name = other.file_name().unwrap_or_default().to_string_lossy();
    let mut lines = file.map_or("", SourceFile::text).lines();
    let line = lines
        .position(|line| line.starts_with("#use") && line.contains(&*name))
        .unwrap_or(0) as u32;
    let range = Range::new(
        lsp_types::Position::new(line, 0),
        lsp_types::Position::new(line + 1, 0),
    );
    let message = format!(
        "{name}:{}: {}\nnote: this file is checked once that one has no errors",
        source.line(error.span),
        error.message
    );
    let mut converted = diagnostic(range, Severity::Error, message);
    converted.related_information = workspace.location(source, error.span).map(|location| {
        vec![DiagnosticRelatedInformation {
            location,
            message: error.message.clone(),
        }]
    });
    converted
}

fn title(found: &source::Diagnostic) -> String {
    found.help.clone().unwrap_or_else(|| found.label.clone())
}

/// Sorts the edits, and joins those that touch. Editors differ on the order of two at one place.
fn merged(edits: impl Iterator<Item = TextEdit>) -> Vec<TextEdit> {
    let mut edits: Vec<_> = edits.collect();
    edits.sort_by_key(|edit| (edit.range.start, edit.range.end));
    let mut merged: Vec<TextEdit> = Vec::new();
    for edit in edits {
        match merged.last_mut() {
            Some(last) if last.range.end == edit.range.start => {
                last.range.end = edit.range.end;
                last.new_text += &edit.new_text;
            }
            _ => merged.push(edit),
        }
    }
    merged
}

/// The fixes on the lines of the range, since a cursor is seldom just on an error. Those that the
/// range touches come first.
pub fn code_actions(workspace: &Workspace, parameters: CodeActionParams) -> Reply<Vec<CodeAction>> {
    let (_, document) = workspace.document(&parameters.text_document.uri)?;
    let Range { start, end } = parameters.range;
    if parameters
        .context
        .only
        .is_some_and(|kinds| !kinds.contains(&CodeActionKind::QUICKFIX))
    {
        return Ok(Vec::new());
    }
    let mut fixes: Vec<_> = document.fixes.iter().collect();
    fixes.retain(|fix| {
        fix.diagnostic.range.start.line <= end.line && start.line <= fix.diagnostic.range.end.line
    });
    fixes.sort_by_key(|fix| end < fix.diagnostic.range.start || fix.diagnostic.range.end < start);
    let action = |fix: &Fix| CodeAction {
        title: fix.title.clone(),
        kind: Some(CodeActionKind::QUICKFIX),
        diagnostics: Some(vec![fix.diagnostic.clone()]),
        edit: Some(WorkspaceEdit::new(
            [(document.uri.clone(), fix.edits.clone())].into(),
        )),
        is_preferred: Some(true),
        ..CodeAction::default()
    };
    Ok(fixes.into_iter().map(action).collect())
}
