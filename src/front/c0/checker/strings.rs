//! String literals, and what elaborates to calls of the runtime library: `error`, `printf` and
//! `format`.

use super::Checker;
use super::items::library_function;
use crate::front::c0::ast::{OwnExpr, StringRef};
use crate::front::c0::libraries::FORMATTERS;
use crate::front::curly::ast::{Expr, ExprRef, List};
use crate::front::curly::checker::Operand;
use crate::front::syntax::Identifier;
use crate::source::{Diagnostic, Span};
use crate::tree::{ExprId, ExprKind, FunctionId, StmtId, StmtKind, TypeId};

/// A part of a format.
enum Piece {
    Text(Vec<u8>),
    /// A `%d`, `%s` or `%c`, by the type that it takes.
    Conversion(TypeId),
}

impl Checker<'_> {
    #[inline(never)]
    pub(super) fn string_literal(&mut self, string: StringRef, span: Span) -> Operand {
        let string = self.string(self.ast.own.strings[string].to_vec(), span);
        Operand::of_value(string, TypeId::STRING, span)
    }

    pub(super) fn string(&mut self, bytes: impl Into<Vec<u8>>, span: Span) -> ExprId {
        let string = self.build.program.strings.push(bytes.into().into());
        self.build
            .expr(ExprKind::String(string), TypeId::STRING, span)
    }

    /// A call of a void function that the runtime has for elaborated code.
    pub(super) fn call_support(
        &mut self,
        symbol: &'static str,
        arguments: &[ExprId],
        span: Span,
    ) -> ExprId {
        let function = self.support_function(symbol, arguments);
        self.build.expr(
            ExprKind::Call(function, arguments.into()),
            TypeId::VOID,
            span,
        )
    }

    /// Its first call declares it, with the types of the arguments.
    fn support_function(&mut self, symbol: &'static str, arguments: &[ExprId]) -> FunctionId {
        if let Some(&function) = self.context.support.get(symbol) {
            return function;
        }
        let function = self.build.function(symbol, Span::default(), TypeId::VOID);
        for &argument in arguments {
            let ty = self.build.program.exprs[argument].ty;
            let parameter = self
                .build
                .variable("_", Span::default(), ty, Some(function));
            self.build.program.functions[function]
                .parameters
                .push(parameter);
        }
        self.context.support.insert(symbol, function);
        function
    }

    #[inline(never)]
    pub(super) fn error_statement(&mut self, message: ExprRef, span: Span) -> StmtId {
        let message = self.expression(message);
        let message = self.coerce(message, TypeId::STRING);
        let call = self.call_support("c0.error", &[message], span);
        self.build.halt(call, self.current_function().result, span)
    }

    /// Brings in `printf` or `format`, if it comes with this library.
    pub fn add_formatter(&mut self, library: &str) {
        let Some(formatter) = FORMATTERS
            .iter()
            .find(|formatter| formatter.library == library)
        else {
            return;
        };
        let text = formatter.name;
        let name = self.names.intern(text);
        if let Some(own) = self.functions.get(name) {
            self.report(library_function(
                text,
                self.build.program.functions[own].span,
                None,
            ));
        }
        self.context.formatters.push(name);
    }

    /// A call of `printf` or `format`.
    #[inline(never)]
    pub(super) fn formatted(&mut self, name: Identifier, arguments: List<ExprRef>) -> Operand {
        let is_printf = self.text(name) == "printf";
        let parts = self.format_parts(name, arguments).unwrap_or_default();
        if !is_printf {
            let string = self.joined(&parts, name.span);
            return Operand::of_value(string, TypeId::STRING, name.span);
        }
        let mut statements = Vec::with_capacity(parts.len());
        for part in parts {
            let printer = match self.build.program.exprs[part].ty {
                TypeId::INT => "printint",
                TypeId::CHAR => "printchar",
                _ => "print",
            };
            let call = self.call_library(printer, &[part], name.span);
            statements.push(self.build.stmt(StmtKind::Evaluate(call), name.span));
        }
        let nothing = self
            .build
            .expr(ExprKind::Constant(0), TypeId::VOID, name.span);
        self.new_value(
            ExprKind::Block(statements.into(), nothing),
            TypeId::VOID,
            name.span,
        )
    }

    /// The texts and the arguments, in the order of the format. `None` after an error.
    fn format_parts(&mut self, name: Identifier, arguments: List<ExprRef>) -> Option<Vec<ExprId>> {
        let operands = self.arguments(arguments);
        let pieces = match self.format_of(name, arguments) {
            Ok(pieces) => pieces,
            Err(error) => {
                if operands
                    .first()
                    .is_none_or(|format| format.ty != self.unknown)
                {
                    self.report(*error);
                }
                return None;
            }
        };
        let format = operands[0].span;
        let wanted = pieces
            .iter()
            .filter(|piece| matches!(piece, Piece::Conversion(_)))
            .count();
        let given = operands.len() - 1;
        if wanted != given {
            let plural = if wanted == 1 { "" } else { "s" };
            let message =
                format!("this format takes {wanted} argument{plural}, but is given {given}");
            self.report(Diagnostic::error(format, message));
            return None;
        }
        let mut values = operands.into_iter().skip(1);
        let mut parts = Vec::with_capacity(pieces.len());
        for piece in pieces {
            parts.push(match piece {
                Piece::Text(text) => self.string(text, format),
                Piece::Conversion(ty) => {
                    self.coerce_for(values.next()?, ty, (format, "for this format"))
                }
            });
        }
        Some(parts)
    }

    fn format_of(
        &self,
        name: Identifier,
        arguments: List<ExprRef>,
    ) -> Result<Vec<Piece>, Box<Diagnostic>> {
        let mut span = name.span;
        if let Some(first) = arguments.positions().next() {
            let first = self.ast.exprs[self.ast.arguments[first]];
            span = first.span;
            if let Expr::Own(OwnExpr::String(format)) = first.kind {
                return parse_format(&self.ast.own.strings[format], span);
            }
        }
        let text = self.text(name);
        let error = Diagnostic::error(
            span,
            format!("the first argument of `{text}` must be a string literal"),
        );
        Err(error
            .help(format!("for a string `s`, write `{text}(\"%s\", s)`"))
            .into())
    }

    /// Joins by halves, so that no byte is copied more than a logarithmic number of times.
    fn joined(&mut self, parts: &[ExprId], span: Span) -> ExprId {
        match *parts {
            [] => self.string("", span),
            [part] => match self.build.program.exprs[part].ty {
                TypeId::INT => self.call_library("string_fromint", parts, span),
                TypeId::CHAR => self.call_library("string_fromchar", parts, span),
                _ => part,
            },
            _ => {
                let (first, second) = parts.split_at(parts.len() / 2);
                let halves = [self.joined(first, span), self.joined(second, span)];
                self.call_library("string_join", &halves, span)
            }
        }
    }

    /// A call, past its contract, of a function of the library that brought `printf` or `format`.
    fn call_library(&mut self, name: &'static str, arguments: &[ExprId], span: Span) -> ExprId {
        let name = self.names.intern(name);
        // An error has been reported if the library was not read.
        let Some(function) = self.functions.get(name) else {
            return self.build.expr(ExprKind::Constant(0), self.unknown, span);
        };
        let result = self.build.program.functions[function].result;
        self.build
            .expr(ExprKind::Call(function, arguments.into()), result, span)
    }
}

