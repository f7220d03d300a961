//! What is said of a symbol: in a hover, in signature help and beside a completion.

use lsp_types::{
    Documentation, Hover, HoverContents, HoverParams, MarkupContent, MarkupKind,
    ParameterInformation, ParameterLabel, SignatureHelp, SignatureHelpParams, SignatureInformation,
};

use super::Reply;
use super::positions::Positions;
use super::workspace::{Indexed, Workspace};
use crate::front::index::{Origin, Symbol, SymbolId, SymbolKind};
use crate::source::Source;

const MAX_COMMENT_LINES: usize = 30;
const MAX_FIELDS: usize = 50;

pub fn hover(workspace: &Workspace, parameters: HoverParams) -> Reply<Option<Hover>> {
    let Some((indexed, occurrence)) =
        workspace.occurrence(&parameters.text_document_position_params)?
    else {
        return Ok(None);
    };
    let symbol = &indexed.index.symbols[occurrence.symbol];
    let mut code = vec![declaration_with_fields(indexed, occurrence.symbol)];
    code.extend(symbol.contract.iter().cloned());
    Ok(Some(Hover {
        contents: HoverContents::Markup(markdown(&indexed.source, symbol, &code)),
        range: Some(Positions::new(indexed.file()).range(occurrence.span)),
    }))
}

fn declaration_with_fields(indexed: &Indexed, id: SymbolId) -> String {
    let symbols = &indexed.index.symbols;
    let mut text = symbols[id].declaration.clone();
    let mut fields = symbols
        .items()
        .iter()
        .filter(|field| field.parent == Some(id))
        .peekable();
    if symbols[id].kind == SymbolKind::Struct && fields.peek().is_some() {
        text += " {\n";
        for field in fields.by_ref().take(MAX_FIELDS) {
            text += &format!("  {};\n", field.declaration);
        }
        text += if fields.peek().is_some() {
            "  ...\n}"
        } else {
            "}"
        };
    }
    text
}

/// The contract and the description, where the declaration is shown apart.
pub fn documentation(source: &Source, symbol: &Symbol) -> Option<Documentation> {
    let content = markdown(source, symbol, &symbol.contract);
    (!content.value.is_empty()).then_some(Documentation::MarkupContent(content))
}

fn markdown(source: &Source, symbol: &Symbol, code: &[String]) -> MarkupContent {
    let mut paragraphs = Vec::new();
    if !code.is_empty() {
        let code = code.join("\n");
        // A string in a contract could end a shorter fence.
        let longest_run = code.split(|c| c != '`').map(str::len).max().unwrap_or(0);
        let fence = "`".repeat(longest_run.max(2) + 1);
        paragraphs.push(format!("{fence}c\n{code}\n{fence}"));
    }
    match symbol.description {
        Some(description) => paragraphs.push(format!("`{}` {description}.", symbol.name)),
        None => paragraphs.extend(comment_above(source, symbol).map(|comment| escaped(&comment))),
    }
    if let Origin::Library(Some(import)) = &symbol.origin {
        let line = import.replacement.trim_start_matches([';', ' ']).trim_end();
        paragraphs.push(format!("It needs `{line}`."));
    }
    MarkupContent {
        kind: MarkupKind::Markdown,
        value: paragraphs.join("\n\n"),
    }
}

/// The comment that ends on the line above a declaration, without its markers.
fn comment_above(source: &Source, symbol: &Symbol) -> Option<String> {
    if symbol.kind == SymbolKind::Parameter {
        return None;
    }
    let Origin::Source { whole, .. } = symbol.origin else {
        return None;
    };
    let file = source.file(whole);
    let mut lines = Vec::new();
    let mut is_in_block = false;
    for number in (1..file.line(whole)).rev().take(MAX_COMMENT_LINES) {
        let line = file.snippet(file.line_span(number)).trim();
        is_in_block |= line.ends_with("*/") && (line.starts_with("/*") || !line.contains("/*"));
        let is_comment = is_in_block || line.starts_with(['#', '/']);
        if !is_comment
            || ["#use", "//test", "//@"]
                .iter()
                .any(|start| line.starts_with(start))
            || line.ends_with("@*/")
        {
            break;
        }
        is_in_block &= !line.starts_with("/*");
        lines.push(
            line.trim_end_matches("*/")
                .trim_start_matches(['/', '*', '#'])
                .trim(),
        );
    }
    lines.reverse();
    let comment = lines.join("\n").trim().to_owned();
    (!comment.is_empty()).then_some(comment)
}

/// A comment is text, and must not become a link, a picture or HTML.
fn escaped(text: &str) -> String {
    let mut result = String::new();
    for character in text.chars() {
        if r"\`*_[]<>#&!|~".contains(character) {
            result.push('\\');
        }
        result.push(character);
    }
    result
}

pub fn signature_help(
    workspace: &Workspace,
    parameters: SignatureHelpParams,
) -> Reply<Option<SignatureHelp>> {
    let (indexed, offset) = workspace.cursor(&parameters.text_document_position_params)?;
    let Some((callee, mut argument)) = indexed.index.call_at(offset) else {
        return Ok(None);
    };
    let symbol = &indexed.index.symbols[callee];
    let parameters = parameters_in(&symbol.declaration);
    if symbol.declaration.ends_with("...)") {
        argument = argument.min(parameters.len() as u32 - 1);
    }
    let signature = SignatureInformation {
        label: symbol.declaration.clone(),
        documentation: documentation(&indexed.source, symbol),
        parameters: Some(parameters),
        active_parameter: None,
    };
    Ok(Some(SignatureHelp {
        signatures: vec![signature],
        active_signature: Some(0),
        active_parameter: Some(argument),
    }))
}

/// The parts between the first parentheses of a function's declaration.
fn parameters_in(declaration: &str) -> Vec<ParameterInformation> {
    let mut parameters = Vec::new();
    let mut start = 0;
    let mut depth = 0;
    for (at, character) in (0..).zip(declaration.chars()) {
        if depth == 1 && matches!(character, ',' | ')') {
            if at > start {
                parameters.push(ParameterInformation {
                    label: ParameterLabel::LabelOffsets([start, at]),
                    documentation: None,
                });
            }
            start = at + ", ".len() as u32;
        }
        match character {
            '(' if depth == 0 => {
                start = at + 1;
                depth = 1;
            }
            ')' if depth == 1 => break,
            '(' => depth += 1,
            ')' => depth -= 1,
            _ => {}
        }
    }
    parameters
}
