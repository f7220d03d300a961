//! From a name to its definition and its other uses, and renaming it.
//!
//! A C0 file can be a part of several programs. So the uses of a top-level name are sought in the
//! programs of the files nearby too, and a symbol is known across them by the places that name it.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use lsp_server::ErrorCode;
use lsp_types::{
    DocumentHighlight, DocumentHighlightParams, GotoDefinitionParams, Location, Position, Range,
    ReferenceParams, RenameParams, TextDocumentPositionParams, TextEdit, WorkspaceEdit,
};

use super::positions::{Positions, offset_in};
use super::workspace::{Indexed, Workspace, find_file};
use super::{Reply, failure, project};
use crate::front::index::{Symbol, SymbolId, SymbolKind};
use crate::source::{is_packed, normalised};

/// The places that name one symbol, by file and start. Each has its range, and whether it declares
/// the symbol.
#[derive(Default)]
struct Mentions(BTreeMap<(PathBuf, Position), (Range, bool)>);

impl Mentions {
    fn add(&mut self, indexed: &Indexed, id: SymbolId) {
        let occurrences: Vec<_> = indexed
            .index
            .occurrences()
            .filter(|found| found.symbol == id)
            .collect();
        let source = &indexed.source;
        for group in
            occurrences.chunk_by(|a, b| source.file_index(a.span) == source.file_index(b.span))
        {
            let file = source.file(group[0].span);
            // Neither a built-in library nor a packed file can be opened.
            let Some(path) = file.path().filter(|path| !is_packed(path)) else {
                continue;
            };
            let positions = Positions::new(file);
            for occurrence in group {
                let range = positions.range(occurrence.span);
                self.0.insert(
                    (normalised(path), range.start),
                    (range, occurrence.is_declaration),
                );
            }
        }
    }

    /// The same symbol in another program, if that has a file which declares it.
    fn symbol_in(&self, indexed: &Indexed) -> Option<SymbolId> {
        let mut declarations = self
            .0
            .iter()
            .filter(|(_, (_, is_declaration))| *is_declaration);
        declarations.find_map(|((path, start), _)| {
            let file = find_file(&indexed.source, path)?;
            let offset = file.span().start + offset_in(file.text(), *start) as u32;
            Some(indexed.index.occurrence_at(offset)?.symbol)
        })
    }
}

/// Calls `visit` with the symbol in each program that has it, starting with `indexed`.
fn search(
    workspace: &Workspace,
    indexed: &Indexed,
    id: SymbolId,
    mut visit: impl FnMut(&Indexed, SymbolId) -> Reply<()>,
) -> Reply<Mentions> {
    let mut mentions = Mentions::default();
    mentions.add(indexed, id);
    visit(indexed, id)?;
    let symbol = &indexed.index.symbols[id];
    let is_local = matches!(symbol.kind, SymbolKind::Variable | SymbolKind::Parameter);
    let Some(path) = indexed
        .file()
        .path()
        .filter(|path| project::is_c0(path) && !is_local)
    else {
        return Ok(mentions);
    };
    let path = normalised(path);
    for other in
        std::iter::once(path.clone()).chain(neighbours(workspace, &path, &mentions, &symbol.name))
    {
        if let Ok(program) = workspace.inputs(&other, true).index(&other)
            && let Some(id) = mentions.symbol_in(&program)
        {
            mentions.add(&program, id);
            visit(&program, id)?;
        }
    }
    Ok(mentions)
}

/// The other C0 files that have this text, among those that are open or near a mention.
fn neighbours(
    workspace: &Workspace,
    path: &Path,
    mentions: &Mentions,
    name: &str,
) -> BTreeSet<PathBuf> {
    let folders: BTreeSet<_> = mentions
        .0
        .keys()
        .flat_map(|(path, _)| path.ancestors().skip(1).take(2))
        .collect();
    let mut files: BTreeSet<_> = folders.into_iter().flat_map(project::sources_in).collect();
    files.extend(
        workspace
            .documents
            .keys()
            .filter(|path| project::is_c0(path))
            .cloned(),
    );
    files.retain(|file| file != path && project::read(&workspace.texts, file).contains(name));
    files
}