fn parse_format(format: &[u8], span: Span) -> Result<Vec<Piece>, Box<Diagnostic>> {
    let mut pieces = Vec::new();
    let mut bytes = format.iter().copied();
    while let Some(byte) = bytes.next() {
        let piece = match byte {
            b'%' => conversion(bytes.next(), span)?,
            _ => None,
        };
        match (piece, pieces.last_mut()) {
            (Some(ty), _) => pieces.push(Piece::Conversion(ty)),
            (None, Some(Piece::Text(text))) => text.push(byte),
            (None, _) => pieces.push(Piece::Text(vec![byte])),
        }
    }
    Ok(pieces)
}

/// The type that `letter` takes after a `%`. `None` for a second `%`.
fn conversion(letter: Option<u8>, span: Span) -> Result<Option<TypeId>, Box<Diagnostic>> {
    let message = match letter {
        Some(b'd') => return Ok(Some(TypeId::INT)),
        Some(b's') => return Ok(Some(TypeId::STRING)),
        Some(b'c') => return Ok(Some(TypeId::CHAR)),
        Some(b'%') => return Ok(None),
        Some(other) => format!(
            "unknown conversion `%{}` in this format",
            other.escape_ascii()
        ),
        None => "this format ends in a lone `%`".to_owned(),
    };
    Err(Diagnostic::error(span, message)
        .help("a format has only `%d`, `%s`, `%c` and `%%`")
        .into())
}
