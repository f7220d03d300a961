//! One name space with nested scopes. Looking up costs the same at any depth.

use super::syntax::Name;
use crate::support::Id;

#[derive(Clone)]
pub struct Scopes<T> {
    /// In the order of declaration, so that a scope is a suffix.
    bindings: Vec<Binding<T>>,
    /// For each name, the position of its innermost binding.
    innermost: Vec<Option<u32>>,
}

#[derive(Clone)]
struct Binding<T> {
    name: Name,
    meaning: T,
    /// The position of the binding that this one hides.
    hidden: Option<u32>,
}

/// The point at which a scope was opened.
#[derive(Clone, Copy)]
pub struct Scope(u32);

impl<T> Default for Scopes<T> {
    fn default() -> Self {
        Self {
            bindings: Vec::new(),
            innermost: Vec::new(),
        }
    }
}

impl<T: Copy> Scopes<T> {
    #[inline]
    pub fn get(&self, name: Name) -> Option<T> {
        self.get_within(name, Scope(0))
    }

    /// Ignores what was declared before `scope` was opened.
    #[inline]
    pub fn get_within(&self, name: Name, scope: Scope) -> Option<T> {
        let position = self.innermost.get(name.index()).copied().flatten()?;
        (position >= scope.0).then(|| self.bindings[position as usize].meaning)
    }

    pub fn bind(&mut self, name: Name, meaning: T) {
        if self.innermost.len() <= name.index() {
            self.innermost.resize(name.index() + 1, None);
        }
        let hidden = self.innermost[name.index()].replace(self.bindings.len() as u32);
        self.bindings.push(Binding {
            name,
            meaning,
            hidden,
        });
    }

    pub fn open(&self) -> Scope {
        Scope(self.bindings.len() as u32)
    }

    pub fn close(&mut self, scope: Scope) {
        for binding in self.bindings.drain(scope.0 as usize..).rev() {
            self.innermost[binding.name.index()] = binding.hidden;
        }
    }

    /// The latest first.
    pub fn iter(&self) -> impl Iterator<Item = (Name, T)> {
        self.bindings
            .iter()
            .rev()
            .map(|binding| (binding.name, binding.meaning))
    }
}
