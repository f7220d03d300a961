//! What happens after the last statement: the sections are laid out, the symbols get their values,
//! the fixups are applied, and the object is written.

use std::mem;

use object::elf;

use super::assembler::Assembler;
use super::fault::{Fault, quoted};
use super::fixup;
use super::resolve::Resolver;
use super::symbols::{Definition, Mention, SymbolTable, Value};
use crate::encode::builder::{Finished, SectionBuilder};
use crate::object::{Object, ObjectSection, ObjectSymbol, Place};
use crate::{Binding, Error, Result, SectionId, SymbolId, Target};

impl Assembler<'_> {
    /// Gives no object if a size was guessed wrongly.
    pub(super) fn finish(&mut self) -> Result<Option<Vec<u8>>, Fault> {
        for (id, (header, _)) in (0..).map(SectionId).zip(&self.sections.all) {
            self.symbols.define_section_names(id, header);
        }
        self.symbols.apply_versions()?;
        let symbols = &self.symbols;
        let at_end = |error: Error| error.at(symbols.statement);
        if let Some((number, symbol)) = symbols.unresolved_forward() {
            let error = Error(format!("there is no label `{number}:` after this"));
            return Err(error.at(symbols[symbol].statement));
        }
        let mut object = Object {
            mode: self.mode,
            frame_sections: self.debug.frame_sections,
            files: self.debug.finish()?,
            ..Object::default()
        };

        let mut layouts = Vec::new();
        let mut fixups = Vec::new();
        for (id, (header, builder)) in (0..).map(SectionId).zip(mem::take(&mut self.sections.all)) {
            let finished = lay_out(builder, id, symbols).map_err(at_end)?;
            object.sections.push(ObjectSection {
                header,
                contents: finished.contents,
                labels: Vec::new(),
            });
            layouts.push(finished.layout);
            fixups.extend(finished.fixups.into_iter().map(|fixup| (id, fixup)));
        }

        let mut resolver = Resolver::new(symbols, layouts);
        if !self.guesses.check(symbols, &mut resolver)? {
            return Ok(None);
        }
        for id in (0..symbols.entries.len() as u32).map(SymbolId) {
            let symbol = object_symbol(id, symbols, &mut resolver, &object.sections)?;
            object.symbols.push(symbol);
        }

        for (section, fixup) in fixups {
            let symbol = symbol_of(fixup.target);
            let value = resolver.resolve(symbol)?;
            fixup::apply(&mut object, section, &fixup, value)
                .map_err(|error| error.at(symbols[symbol].statement))?;
        }
        object.write().map(Some).map_err(at_end)
    }
}

fn lay_out(builder: SectionBuilder, id: SectionId, symbols: &SymbolTable) -> Result<Finished> {
    builder.finish(|target| {
        let (section, position, addend) = symbols.label_of(Value::of(symbol_of(target)))?;
        if section != id {
            return None;
        }
        Some((position, addend.try_into().ok()?))
    })
}

fn symbol_of(target: Target) -> SymbolId {
    let Target::Symbol(symbol) = target else {
        unreachable!("in text every label is a symbol")
    };
    symbol
}

fn object_symbol<'a>(
    id: SymbolId,
    symbols: &'a SymbolTable,
    resolver: &mut Resolver,
    sections: &[ObjectSection],
) -> Result<ObjectSymbol<'a>, Fault> {
    let entry = &symbols[id];
    let value = resolver.resolve(id)?;
    let place = if let Definition::Common { alignment } = entry.definition {
        Place::Common { alignment }
    } else if let Some((section, offset)) = value.place() {
        Place::At(section, offset)
    } else if let Some(constant) = value.as_constant() {
        Place::Absolute(constant as u64)
    } else {
        Place::Undefined
    };
    // An alias has the type and the size of the symbol that it names, unless it is given its own.
    let aliased = || symbols.alias_chain(id);
    let is_tls = |section: SectionId| {
        sections[section.0 as usize]
            .header
            .flags
            .contains(elf::SHF_TLS)
    };
    let kind = match place {
        Place::At(section, _) if is_tls(section) => elf::STT_TLS,
        // Whatever name it is called by, an indirect function has to be resolved.
        _ if aliased().any(|entry| entry.kind == elf::STT_GNU_IFUNC) => elf::STT_GNU_IFUNC,
        _ => aliased()
            .map(|entry| entry.kind)
            .find(|&kind| kind != elf::STT_NOTYPE)
            .unwrap_or(elf::STT_NOTYPE),
    };
    let size = match aliased().find_map(|entry| entry.size) {
        Some(size) => size_value(size, symbols, resolver)?,
        None => 0,
    };
    let binding = match entry.binding {
        Some(binding) => binding,
        None if entry.mention == Mention::Weak => Binding::Weak,
        None => Binding::Local,
    };
    let is_listed = match entry.definition {
        Definition::WeakReference(_) => false,
        // Even unused, `.globl` has the linker fetch the symbol from an archive.
        Definition::None => binding == Binding::Global,
        _ if place == Place::Undefined && binding != Binding::Local => {
            let error = Error(format!(
                "{} is global, so it must come to a constant or to an address in this file",
                quoted(&entry.name)
            ));
            return Err(error.at(entry.statement));
        }
        _ => place != Place::Undefined && !entry.is_temporary(),
    };
    Ok(ObjectSymbol {
        name: &entry.name,
        binding,
        kind,
        visibility: entry.visibility,
        place,
        size,
        is_listed,
    })
}

fn size_value(
    size: SymbolId,
    symbols: &SymbolTable,
    resolver: &mut Resolver,
) -> Result<u32, Fault> {
    if let Some(constant) = resolver.resolve(size)?.as_constant()
        && let Ok(size) = u32::try_from(constant)
    {
        return Ok(size);
    }
    let error = Error("a size must come to a constant that is not negative".into());
    Err(error.at(symbols[size].statement))
}
