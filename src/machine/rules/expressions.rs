//! The rules for `e ▷ K`, except those for calls and places.

use super::{Control, Machine, Next, Outcome, failed};
use crate::machine::arithmetic;
use crate::machine::failure::Failure;
use crate::machine::state::{Event, Focus, Frame, Observer};
use crate::machine::value::Value;
use crate::source::Span;
use crate::tree::{BinaryOp, Expr, ExprId, ExprKind, PlaceKind, StringId, Type, TypeId};

impl<O: Observer> Machine<'_, '_, O> {
    #[inline(always)]
    pub(super) fn evaluate(&mut self, id: ExprId) -> Next {
        let expr = &self.program().exprs[id];
        self.show(Focus::Expression(id))?;
        match expr.kind {
            ExprKind::String(literal) => {
                let string = self.literal(literal, expr.span)?;
                self.give(string, expr.ty)
            }
            ExprKind::FunctionAddress(function) => {
                self.give(Value::function_pointer(function), expr.ty)
            }
            ExprKind::Constant(bits) => self.give(Value::number(bits), expr.ty),
            ExprKind::Read(place) => match self.program().places[place].kind {
                PlaceKind::Variable(variable) => self.give(self.state.read(variable), expr.ty),
                _ => self.locate(place, Frame::Load(expr.ty)),
            },
            ExprKind::AddressOf(place) => self.locate(place, Frame::Operand(id)),
            ExprKind::Binary(_, left, right)
            | ExprKind::Compare(_, left, right)
            | ExprKind::Move(_, left, right) => match self.leaf(left) {
                Some(left) => self.after_left(id, left, right),
                None => self.descend(left, Frame::Left(id, right)),
            },
            ExprKind::Unary(_, first)
            | ExprKind::And(first, _)
            | ExprKind::Or(first, _)
            | ExprKind::Conditional(first, ..)
            | ExprKind::Convert(first)
            | ExprKind::Allocate(Some(first))
            | ExprKind::Offset(first)
            | ExprKind::Size(first)
            | ExprKind::Length(first)
            | ExprKind::Tag(first)
            | ExprKind::Untag(first)
            | ExprKind::HasTag(first, _)
            | ExprKind::Assign(_, first) => self.descend(first, Frame::Operand(id)),
            ExprKind::Allocate(None) => {
                let pointer = self.allocate(expr, None)?;
                self.give(pointer, expr.ty)
            }
            ExprKind::Call(..) | ExprKind::CallIndirect(..) => self.arguments(id, 0),
            ExprKind::Block(ref stmts, result) => {
                self.open_scope(stmts);
                self.state.frames.push(Frame::Result(result));
                self.sequence(stmts)
            }
        }
    }

    #[inline(always)]
    pub(super) fn after_operand(&mut self, id: ExprId, operand: Value) -> Next {
        let expr = &self.program().exprs[id];
        let value = match expr.kind {
            ExprKind::And(_, right) if operand.is_true() => return Ok(Control::evaluate(right)),
            ExprKind::Or(_, right) if !operand.is_true() => return Ok(Control::evaluate(right)),
            ExprKind::Conditional(_, yes, no) => {
                return Ok(Control::evaluate(if operand.is_true() { yes } else { no }));
            }
            ExprKind::Convert(_) if expr.ty == TypeId::VOID => Value::ZERO,
            ExprKind::And(..)
            | ExprKind::Or(..)
            | ExprKind::Convert(_)
            | ExprKind::AddressOf(_) => operand,
            ExprKind::Unary(op, _) => Value::number(arithmetic::unary(op, expr.ty, operand.bits)),
            ExprKind::Allocate(_) => self.allocate(expr, Some(operand.bits as i32))?,
            ExprKind::Offset(_) => Value::number(operand.offset().into()),
            ExprKind::Size(_) | ExprKind::Length(_) => Value::number(operand.size().into()),
            ExprKind::Tag(pointer) => operand.tagged(self.program().exprs[pointer].ty),
            ExprKind::Untag(_) if operand.has_tag(expr.ty) => operand.untagged(),
            ExprKind::Untag(_) => return Err(failed(Failure::WrongTag, expr.span)),
            ExprKind::HasTag(_, tag) => Value::number(operand.has_tag(tag).into()),

            ExprKind::Assign(variable, _) => {
                self.write(variable, operand);
                operand
            }
            _ => unreachable!("no other expression waits for one operand"),
        };
        self.give(value, expr.ty)
    }

    #[inline(always)]
    pub(super) fn after_left(&mut self, id: ExprId, left: Value, right: ExprId) -> Next {
        match self.leaf(right) {
            Some(right) => self.after_right(id, left, right),
            None => self.descend(right, Frame::Right(id, left)),
        }
    }

    #[inline(always)]
    pub(super) fn after_right(&mut self, id: ExprId, left: Value, right: Value) -> Next {
        let expr = &self.program().exprs[id];
        let value = match expr.kind {
            ExprKind::Binary(op, ..) => {
                let result = arithmetic::binary(op, expr.ty, left.bits, right.bits);
                Value::number(result.map_err(|failure| failed(failure, expr.span))?)
            }
            ExprKind::Compare(op, ..) => Value::number(arithmetic::compare(op, left, right).into()),
            ExprKind::Move(BinaryOp::Add, ..) => left.moved(right.bits as i32),
            ExprKind::Move(..) => left.moved(-right.bits as i32),
            _ => unreachable!("no other expression waits for two operands"),
        };
        self.give(value, expr.ty)
    }

    #[inline(never)]
    fn literal(&mut self, id: StringId, span: Span) -> Outcome<Value> {
        self.state
            .literal(id)
            .ok_or_else(|| failed(Failure::OutOfMemory, span))
    }

    fn allocate(&mut self, expr: &Expr, count: Option<i32>) -> Outcome<Value> {
        let Type::Pointer(_, ty) = self.program().types[expr.ty] else {
            unreachable!("an allocation is a pointer")
        };
        let size = count.unwrap_or(1);
        let elements = u64::try_from(size)
            .map_err(|_| failed(Failure::NegativeCount(size.into()), expr.span))?;
        let address = self
            .state
            .allocate(&self.state.unit.tables.layouts[ty], elements)
            .ok_or_else(|| failed(Failure::OutOfMemory, expr.span))?;
        self.observer
            .event(&self.state, Event::Allocated { address, ty, count });
        Ok(Value::pointer(address, 0, size))
    }
}
