//! Finds, by the layout of the text, the block delimiter that a file lacks.
//!
//! A parser pairs each `}` with the nearest `{`, so it notices a lost one far too late:
//!
//! ```text
//! for (...) {
//!     if (c) {        this one is never closed,
//!         f();
//! }                   since this line is no deeper than the `if`
//! ```
//!
//! The file is reduced to its [`Mark`]s: delimiters, and the starts of lines. Each place where
//! pairing and layout disagree suggests a [`Repair`]. The one that leaves the fewest disagreements
//! is reported, so untidy code elsewhere does not mislead.
//!
//! Weaknesses: it finds one delimiter in a file, and nothing in code that is not indented.

use super::{Kind, Token};
use crate::source::{Diagnostic, Help, SourceFile, Span};

/// A file that mixes tabs and spaces is taken to have whichever width explains it best.
const TAB_WIDTHS: [u32; 2] = [4, 8];
/// A bound on the marks visited in trying repairs.
const MAX_WORK: usize = 2_000_000;
/// Delimiters that cannot pair count for more than any amount of bad layout.
const MISMATCH_COST: u64 = 1 << 32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Block {
    Braces,
    /// PREV's `if` or `while`, and its `end`.
    Keywords,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Opens(Block),
    Closes(Block),
    /// PREV's `else`, `:` or `where`, which may line up with the start of its block.
    Divides,
    Other,
}

#[derive(Clone, Copy)]
struct Mark {
    token: usize,
    kind: Kind,
    role: Role,
    starts_line: bool,
    /// Of its line, or of the line that this one continues.
    indent: u32,
}

/// Each number is a position among the marks.
#[derive(Clone, Copy)]
enum Repair {
    Close { opening: usize, before: usize },
    Open { before: usize, closing: usize },
    Remove { closing: usize },
}

/// What is wrong with the balance of a file.
#[derive(Clone, Copy)]
pub(super) enum Imbalance {
    Unclosed(Block),
    /// There are more `}` than `{`.
    Unopened,
}

struct Layout<'a> {
    file: &'a SourceFile,
    tokens: &'a [Token],
    marks: Vec<Mark>,
    has_end: bool,
}

/// The error, and the text that a parser will misread because of it. `has_end` says that the
/// language closes `if` and `while` with `end`.
pub(super) fn explain(
    file: &SourceFile,
    tokens: &[Token],
    has_end: bool,
    imbalance: Imbalance,
) -> Option<(Diagnostic, Span)> {
    let widths = if file.text().contains('\t') {
        &TAB_WIDTHS[..]
    } else {
        &TAB_WIDTHS[..1]
    };
    let layouts: Vec<_> = widths
        .iter()
        .map(|&width| Layout::new(file, tokens, has_end, width))
        .collect();
    let mut repairs = Vec::new();
    for layout in &layouts {
        let limit = MAX_WORK.div_ceil(layout.marks.len());
        let candidates = match imbalance {
            Imbalance::Unclosed(block) => layout.closings(block, limit),
            Imbalance::Unopened => layout.openings(limit),
        };
        repairs.extend(candidates.into_iter().map(|repair| (layout, repair)));
    }
    let (layout, repair) = repairs
        .into_iter()
        .min_by_key(|&(layout, repair)| layout.cost(repair))?;
    let repair = match repair {
        Repair::Remove { closing } => layout
            .bare_body(closing)
            .map_or(repair, |before| Repair::Open { before, closing }),
        _ => repair,
    };
    Some((layout.error(repair)?, layout.outermost_block(repair)))
}

fn width(indentation: &str, tab_width: u32) -> u32 {
    indentation.bytes().fold(0, |column, byte| match byte {
        b'\t' => (column + 1).next_multiple_of(tab_width),
        _ => column + 1,
    })
}

impl Mark {
    /// Whether the layout puts this mark outside the block that `opening` began.
    fn is_outside(self, opening: Mark) -> bool {
        self.starts_line
            && match self.role {
                Role::Closes(_) | Role::Divides => self.indent < opening.indent,
                Role::Opens(_) | Role::Other => self.indent <= opening.indent,
            }
    }

