//! The generator's types, which promise more than the languages' do, and the choice of them for one
//! program.

use std::rc::Rc;

use super::{Dialect, Generator};

#[derive(Clone, PartialEq)]
pub enum Type {
    Int,
    Bool,
    /// PREV and C1 only.
    Char,
    /// C1 only, as are the next three.
    String,
    /// A `void*` that holds a pointer of this type, which is never null.
    Tagged(Rc<Type>),
    /// Any `void*`.
    AnyTagged,
    /// A pointer to a function of that one of the program's function types. Never null.
    Function(usize),
    Record(usize),
    /// An array in place. PREV only.
    Row(Rc<Type>),
    /// Never null.
    Pointer(Rc<Type>),
    /// Null, or a pointer to a record.
    Link(usize),
    /// A pointer that may be indexed from this index on, for the program's one length. Only in L3
    /// is that not 0.
    Array(Rc<Type>, i128),
}

impl Type {
    pub fn pointer(self) -> Self {
        Self::Pointer(self.into())
    }

    pub fn array(self) -> Self {
        Self::Array(self.into(), 0)
    }

    pub fn tagged(self) -> Self {
        Self::Tagged(self.into())
    }

    /// Whether zeroed memory breaks its promise.
    pub fn is_never_null(&self) -> bool {
        matches!(
            self,
            Self::Pointer(_) | Self::Array(..) | Self::Tagged(_) | Self::Function(_)
        )
    }

    pub fn is_aggregate(&self) -> bool {
        matches!(self, Self::Record(_) | Self::Row(_))
    }

    pub fn is_pointer(&self) -> bool {
        self.is_never_null() || matches!(self, Self::Link(_) | Self::AnyTagged)
    }

    /// What the name of a variable of this type starts with.
    pub fn prefix(&self) -> &'static str {
        match self {
            Self::Int => "x",
            Self::Bool => "b",
            Self::Char => "c",
            Self::String => "t",
            Self::Tagged(_) | Self::AnyTagged => "v",
            Self::Function(_) => "g",
            Self::Record(_) => "s",
            Self::Pointer(_) | Self::Link(_) => "p",
            Self::Row(_) | Self::Array(..) => "a",
        }
    }
}

impl Generator {
    pub(super) fn choose_types(&mut self) {
        if self.plan.calls_c {
            self.add_foreign_types();
        }
        if self.is_c1 {
            self.choose_function_types();
        }
        for record in self.records.len()..self.dice.any(&[0, 0, 1, 1, 1, 2]) {
            let mut fields = Vec::new();
            for _ in 0..self.dice.within(1..=3) {
                fields.push(self.field_type(record));
            }
            fields.insert(
                self.dice.within(0..=fields.len() as i128) as usize,
                Type::Int,
            );
            if self.dice.chance(50) {
                fields.push(Type::Link(record));
            }
            self.records.push(fields);
        }
        if self.dice.chance(75) {
            self.palette
                .extend(vec![Type::Int.array(); self.dice.any(&[1, 2, 2])]);
        }
        if let Some(last) = self.records.len().checked_sub(1) {
            self.palette.push(Type::Record(last).pointer());
        }
        for _ in 0..self.dice.any(&[0, 1, 1, 2]) {
            let ty = self.compound_type();
            self.palette.push(ty);
        }
        if self.is_c1 {
            for _ in 0..self.dice.within(1..=3) {
                let ty = self.c1_type();
                self.palette.push(ty);
            }
        }
    }

    /// One of the small types that only C1 has.
    fn c1_type(&mut self) -> Type {
        let functions = Vec::from_iter(0..self.function_types.len());
        match (self.dice.within(0..=9), self.dice.recent(&functions)) {
            (0 | 1, Some(id)) => Type::Function(id),
            (2..5, _) => self.any_tag().tagged(),
            (5, _) => Type::AnyTagged,
            (6, _) => Type::Char,
            _ => Type::String,
        }
    }

    pub(super) fn add_record(&mut self, fields: Vec<Type>) -> usize {
        self.records.push(fields);
        self.records.len() - 1
    }

    fn scalar_type(&mut self) -> Type {
        let small = if self.dialect == Dialect::Prev {
            Type::Char
        } else if self.is_c1 {
            self.dice.any(&[Type::Char, Type::String])
        } else {
            Type::Bool
        };
        self.dice.any(&[Type::Int, Type::Int, Type::Bool, small])
    }

    fn field_type(&mut self, record: usize) -> Type {
        match self.dice.within(0..=9) {
            0 => Type::Int.pointer(),
            1 => Type::Int.array(),
            2 => self.array_of(Type::Int),
            3 | 4 if record > 0 => Type::Record(0),
            5 if record > 0 => Type::Record(0).pointer(),
            6..9 if self.is_c1 => self.c1_type(),
            _ => self.scalar_type(),
        }
    }

    fn compound_type(&mut self) -> Type {
        let record = self.dice.recent(&Vec::from_iter(0..self.records.len()));
        // Arrays of arrays are cheap to fill only if they are short.
        let inner = match (self.dice.within(0..=7), record) {
            (0, _) => Type::Int.pointer(),
            (1, _) if self.length < 10 => Type::Int.array(),
            (2, Some(record)) => return Type::Link(record),
            (3, Some(record)) if self.dialect != Dialect::C0 => return Type::Record(record),
            (4, Some(record)) if self.length < 17 => Type::Record(record),
            (5, Some(record)) if self.length < 10 => Type::Record(record).pointer(),
            _ if self.is_c1 && self.length < 17 => self.c1_type(),
            _ => self.scalar_type(),
        };
        if self.dice.chance(35) {
            inner.pointer()
        } else {
            self.array_of(inner)
        }
    }

    fn array_of(&mut self, element: Type) -> Type {
        if self.dialect == Dialect::L3 && self.dice.chance(40) {
            Type::Array(element.into(), self.dice.any(&[-3, -1, 1, 2, 1 << 30]))
        } else if self.dialect == Dialect::Prev && self.dice.chance(70) {
            Type::Row(element.into())
        } else {
            element.array()
        }
    }

    pub(super) fn any_type(&mut self) -> Type {
        if self.dice.recent(&self.palette).is_some() && self.dice.chance(55) {
            self.dice.any(&self.palette)
        } else if self.dice.chance(70) {
            Type::Int
        } else {
            self.scalar_type()
        }
    }

    /// Whether a place of type `wanted` is sure to lie within or behind a value of type `from`.
    pub(super) fn reaches(&self, from: &Type, wanted: &Type) -> bool {
        let is_or_reaches = |part: &Type| part == wanted || self.reaches(part, wanted);
        match from {
            Type::Record(record) => self.records[*record].iter().any(is_or_reaches),
            Type::Row(part) | Type::Pointer(part) | Type::Array(part, _) => is_or_reaches(part),
            Type::Tagged(pointer) => self.reaches(pointer, wanted),
            _ => false,
        }
    }
}
