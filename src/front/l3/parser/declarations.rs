//! The `var` lines that open a function, and the declarations that C would allow in their place.
//!
//! L3 has no initialisers, and no declaration after a statement. Mending one such line changes
//! where the next may stand, so all those of a function get one fix: it gathers their variables at
//! the top, and leaves an assignment wherever there was an initialiser.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::Parser;
use super::advice::TYPE_COMES_LAST;
use crate::front::curly::ast::{Member, Stmt, StmtRef};
use crate::front::errors;
use crate::front::l3::ast::OwnStmt;
use crate::front::syntax::{Identifier, Kind, Parse, Parsed, Reported};
use crate::source::{Diagnostic, Edit, Span};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Site {
    Top,
    AfterStatement,
    ForHeader,
}

/// A declaration that the fix must move.
pub(super) struct Stray {
    /// `None` if it is right in itself, but follows one that is not.
    error: Option<Diagnostic>,
    variables: Vec<Variable>,
    /// What the fix puts in its place. `None` if that needs a person's choice.
    edit: Option<Edit>,
}

struct Variable {
    name: Identifier,
    ty: String,
    value: Option<Span>,
}

impl Parser<'_> {
    /// declarations = { variables }
    pub(super) fn declarations(&mut self) {
        self.memory.after_variables = self.here();
        while (self.tokens.peek() == Kind::Var || self.starts_c_variable())
            && !self.is_between_items()
        {
            let start = self.tokens.position();
            if self.nested(|parser| parser.variables(Site::Top)).is_err() {
                let skipped = self.skipped_statement(start);
                self.append(skipped);
            }
            if self.memory.strays.is_empty() {
                self.memory.after_variables = self.here();
            }
        }
    }

    /// A declaration among the statements.
    #[cold]
    #[inline(never)]
    pub(super) fn misplaced_variables(&mut self) -> Parsed<StmtRef> {
        let span = self.here();
        let start = self.tokens.position();
        self.variables(Site::AfterStatement)?;
        // Moved to the top, the variables would outlast this block, so their names are doubtful
        // after it.
        let skipped = self.skipped_since(start);
        Ok(self.finish_stmt(Stmt::Skipped(skipped), span))
    }

    /// Fails after the declaration that opens the header of a `for`.
    #[cold]
    pub(super) fn variables_in_for(&mut self) -> Reported {
        self.variables(Site::ForHeader).err().unwrap_or(Reported)
    }

    /// variables = "var" NAME { "," NAME } ":" type ";"
    ///
    /// Appends a declaration for each name.
    fn variables(&mut self, site: Site) -> Parsed<()> {
        let start = self.here();
        if !self.tokens.eat(Kind::Var) || self.starts_c_declaration() {
            return self.c_variables(start, site);
        }
        let mut names = SmallVec::<[_; 8]>::new();
        while names.is_empty() || self.tokens.eat(Kind::Comma) {
            names.push(self.tokens.identifier()?);
        }
        self.tokens.expect(Kind::Colon)?;
        let ty = self.ty()?;
        if site != Site::ForHeader {
            for &name in &names {
                self.note_variable(name);
                let statement =
                    self.finish_stmt(Stmt::Own(OwnStmt::Declare(Member { name, ty })), start);
                self.append(statement);
            }
        }
        let has_value = self.tokens.peek() == Kind::Assign;
        if site == Site::Top && !has_value && self.memory.strays.is_empty() {
            return self.tokens.semicolon();
        }
        let error = match site {
            Site::ForHeader => Some(Diagnostic::error(
                start,
                "a `for` cannot declare a variable",
            )),
            // The statement may be a `var` line that has lost its keyword.
            Site::AfterStatement
                if self.has_failed_in_function() && self.memory.strays.is_empty() =>
            {
                None
            }
            Site::AfterStatement => Some(Diagnostic::error(
                start,
                "a declaration cannot follow a statement",
            )),
            Site::Top => has_value
                .then(|| Diagnostic::error(self.here(), "a declaration cannot give a value")),
        };
        let value = self.initialiser()?;
        let is_clear =
            (value.is_none() || names.len() == 1) && self.quote_type(ty) == self.type_text(ty);
        let mut variables: Vec<_> = names
            .iter()
            .map(|&name| Variable {
                name,
                ty: self.quote_type(ty),
                value: None,
            })
            .collect();
        variables[names.len() - 1].value = value;
        self.finish_stray(start, site, error, variables, is_clear)
    }

    /// c_variables = type declarator { "," { "*" } declarator } ";"
    /// declarator  = NAME [ "=" expression ]
    #[cold]
    fn c_variables(&mut self, start: Span, site: Site) -> Parsed<()> {
        self.tokens.eat(Kind::Struct);
        let first = self.ty()?;
        let base = self.tokens.text(self.ast.types[first].kind.base.span);
        let mut ty = self.type_text(first);
        let is_pointer = ty != base;
        let mut is_clear = true;
        let mut variables = Vec::new();
        loop {
            let name = self.tokens.identifier()?;
            if self.tokens.peek() == Kind::OpenBracket {
                return Err(self.array_type(first));
            }
            let value = self.initialiser()?;
            variables.push(Variable { name, ty, value });
            if !self.tokens.eat(Kind::Comma) {
                break;
            }
            ty = base.to_owned();
            while self.tokens.eat(Kind::Star) {
                ty.push('*');
            }
            // In C, `int* p, q` makes only `p` a pointer, which may not be what was meant.
            is_clear &= !is_pointer || ty != base;
        }
        let error = Diagnostic::error(start.to(variables[0].name.span), TYPE_COMES_LAST);
        self.finish_stray(start, site, Some(error), variables, is_clear)?;
        if site == Site::Top {
            let skipped = self.skipped_since(self.tokens.position_of(start));
            let statement = self.finish_stmt(Stmt::Skipped(skipped), start);
            self.append(statement);
        }
        Ok(())
    }

    fn initialiser(&mut self) -> Parsed<Option<Span>> {
        if !self.tokens.eat(Kind::Assign) {
            return Ok(None);
        }
        let value = self.expression()?;
        Ok(Some(self.ast.exprs[value].span))
    }

    /// Takes the `;` of a stray declaration, and keeps its error until the end of the function.
    #[cold]
    fn finish_stray(
        &mut self,
        start: Span,
        site: Site,
        error: Option<Diagnostic>,
        variables: Vec<Variable>,
        is_clear: bool,
    ) -> Parsed<()> {
        let has_semicolon = self.tokens.eat(Kind::Semicolon);
        let mut assignments = Vec::new();
        for variable in &variables {
            if let Some(value) = variable.value {
                assignments.push(format!(
                    "{} = {};",
                    self.tokens.text(variable.name.span),
                    self.tokens.text(value)
                ));
            }
        }
        let mut span = self.tokens.since(start);
        let gap = span.after().to(self.here().before());
        if assignments.is_empty() && self.tokens.text(gap).trim().is_empty() {
            span = span.to(gap);
        }
        let holds_one_statement = matches!(
            self.tokens.before(start).kind,
            Kind::OpenParen | Kind::CloseParen | Kind::Else
        );
        let fits = !holds_one_statement || assignments.len() == 1;

        let replacement = assignments.join(" ");
        let edit = (is_clear && has_semicolon && fits).then_some(Edit { span, replacement });

        let error = error.map(|error| {
            let lines = self.var_lines(&Vec::from_iter(&variables)).join(" ");
            let mut help = format!("write `{}`", errors::excerpt(&lines));
            if site != Site::Top {
                help += " at the top of the function, where all `var` lines go";
            }
            if !assignments.is_empty() {
                let place = if site == Site::Top {
                    "after the last `var` line"
                } else {
                    "here"
                };
                help += &format!(
                    ", and `{}` {place}",
                    errors::excerpt(&assignments.join(" "))
                );
            }
            error.help(help)
        });
        let is_wrong = error.is_some();
        self.memory.strays.push(Stray {
            error,
            variables,
            edit,
        });
        if is_wrong {
            self.tokens.count_failure();
        }
        if has_semicolon || self.tokens.starts_line() {
            Ok(())
        } else if is_wrong {
            Err(Reported)
        } else {
            self.tokens.semicolon()
        }
    }

    /// Reports the stray declarations of the function that has just ended.
    #[inline]
    pub(super) fn report_strays(&mut self, signature: Span) {
        if self.memory.strays.is_empty() {
            return;
        }
        let strays = std::mem::take(&mut self.memory.strays);
        let fix = self.gathering_fix(&strays, signature).unwrap_or_default();
        for error in strays.into_iter().filter_map(|stray| stray.error) {
            if !self.tokens.diagnostics().is_full() {
                self.report(Diagnostic {
                    fix: fix.clone(),
                    ..error
                });
            }
        }
    }

    /// `None` if a name would clash with another.
    fn gathering_fix(&self, strays: &[Stray], signature: Span) -> Option<Vec<Edit>> {
        let top = self.memory.after_variables;
        let file = self.tokens.file();
        let separator = if file.line(self.tokens.before(top).span) < file.line(top) {
            format!("\n{}", file.indentation(top))
        } else {
            " ".to_owned()
        };
        // The names of the signature and of the right `var` lines.
        let positions = self.tokens.position_of(signature)..self.tokens.position_of(top);
        let tokens = positions.map(|position| self.tokens.at(position));
        let declared: FxHashSet<_> = tokens
            .filter(|token| token.kind == Kind::Name)
            .map(|token| token.name)
            .collect();
        let mut types = FxHashMap::default();
        let mut lines = String::new();
        let mut edits = Vec::new();
        for stray in strays {
            let mut fresh = Vec::new();
            for variable in &stray.variables {
                if declared.contains(&variable.name.name) {
                    return None;
                }
                match types.insert(variable.name.name, &variable.ty) {
                    None => fresh.push(variable),
                    Some(earlier) if *earlier == variable.ty => {}
                    Some(_) => return None,
                }
            }
            for line in self.var_lines(&fresh) {
                lines += &line;
                lines += &separator;
            }
            edits.push(stray.edit.clone()?);
        }
        edits.insert(
            0,
            Edit {
                span: top.before(),
                replacement: lines,
            },
        );
        Some(edits)
    }

    fn var_lines(&self, variables: &[&Variable]) -> Vec<String> {
        let line = |group: &[&Variable]| {
            let names: Vec<_> = group
                .iter()
                .map(|variable| self.tokens.text(variable.name.span))
                .collect();
            format!("var {} : {};", names.join(", "), group[0].ty)
        };
        variables.chunk_by(|a, b| a.ty == b.ty).map(line).collect()
    }
}
