//! The types of `tree`. They are interned: two types are the same exactly when their ids are.

use rustc_hash::FxHashMap;

use crate::source::Span;
use crate::support::{Arena, id};

id!(TypeId, "type");
id!(RecordId, "record");
id!(SignatureId, "signature");

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    /// One value, which takes no room.
    Void,
    Bool,
    /// A code from 0 to 255, unless another file has made it.
    Char,
    /// 32 bits, wrapping.
    Int,
    /// 64 bits, wrapping.
    Long,
    /// Bytes that never change, none of them NUL.
    String,
    Pointer(PointerKind, TypeId),
    /// What a function pointer, which is thin, points to. No value has this type.
    Function(SignatureId),
    Record(RecordId),
    /// So many elements, in place.
    Array(TypeId, u64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum PointerKind {
    /// Null, or the address of one object.
    Thin,
    /// A thin pointer in the low half of 64 bits, all of which foreign functions may use (C0's
    /// `dub`).
    Wide,
    /// An array, an offset that may lie outside it, and its size (L3).
    Fat,
    /// An array that knows its length. Null acts as an array of length 0 (C0).
    Counted,
    /// To `Void`: a thin pointer with the type that it had (C1's `void*`).
    Tagged,
}

/// A named function type. Two are distinct even if all but their ids are the same.
#[derive(Clone, Debug)]
pub struct Signature {
    pub name: String,
    /// Of the name.
    pub span: Span,
    pub parameters: Vec<TypeId>,
    pub result: TypeId,
}

#[derive(Clone, Debug)]
pub struct Record {
    pub name: String,
    /// Empty if the record is only declared. A record contains itself only through a pointer.
    pub fields: Vec<Field>,
}

#[derive(Clone, Debug)]
pub struct Field {
    pub name: String,
    pub ty: TypeId,
}

#[derive(Clone, Debug)]
pub struct Types {
    types: Arena<TypeId, Type>,
    ids: FxHashMap<Type, TypeId>,
    pub records: Arena<RecordId, Record>,
    pub signatures: Arena<SignatureId, Signature>,
}

impl TypeId {
    pub const VOID: Self = Self(0);
    pub const BOOL: Self = Self(1);
    pub const CHAR: Self = Self(2);
    pub const INT: Self = Self(3);
    pub const LONG: Self = Self(4);
    pub const STRING: Self = Self(5);
}

impl Default for Types {
    fn default() -> Self {
        let mut types = Self {
            types: Arena::default(),
            ids: FxHashMap::default(),
            records: Arena::default(),
            signatures: Arena::default(),
        };
        for ty in [
            Type::Void,
            Type::Bool,
            Type::Char,
            Type::Int,
            Type::Long,
            Type::String,
        ] {
            types.intern(ty);
        }
        types
    }
}

impl Types {
    pub fn intern(&mut self, ty: Type) -> TypeId {
        *self.ids.entry(ty).or_insert_with(|| self.types.push(ty))
    }

    pub fn len(&self) -> usize {
        self.types.len()
    }

    /// Records and arrays. An expression of such a type stands for a location, not for a copy.
    pub fn is_aggregate(&self, ty: TypeId) -> bool {
        matches!(self[ty], Type::Record(_) | Type::Array(..))
    }

    /// The signature of the functions that a pointer of this type points to.
    pub fn signature_of(&self, pointer: TypeId) -> Option<SignatureId> {
        let Type::Pointer(_, pointee) = self[pointer] else {
            return None;
        };
        match self[pointee] {
            Type::Function(signature) => Some(signature),
            _ => None,
        }
    }

    /// The fields of a record type; other types have none.
    pub fn fields(&self, ty: TypeId) -> &[Field] {
        match self[ty] {
            Type::Record(record) => &self.records[record].fields,
            _ => &[],
        }
    }
}

impl std::ops::Index<TypeId> for Types {
    type Output = Type;

    fn index(&self, id: TypeId) -> &Type {
        &self.types[id]
    }
}
