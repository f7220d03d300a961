//! Completion. The editor narrows the list to the word that is being typed.

use lsp_types::{CompletionItem, CompletionItemKind, CompletionParams};

use super::positions::Positions;
use super::workspace::Workspace;
use super::{Reply, describe};
use crate::front;
use crate::front::index::{Expected, Origin, SymbolKind};

pub fn complete(workspace: &Workspace, parameters: CompletionParams) -> Reply<Vec<CompletionItem>> {
    let place = &parameters.text_document_position;
    let (_, document) = workspace.document(&place.text_document.uri)?;
    let (indexed, offset) = workspace.cursor(place)?;
    let is_triggered = parameters
        .context
        .is_some_and(|context| context.trigger_character.is_some());
    let word = |label: &str, kind| CompletionItem {
        label: label.to_owned(),
        kind: Some(kind),
        ..CompletionItem::default()
    };
    let (symbols, keywords) = match indexed.index.expected_at(indexed.file(), offset) {
        Expected::Nothing => return Ok(Vec::new()),
        Expected::Library => {
            return Ok(front::c0_library_names()
                .map(|name| word(name, CompletionItemKind::MODULE))
                .collect());
        }
        Expected::OneOf(symbols) => (symbols, Vec::new()),
        // The `>` or `<` that has been typed is a comparison.
        Expected::Anything(_) if is_triggered => return Ok(Vec::new()),
        Expected::Anything(symbols) => (symbols, indexed.index.keywords().collect()),
    };

    let positions = Positions::new(indexed.file());
    let mut items = Vec::new();
    for id in symbols {
        let symbol = &indexed.index.symbols[id];
        let mut item = CompletionItem {
            detail: Some(symbol.declaration.clone()),
            documentation: describe::documentation(&indexed.source, symbol),
            ..word(&symbol.name, kind_of(symbol.kind))
        };
        // An edit at the cursor itself would overlap the completion.
        if let Origin::Library(Some(import)) = &symbol.origin
            && indexed.file().span().contains(import.span)
            && import.span.start != offset
        {
            item.additional_text_edits = Some(vec![document.text_edit(&positions, import)]);
        }
        items.push(item);
    }
    items.extend(
        keywords
            .into_iter()
            .map(|keyword| word(keyword, CompletionItemKind::KEYWORD)),
    );
    // The innermost names come first, and what the program has before what it could have.
    for (rank, item) in items.iter_mut().enumerate() {
        item.sort_text = Some(format!(
            "{}{rank:08}",
            u8::from(item.additional_text_edits.is_some())
        ));
    }
    Ok(items)
}

fn kind_of(kind: SymbolKind) -> CompletionItemKind {
    match kind {
        SymbolKind::Variable | SymbolKind::Parameter => CompletionItemKind::VARIABLE,
        SymbolKind::Function => CompletionItemKind::FUNCTION,
        SymbolKind::Struct => CompletionItemKind::STRUCT,
        SymbolKind::Field => CompletionItemKind::FIELD,
        SymbolKind::Type => CompletionItemKind::CLASS,
    }
}
