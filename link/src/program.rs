//! What resolution makes and the later phases read: the objects of the link, with each symbol bound
//! to its referent.

use std::ops::{Index, IndexMut};

use crate::arch::Arch;
use crate::archive::Archive;
use crate::linker_symbols::LinkerSymbol;
use crate::relocatable::{Object, Section};
use crate::relocation::Relocation;

pub struct Program<'a> {
    pub arch: &'static Arch,
    pub objects: Vec<Object<'a>>,
    /// The objects' numbers in the order of the inputs and their members, whatever order they were
    /// needed in.
    pub order: Vec<u32>,
    /// What each symbol of each object is bound to.
    pub referents: Vec<Vec<Referent<'a>>>,
    pub entry: Referent<'a>,
    /// The names of loaded sections that only describe code.
    pub annotations: &'a [&'a str],
    /// Kept only to explain undefined symbols.
    pub archives: Vec<Archive<'a>>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct SectionId {
    pub object: u32,
    pub index: u32,
}

/// What a symbol stands for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Referent<'a> {
    /// An offset in a section.
    Section(SectionId, u64),
    /// An indirect function (`STT_GNU_IFUNC`): the code at this place returns the address of the
    /// real one.
    Ifunc(SectionId, u64),
    Absolute(u64),
    LinkerDefined(LinkerSymbol<'a>),
    Undefined,
}

impl Referent<'_> {
    pub fn section(self) -> Option<SectionId> {
        match self {
            Self::Section(section, _) | Self::Ifunc(section, _) => Some(section),
            _ => None,
        }
    }
}

impl<'a> Program<'a> {
    pub fn object(&self, section: SectionId) -> &Object<'a> {
        &self.objects[section.object as usize]
    }

    pub fn is_annotation(&self, section: SectionId) -> bool {
        self.annotations
            .iter()
            .any(|name| name.as_bytes() == self[section].name)
    }

    /// Every section, in the order of the inputs.
    pub fn sections(&self) -> impl Iterator<Item = (SectionId, &Section<'a>)> {
        self.order.iter().flat_map(|&object| {
            let sections = (0..).zip(&self.objects[object as usize].sections);
            sections.map(move |(index, section)| (SectionId { object, index }, section))
        })
    }

    /// The relocations of a section, each with its referent. A bad symbol index counts as
    /// undefined.
    pub fn relocations(
        &self,
        section: SectionId,
    ) -> impl Iterator<Item = (Relocation, Referent<'a>)> {
        let referents = &self.referents[section.object as usize];
        self[section].relocations(self.arch).map(|relocation| {
            let referent = referents.get(relocation.symbol as usize);
            (relocation, referent.copied().unwrap_or(Referent::Undefined))
        })
    }
}

impl<'a> Index<SectionId> for Program<'a> {
    type Output = Section<'a>;

    fn index(&self, id: SectionId) -> &Section<'a> {
        &self.object(id).sections[id.index as usize]
    }
}

/// A value for each section of a program.
pub struct PerSection<T>(Vec<Vec<T>>);

impl<T: Clone + Default> PerSection<T> {
    pub fn new(program: &Program) -> Self {
        Self(
            program
                .objects
                .iter()
                .map(|object| vec![T::default(); object.sections.len()])
                .collect(),
        )
    }
}

impl<T> Index<SectionId> for PerSection<T> {
    type Output = T;

    fn index(&self, id: SectionId) -> &T {
        &self.0[id.object as usize][id.index as usize]
    }
}

impl<T> IndexMut<SectionId> for PerSection<T> {
    fn index_mut(&mut self, id: SectionId) -> &mut T {
        &mut self.0[id.object as usize][id.index as usize]
    }
}