    /// Whether the grammar forbids this mark directly within the block that `opening` began.
    fn cannot_be_in(self, opening: Mark) -> bool {
        match self.role {
            Role::Closes(block) => opening.role != Role::Opens(block),
            Role::Divides => match self.kind {
                Kind::Then | Kind::Else => opening.kind != Kind::If,
                Kind::Do => opening.kind != Kind::While,
                _ => opening.kind != Kind::OpenBrace,
            },
            Role::Opens(_) | Role::Other => false,
        }
    }
}

impl<'a> Layout<'a> {
    fn new(file: &'a SourceFile, tokens: &'a [Token], has_end: bool, tab_width: u32) -> Self {
        let mut marks = Vec::new();
        let mut indent = 0;
        let mut previous = file.span().before();
        // The brackets that are open within the current block, and within each one around it.
        let mut brackets = 0_u32;
        let mut outer_brackets = Vec::new();
        // The indentation of each open block.
        let mut open: Vec<u32> = Vec::new();
        for (token, &Token { kind, span, .. }) in tokens.iter().enumerate() {
            let role = match kind {
                Kind::OpenBrace => Role::Opens(Block::Braces),
                Kind::CloseBrace => Role::Closes(Block::Braces),
                Kind::If | Kind::While if has_end => Role::Opens(Block::Keywords),
                Kind::End => Role::Closes(Block::Keywords),
                Kind::Else | Kind::Colon | Kind::Where | Kind::Then | Kind::Do
                    if has_end && brackets == 0 =>
                {
                    Role::Divides
                }
                _ => Role::Other,
            };
            let is_first = token == 0 || file.snippet(previous.to(span.before())).contains('\n');
            let is_aside = matches!(kind, Kind::OpenAnnotation | Kind::Directive);
            let mut starts_line = is_first && !is_aside && (brackets == 0 || role != Role::Other);
            if kind == Kind::EndOfFile {
                starts_line = true;
                indent = 0;
            } else if starts_line {
                let deeper =
                    std::mem::replace(&mut indent, width(file.indentation(span), tab_width));
                // What followed a lost delimiter on its line keeps the space that was between them.
                if matches!(kind, Kind::Else | Kind::Semicolon)
                    && indent < deeper
                    && open.last().is_some_and(|&header| indent == header + 1)
                {
                    indent -= 1;
                }
            }
            match role {
                Role::Opens(_) => open.push(indent),
                Role::Closes(_) => {
                    open.pop();
                }
                _ => {}
            }
            if starts_line || role != Role::Other {
                marks.push(Mark {
                    token,
                    kind,
                    role,
                    starts_line,
                    indent,
                });
            }
            match kind {
                Kind::OpenParen | Kind::OpenBracket | Kind::OpenAnnotation => brackets += 1,
                Kind::CloseParen | Kind::CloseBracket | Kind::CloseAnnotation => {
                    brackets = brackets.saturating_sub(1);
                }
                Kind::OpenBrace => outer_brackets.push(std::mem::take(&mut brackets)),
                Kind::CloseBrace => brackets = outer_brackets.pop().unwrap_or(0),
                _ => {}
            }
            previous = span.after();
        }
        Self {
            file,
            tokens,
            marks,
            has_end,
        }
    }

    /// The places at which a block of this kind seems to be over, though it is still open.
    fn closings(&self, block: Block, limit: usize) -> Vec<Repair> {
        let mut repairs = Vec::new();
        // Each open block, and whether its end has been suggested.
        let mut open: Vec<(usize, bool)> = Vec::new();
        for (before, &mark) in self.marks.iter().enumerate() {
            if let Some((opening, is_suggested)) = open.last_mut()
                && !*is_suggested
                && self.marks[*opening].role == Role::Opens(block)
                && self.seems_to_end(*opening, mark)
            {
                *is_suggested = true;
                repairs.push(Repair::Close {
                    opening: *opening,
                    before,
                });
            }
            match mark.role {
                Role::Opens(_) => open.push((before, false)),
                Role::Closes(_) => {
                    open.pop();
                }
                _ => {}
            }
        }
        repairs.truncate(limit);
        repairs
    }

    fn seems_to_end(&self, opening: usize, mark: Mark) -> bool {
        let [opening, first] = [self.marks[opening], self.marks[opening + 1]];
        let has_own_lines = first.starts_line && first.token == opening.token + 1;
        let is_flat =
            has_own_lines && first.indent <= opening.indent && first.kind != Kind::EndOfFile;
        mark.cannot_be_in(opening) || !is_flat && mark.is_outside(opening)
    }

