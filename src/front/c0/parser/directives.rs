//! The lines that start with `#`. A `#use` loads a library or a file, and any other only draws a
//! warning.

use super::Parser;
use crate::front::c0::ast::Use;
use crate::front::syntax::{Kind, Tokens};
use crate::source::{Diagnostic, Span};

const USE: &str = "#use";
const FORMS: &str = "write `#use <library>` or `#use \"file\"`, on a line of its own";

/// uses = { DIRECTIVE }, at the start of a file.
pub fn uses<'a>(tokens: &mut Tokens<'a>) -> Vec<Use<'a>> {
    let mut uses = Vec::new();
    while tokens.peek() == Kind::Directive {
        let span = tokens.advance().span;
        let line = tokens.text(span);
        if !is_use(line) {
            tokens.diagnostics().push(ignored(line, span));
        } else if let Some(used) = parse_use(line, span) {
            uses.push(used);
        } else {
            let error = Diagnostic::error(span, "this `#use` is malformed");
            // Whatever it was meant to declare would be reported as missing.
            tokens.diagnostics().push_last(error.help(FORMS));
        }
    }
    uses
}

impl Parser<'_> {
    /// directive = DIRECTIVE, after a declaration.
    #[cold]
    pub(super) fn late_directive(&mut self) {
        let span = self.tokens.advance().span;
        let line = self.tokens.text(span);
        if !is_use(line) {
            return self.report(ignored(line, span));
        }
        let error = Diagnostic::error(span, "`#use` must come before all of a file's declarations");
        let error = error.help("move it to the top of the file");
        self.tokens.diagnostics().push_last(error);
    }
}

fn is_use(line: &str) -> bool {
    let continues_word = |rest: &str| rest.starts_with(|c: char| c.is_alphanumeric() || c == '_');
    line.strip_prefix(USE)
        .is_some_and(|rest| !continues_word(rest))
}

/// use = "#use" ( "<" NAME ">" | '"' PATH '"' ) [ LINE_COMMENT ]
fn parse_use(line: &str, span: Span) -> Option<Use<'_>> {
    let operand = line[USE.len()..].trim_start();
    let is_library = operand.starts_with('<');
    let inside = operand.strip_prefix(['<', '"'])?;
    let (name, rest) = inside.split_once(if is_library { '>' } else { '"' })?;
    let rest = rest.trim_start();
    if name.is_empty() || !(rest.is_empty() || rest.starts_with("//")) {
        return None;
    }
    let start = span.end as usize - inside.len();
    let span = Span::new(start, start + name.len());
    Some(Use {
        is_library,
        name,
        span,
    })
}

fn ignored(line: &str, span: Span) -> Diagnostic {
    let help = if line.starts_with("#include") {
        FORMS
    } else {
        "C0 has no preprocessor, and a comment starts with `//`"
    };
    Diagnostic::warning(span, "this `#` line is ignored").help(help)
}