pub fn definition(
    workspace: &Workspace,
    parameters: GotoDefinitionParams,
) -> Reply<Option<Location>> {
    let Some((indexed, occurrence)) =
        workspace.occurrence(&parameters.text_document_position_params)?
    else {
        return Ok(None);
    };
    let locate = |indexed: &Indexed, id| {
        workspace.location(&indexed.source, indexed.index.symbols[id].definition()?)
    };
    let mut location = locate(indexed, occurrence.symbol);
    // A later file may define what this one has only a prototype of.
    if let Some(path) = indexed.file().path().map(normalised)
        && project::is_c0(&path)
        && let Ok(program) = workspace.inputs(&path, true).index(&path)
    {
        let mut mentions = Mentions::default();
        mentions.add(indexed, occurrence.symbol);
        location = mentions
            .symbol_in(&program)
            .and_then(|id| locate(&program, id))
            .or(location);
    }
    Ok(location)
}

pub fn references(workspace: &Workspace, parameters: ReferenceParams) -> Reply<Vec<Location>> {
    let Some((indexed, occurrence)) = workspace.occurrence(&parameters.text_document_position)?
    else {
        return Ok(Vec::new());
    };
    let mut locations = Vec::new();
    for ((path, _), (range, is_declaration)) in
        search(workspace, indexed, occurrence.symbol, |_, _| Ok(()))?.0
    {
        if parameters.context.include_declaration || !is_declaration {
            locations.push(Location::new(workspace.uri(&path), range));
        }
    }
    Ok(locations)
}

pub fn highlights(
    workspace: &Workspace,
    parameters: DocumentHighlightParams,
) -> Reply<Vec<DocumentHighlight>> {
    let Some((indexed, occurrence)) =
        workspace.occurrence(&parameters.text_document_position_params)?
    else {
        return Ok(Vec::new());
    };
    let positions = Positions::new(indexed.file());
    let same = indexed.index.occurrences().filter(|other| {
        other.symbol == occurrence.symbol && indexed.file().span().contains(other.span)
    });
    Ok(same
        .map(|other| DocumentHighlight {
            range: positions.range(other.span),
            kind: None,
        })
        .collect())
}

fn refusal(symbol: &Symbol, reason: &str) -> lsp_server::ResponseError {
    failure(
        ErrorCode::RequestFailed,
        format!("`{}` cannot be renamed: {reason}", symbol.name),
    )
}

fn require_renameable(indexed: &Indexed, id: SymbolId) -> Reply<()> {
    let symbol = &indexed.index.symbols[id];
    let path = symbol
        .definition()
        .and_then(|name| indexed.source.file(name).path());
    if path.is_none_or(is_packed) {
        return Err(refusal(symbol, "it belongs to a library"));
    }
    symbol
        .name_is_fixed
        .map_or(Ok(()), |reason| Err(refusal(symbol, reason)))
}

pub fn prepare_rename(
    workspace: &Workspace,
    place: TextDocumentPositionParams,
) -> Reply<Option<Range>> {
    let Some((indexed, occurrence)) = workspace.occurrence(&place)? else {
        return Ok(None);
    };
    require_renameable(indexed, occurrence.symbol)?;
    Ok(Some(Positions::new(indexed.file()).range(occurrence.span)))
}

pub fn rename(workspace: &Workspace, parameters: RenameParams) -> Reply<Option<WorkspaceEdit>> {
    let Some((indexed, occurrence)) = workspace.occurrence(&parameters.text_document_position)?
    else {
        return Ok(None);
    };
    let symbol = &indexed.index.symbols[occurrence.symbol];
    let name = parameters.new_name;
    let is_name = name.starts_with(|c: char| !c.is_ascii_digit())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if !is_name || indexed.index.keywords().any(|keyword| keyword == name) {
        return Err(refusal(symbol, &format!("`{name}` is not a name")));
    }
    let mentions = search(workspace, indexed, occurrence.symbol, |program, id| {
        require_renameable(program, id)?;
        match program.index.rival(id, &name) {
            Some(rival) if name != symbol.name => Err(refusal(
                symbol,
                &format!("there is already `{}`", rival.declaration),
            )),
            _ => Ok(()),
        }
    })?;
    let mut by_file: BTreeMap<PathBuf, Vec<TextEdit>> = BTreeMap::new();
    for ((path, _), (range, _)) in mentions.0 {
        by_file
            .entry(path)
            .or_default()
            .push(TextEdit::new(range, name.clone()));
    }
    let changes = by_file
        .into_iter()
        .map(|(path, edits)| (workspace.uri(&path), edits));
    Ok(Some(WorkspaceEdit::new(changes.collect())))
}