    /// The ways to account for each `}` that does not line up with the `{` that it would close.
    fn openings(&self, limit: usize) -> Vec<Repair> {
        let mut repairs = Vec::new();
        let mut open: Vec<Mark> = Vec::new();
        for (closing, &mark) in self.marks.iter().enumerate() {
            if let Role::Opens(_) = mark.role {
                open.push(mark);
            } else if let Role::Closes(block) = mark.role {
                let fits = open.pop().is_some_and(|opening| {
                    !mark.cannot_be_in(opening) && opening.indent == mark.indent
                });
                if !fits && block == Block::Braces && repairs.len() < limit {
                    let before = self.first_line_inside(closing);
                    repairs.extend(before.map(|before| Repair::Open { before, closing }));
                    repairs.push(Repair::Remove { closing });
                }
            }
        }
        repairs
    }

    /// The first of the deeper lines that lead up to a `}`, if a `{` could stand before it.
    fn first_line_inside(&self, closing: usize) -> Option<usize> {
        let closing_mark = self.marks[closing];
        let mut first = None;
        for (position, mark) in self.marks[..closing].iter().enumerate().rev() {
            if mark.starts_line && mark.indent > closing_mark.indent {
                first = Some(position);
            } else if mark.starts_line && mark.role != Role::Divides {
                break;
            }
        }
        let previous = self.tokens[self.marks[first?].token.checked_sub(1)?].kind;
        let ends_header = !matches!(
            previous,
            Kind::Semicolon | Kind::OpenBrace | Kind::CloseBrace
        );
        if closing_mark.starts_line && ends_header {
            first
        } else {
            None
        }
    }

    /// The first line before a `}` that follows the head of a function, and is outside all blocks.
    /// It tells where a body starts that is not indented.
    fn bare_body(&self, closing: usize) -> Option<usize> {
        let mut depth = 0;
        for (position, mark) in self.marks[..closing].iter().enumerate().skip(1) {
            let follows_head = matches!(
                self.tokens[mark.token - 1].kind,
                Kind::CloseParen | Kind::CloseAnnotation
            );
            match mark.role {
                Role::Opens(_) => depth += 1,
                Role::Closes(_) => depth -= 1,
                _ if matches!(mark.kind, Kind::Semicolon | Kind::Foreign) => {}
                _ if depth == 0 && follows_head && !self.has_end => return Some(position),
                _ => {}
            }
        }
        None
    }

    /// The marks as they would be after a repair, each with its position or that of the next.
    fn repaired(&self, repair: Repair) -> impl Iterator<Item = (usize, Mark)> {
        self.marks
            .iter()
            .enumerate()
            .flat_map(move |(position, &mark)| {
                let added = |kind, role, indent| {
                    Some(Mark {
                        kind,
                        role,
                        indent,
                        starts_line: false,
                        ..mark
                    })
                };
                let marks = match repair {
                    Repair::Close { opening, before } if before == position => {
                        let Mark { role, indent, .. } = self.marks[opening];
                        let block = if role == Role::Opens(Block::Braces) {
                            Block::Braces
                        } else {
                            Block::Keywords
                        };
                        [
                            added(Kind::CloseBrace, Role::Closes(block), indent),
                            Some(mark),
                        ]
                    }
                    Repair::Open { before, closing } if before == position => {
                        let indent = self.marks[closing].indent;
                        [
                            added(Kind::OpenBrace, Role::Opens(Block::Braces), indent),
                            Some(mark),
                        ]
                    }
                    Repair::Remove { closing } if closing == position => [None, None],
                    _ => [None, Some(mark)],
                };
                marks
                    .into_iter()
                    .flatten()
                    .map(move |mark| (position, mark))
            })
    }

    /// How far pairing and layout still disagree after a repair.
    fn cost(&self, repair: Repair) -> u64 {
        let mut cost = 0;
        let mut open: Vec<Mark> = Vec::new();
        for (_, mark) in self.repaired(repair) {
            match (open.last(), mark.role) {
                (Some(&opening), _) if mark.cannot_be_in(opening) => cost += MISMATCH_COST,
                (None, Role::Closes(_)) => cost += MISMATCH_COST,
                (Some(opening), Role::Closes(_)) => {
                    cost += u64::from(mark.starts_line && mark.indent != opening.indent)
                }
                (Some(&opening), _) => cost += u64::from(mark.is_outside(opening)),
                (None, _) => {
                    cost += u64::from(mark.starts_line && mark.indent > self.marks[0].indent)
                }
            }
            match mark.role {
                Role::Opens(_) => open.push(mark),
                Role::Closes(_) => {
                    open.pop();
                }
                _ => {}
            }
        }
        cost
    }

