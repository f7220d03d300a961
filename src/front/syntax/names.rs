//! Interned names: after the lexer, comparing or looking up a name never touches its text.

use rustc_hash::FxHashMap;

use super::{Kind, Lexicon};
use crate::source::Span;
use crate::support::{Arena, Id, id};

id!(Name, "name");

/// A name at one place in the text.
#[derive(Clone, Copy, Debug)]
pub struct Identifier {
    pub name: Name,
    pub span: Span,
}

pub struct Names<'a> {
    texts: Arena<Name, &'a str>,
    ids: FxHashMap<&'a str, Name>,
    /// These were interned first, so one lookup both interns a word and tells whether it is
    /// reserved.
    keywords: Vec<Kind>,
}

impl<'a> Names<'a> {
    pub fn new(lexicon: &Lexicon) -> Self {
        let mut names = Self {
            texts: Arena::default(),
            ids: FxHashMap::default(),
            keywords: Kind::parse_list(lexicon.keywords),
        };
        for keyword in lexicon.keywords.split_ascii_whitespace() {
            names.intern(keyword);
        }
        names
    }

    #[inline(always)]
    pub fn intern(&mut self, text: &'a str) -> Name {
        // Nearly every word has been seen before, and `get` is quicker than `entry`.
        if let Some(name) = self.get(text) {
            return name;
        }
        self.add(text)
    }

    #[inline(never)]
    fn add(&mut self, text: &'a str) -> Name {
        let name = self.texts.push(text);
        self.ids.insert(text, name);
        name
    }

    #[inline(always)]
    pub fn get(&self, text: &str) -> Option<Name> {
        self.ids.get(text).copied()
    }

    pub fn text(&self, name: Name) -> &'a str {
        self.texts[name]
    }

    pub(super) fn kind(&self, name: Name) -> Kind {
        self.keywords
            .get(name.index())
            .copied()
            .unwrap_or(Kind::Name)
    }

    pub fn keywords(&self) -> impl Iterator<Item = &'a str> {
        self.keywords.iter().map(|keyword| keyword.spelling())
    }
}