    /// The lines of the outermost block around a repair, and the token after them. If the file
    /// lacks more delimiters than this one, that is all the rest of it.
    fn outermost_block(&self, repair: Repair) -> Span {
        let place = match repair {
            Repair::Close { before, .. } => before,
            Repair::Open { closing, .. } | Repair::Remove { closing } => closing,
        };
        let mut start = 0;
        let mut end = None;
        let mut depth = 0;
        for (position, mark) in self.repaired(repair) {
            let may_start_item = mark.starts_line
                && mark.role == Role::Other
                && mark.kind != Kind::Semicolon
                && mark.indent <= self.marks[0].indent;
            if depth == 0 && position < place && may_start_item {
                start = mark.token;
            }
            match mark.role {
                Role::Opens(_) => depth += 1,
                Role::Closes(_) => depth -= 1,
                _ => {}
            }
            if depth == 0 && position >= place && may_start_item {
                end.get_or_insert(mark.token);
            }
        }
        let end = match end {
            Some(token) if depth == 0 => self.tokens[token].span.before(),
            _ => self.file.span(),
        };
        self.tokens[start].span.to(end)
    }

    fn error(&self, repair: Repair) -> Option<Diagnostic> {
        match repair {
            Repair::Close { opening, before } => Some(self.unclosed(opening, before)),
            Repair::Open { before, closing } => Some(self.unopened(before, closing)),
            // In PREV a block is an expression, so the parser stops nearer to the lost `{`.
            Repair::Remove { .. } if self.has_end => None,
            Repair::Remove { closing } => {
                let error = Diagnostic::error(self.token(closing).span, "this `}` has no `{`");
                Some(error.help("remove it, or add the `{` that it should close"))
            }
        }
    }

    fn token(&self, mark: usize) -> Token {
        self.tokens[self.marks[mark].token]
    }

    fn unclosed(&self, opening: usize, before: usize) -> Diagnostic {
        let opener = self.token(opening);
        let closer = if opener.kind == Kind::OpenBrace {
            Kind::CloseBrace
        } else {
            Kind::End
        };
        let error = Diagnostic::error(opener.span, format!("this {} is never closed", opener.kind))
            .label(format!("it has no {closer}"));
        let mut last = self.marks[before].token - 1;
        // PREV's `;` separates statements, so it belongs after the block.
        if self.has_end && self.tokens[last].kind == Kind::Semicolon {
            last -= 1;
        }
        let last = self.tokens[last].span;
        let has_lines = self.marks[opening + 1..before]
            .iter()
            .any(|mark| mark.starts_line);
        if !has_lines || !self.marks[before].starts_line {
            return error;
        }
        let line = self.file.line(last);
        let line_end = self.file.line_span(line).after();
        let rest = self.file.snippet(last.after().to(line_end));
        let end = if self.has_end || rest.contains("/*") {
            last.after()
        } else {
            line_end
        };
        let header = self.marks[..=opening]
            .iter()
            .rposition(|mark| mark.starts_line);
        let indentation = self
            .file
            .indentation(self.token(header.unwrap_or(opening)).span);
        let help = Help::from(format!(
            "going by the indentation, {closer} belongs after line {line}"
        ));
        error
            .related(last.after(), "the block seems to end here")
            .help(help.replace(end, format!("\n{indentation}{}", closer.spelling())))
    }

    fn unopened(&self, before: usize, closing: usize) -> Diagnostic {
        let header_end = self.tokens[self.marks[before].token - 1];
        let end = header_end.span.after();
        let closer = self.token(closing).span;
        let brace = match header_end.kind {
            Kind::CloseAnnotation => format!("\n{}{{", self.file.indentation(closer)),
            _ => " {".to_owned(),
        };
        Diagnostic::error(end, "expected `{` before this body")
            .label("add `{` here")
            .related(closer, "for this `}` to close")
            .edit(end, brace)
    }
}
