//! What happens after the last statement: sections are laid out, symbols get values, and each waiting field is
//! filled in or given a relocation.

use object::elf;

use super::data::{PADDED_LEB128, fitted};
use super::expression::Operator;
use super::symbols::{Definition, Entry, MAX_DEPTH, SymbolTable, Value};
use super::{Assembler, Fault, quoted};
use crate::encode::builder::{Finished, Fixup};
use crate::encode::relax::Layout;
use crate::object::{Contents, Object, ObjectSection, ObjectSymbol, Place, Referent, Relocation};
use crate::{Binding, Error, Result, SectionId, SymbolId, Target, fail};

const GOT: &[u8] = b"_GLOBAL_OFFSET_TABLE_";

impl Assembler<'_> {
    pub(super) fn finish(self) -> Result<Vec<u8>, Fault> {
        let Self {
            symbols,
            sections,
            debug,
            ..
        } = self;
        let at_end = |error: Error| error.at(symbols.statement);
        if let Some((number, symbol)) = symbols.unresolved_forward() {
            return Err(Error(format!("there is no label `{number}:` after this"))
                .at(symbols[symbol].statement));
        }
        let mut object = Object {
            files: debug.finish()?,
            ..Object::default()
        };
        let mut resolver = Resolver {
            symbols: &symbols,
            layouts: Vec::new(),
            values: vec![None; symbols.entries.len()],
        };
        let mut waiting = Vec::new();
        for (id, (header, builder)) in (0..).zip(sections.all) {
            let locate = |target| {
                let (section, position, addend) = symbols.label_of(Value::of(symbol_of(target)))?;
                Some((position, addend.try_into().ok()?)).filter(|_| section == SectionId(id))
            };
            let Finished {
                contents,
                fixups,
                layout,
            } = builder.finish(locate).map_err(at_end)?;
            object.sections.push(ObjectSection {
                header,
                contents,
                labels: Vec::new(),
            });
            resolver.layouts.push(layout);
            waiting.extend(fixups.into_iter().map(|fixup| (SectionId(id), fixup)));
        }
        for (id, entry) in (0..).zip(&symbols.entries) {
            object
                .symbols
                .push(resolver.object_symbol(SymbolId(id), entry, &object.sections)?);
        }
        for (section, fixup) in waiting {
            let used = symbol_of(fixup.target);
            let sum = resolver.symbol(used, 0)?;
            apply_fixup(&mut object, section, &fixup, sum)
                .map_err(|error| error.at(symbols[used].statement))?;
        }
        object.write().map_err(at_end)
    }
}

fn symbol_of(target: Target) -> SymbolId {
    let Target::Symbol(symbol) = target else {
        unreachable!("in text every label is a symbol")
    };
    symbol
}

/// The most that an expression may come to: `plus - minus + constant`.
#[derive(Clone, Copy, Default)]
struct Relocatable {
    plus: Option<Term>,
    minus: Option<Term>,
    constant: i64,
    /// What an `@` asked for.
    relocation: Option<elf::RelocationType>,
}

/// An address that only the linker knows.
#[derive(Clone, Copy)]
struct Term {
    symbol: SymbolId,
    place: Option<(SectionId, u32)>,
}

impl Relocatable {
    fn of(symbol: SymbolId, place: Option<(SectionId, u32)>) -> Self {
        Self {
            plus: Some(Term { symbol, place }),
            ..Self::default()
        }
    }

    fn as_constant(&self) -> Option<i64> {
        (self.plus.is_none() && self.minus.is_none()).then_some(self.constant)
    }

    /// Where it is, if it is a plain address in this file.
    fn place(&self) -> Option<(SectionId, u32)> {
        let (section, offset) = self
            .plus
            .filter(|_| self.minus.is_none() && self.relocation.is_none())?
            .place?;
        Some((section, offset.wrapping_add(self.constant as u32)))
    }

    fn combine(self, operator: Operator, right: Self) -> Result<Self> {
        let (plus, minus) = match operator {
            Operator::Add => ([self.plus, right.plus], [self.minus, right.minus]),
            Operator::Subtract if right.relocation.is_none() => {
                ([self.plus, right.minus], [self.minus, right.plus])
            }
            _ if self.as_constant().and(right.as_constant()).is_some() => Default::default(),
            _ => fail!("addresses can only be added to and subtracted; is a constant undefined?"),
        };
        let ([plus, None] | [None, plus], [minus, None] | [None, minus]) = (plus, minus) else {
            fail!("two addresses cannot be added");
        };
        let constant = operator.apply(self.constant, right.constant)?;
        let relocation = self.relocation.or(right.relocation);
        Ok(
            match (
                plus.and_then(|term| term.place),
                minus.and_then(|term| term.place),
            ) {
                (Some((section, end)), Some((other, start)))
                    if section == other && relocation.is_none() =>
                {
                    Self {
                        constant: constant.wrapping_add(i64::from(end) - i64::from(start)),
                        ..Self::default()
                    }
                }
                _ => Self {
                    plus,
                    minus,
                    constant,
                    relocation,
                },
            },
        )
    }
}

struct Resolver<'a> {
    symbols: &'a SymbolTable<'a>,
    layouts: Vec<Layout>,
    /// The values found so far.
    values: Vec<Option<Relocatable>>,
}

impl<'a> Resolver<'a> {
    fn value(&mut self, value: Value, depth: u32) -> Result<Relocatable, Fault> {
        let sum = value
            .symbol
            .map(|symbol| self.symbol(symbol, depth + 1))
            .transpose()?
            .unwrap_or_default();
        Ok(Relocatable {
            constant: sum.constant.wrapping_add(value.addend),
            ..sum
        })
    }

    fn symbol(&mut self, id: SymbolId, depth: u32) -> Result<Relocatable, Fault> {
        if let Some(sum) = self.values[id.0 as usize] {
            return Ok(sum);
        }
        let entry = &self.symbols[id];
        let fault = |message: String| Err(Error(message).at(entry.statement));
        let sum = match entry.definition {
            _ if depth > MAX_DEPTH => {
                return fault("this definition depends on itself, or nests too deeply".into());
            }
            Definition::None if entry.is_temporary() => {
                return fault(format!("{} is not defined", quoted(&entry.name)));
            }
            Definition::None | Definition::Common { .. } => Relocatable::of(id, None),
            Definition::Label(section, position) => Relocatable::of(
                id,
                Some((section, self.layouts[section.0 as usize].offset(position))),
            ),
            Definition::Alias(value) => {
                let sum = self.value(value, depth)?;
                // The linker may replace a weak alias, so it must be referred to by its own name.
                sum.place()
                    .filter(|_| entry.binding == Some(Binding::Weak))
                    .map_or(sum, |at| Relocatable::of(id, Some(at)))
            }
            Definition::Binary(operator, left, right) => {
                let (left, right) = (self.value(left, depth)?, self.value(right, depth)?);
                left.combine(operator, right)
                    .map_err(|error| error.at(entry.statement))?
            }
            Definition::Relocated(value, kind) => match self.value(value, depth)? {
                sum @ Relocatable {
                    plus: Some(term),
                    minus: None,
                    ..
                } if !self.symbols[term.symbol].name.is_empty() => Relocatable {
                    relocation: Some(kind),
                    ..sum
                },
                sum if kind == elf::R_386_GOTOFF && sum.place().is_some() => Relocatable {
                    relocation: Some(kind),
                    ..sum
                },
                _ => return fault("`@` must follow the name of a symbol".into()),
            },
        };
        self.values[id.0 as usize] = Some(sum);
        Ok(sum)
    }

    fn object_symbol(
        &mut self,
        id: SymbolId,
        entry: &'a Entry,
        sections: &[ObjectSection],
    ) -> Result<ObjectSymbol<'a>, Fault> {
        let sum = self.symbol(id, 0)?;
        let place = match (entry.definition, sum.place(), sum.as_constant()) {
            (Definition::Common { alignment }, ..) => Place::Common { alignment },
            (_, Some((section, offset)), _) => Place::At(section, offset),
            (_, _, Some(value)) => Place::Absolute(value as u32),
            _ => Place::Undefined,
        };
        let is_thread_local = sum.place().is_some_and(|(section, _)| {
            sections[section.0 as usize]
                .header
                .flags
                .contains(elf::SHF_TLS)
        });
        // An alias takes after the symbol that it names.
        let original = match entry.definition {
            Definition::Alias(Value {
                symbol: Some(original),
                addend: 0,
            }) => &self.symbols[original],
            _ => entry,
        };
        let kind = if entry.kind == elf::STT_NOTYPE {
            original.kind
        } else {
            entry.kind
        };
        Ok(ObjectSymbol {
            name: &entry.name,
            binding: entry.binding.unwrap_or(Binding::Local),
            kind: if is_thread_local { elf::STT_TLS } else { kind },
            visibility: entry.visibility,
            place,
            size: entry
                .size
                .or(original.size)
                .map_or(Ok(0), |size| self.size(size))?,
            is_listed: place != Place::Undefined && !entry.is_temporary(),
        })
    }

    fn size(&mut self, size: SymbolId) -> Result<u32, Fault> {
        let value = self
            .symbol(size, 0)?
            .as_constant()
            .and_then(|value| value.try_into().ok());
        value.ok_or_else(|| {
            Error("a size must come to a constant that is not negative".into())
                .at(self.symbols[size].statement)
        })
    }
}

/// Fills in a field, or adds the relocation that will.
fn apply_fixup(
    object: &mut Object,
    home: SectionId,
    fixup: &Fixup<u32>,
    sum: Relocatable,
) -> Result<()> {
    let contents = &mut object.sections[home.0 as usize].contents;
    let mut addend = sum.constant.wrapping_add(fixup.addend.into());
    let mut is_relative = fixup.is_relative;
    match sum.minus.map(|term| term.place) {
        None => {}
        Some(Some((section, offset))) if section == home && !is_relative && sum.plus.is_some() => {
            addend = addend.wrapping_add(i64::from(fixup.at) - i64::from(offset));
            is_relative = true;
        }
        Some(_) => fail!(
            "an address can be subtracted only from another in its section, or in its own section"
        ),
    }
    let term = match sum.plus {
        None if is_relative => fail!("the target of a jump or call must be a label, not a number"),
        None => return fill(contents, fixup, addend),
        // `loop` and `jecxz` have no long form.
        Some(_) if fixup.is_relative && fixup.width == 1 => {
            let place = sum.place().filter(|place| place.0 == home);
            let distance = place.map(|(_, offset)| {
                i64::from(offset) + i64::from(fixup.addend) - i64::from(fixup.at)
            });
            match distance.filter(|&distance| i8::try_from(distance).is_ok()) {
                Some(distance) => return fill(contents, fixup, distance),
                None => fail!("the target must be in this section, within 127 bytes"),
            }
        }
        Some(_) if fixup.width == PADDED_LEB128 => fail!("a LEB128 number must come to a constant"),
        Some(term) => term,
    };
    let symbol = &mut object.symbols[term.symbol.0 as usize];
    let plain = Relocation::plain_kind(fixup.width, is_relative)?;
    let kind = match (sum.relocation, plain) {
        // By convention this name means the distance from the instruction to the table.
        (None, elf::R_386_32 | elf::R_386_PC32) if symbol.name == GOT => {
            addend = addend.wrapping_add(if is_relative {
                0
            } else {
                fixup.offset_in_instruction.into()
            });
            elf::R_386_GOTPC
        }
        (None, _) => plain,
        (Some(kind @ elf::R_386_PLT32), elf::R_386_PC32) => kind,
        (Some(kind @ (elf::R_386_GOT32 | elf::R_386_GOTOFF)), elf::R_386_32) => kind,
        (Some(kind), elf::R_386_32) if kind != elf::R_386_PLT32 => {
            symbol.kind = elf::STT_TLS;
            kind
        }
        (Some(_), _) => fail!("this `@` relocation cannot be used here"),
    };
    let addend = fitted(addend, fixup.width)? as i32;
    contents.relocations.push(Relocation {
        offset: fixup.at,
        kind,
        referent: Referent::Symbol(term.symbol),
        addend,
    });
    Ok(())
}

fn fill(contents: &mut Contents, fixup: &Fixup<u32>, value: i64) -> Result<()> {
    let field = &mut contents.bytes[fixup.at as usize..][..fixup.width.into()];
    if fixup.width == PADDED_LEB128 {
        let value = fitted(value, 4)?;
        for (index, byte) in (0..).zip(field) {
            *byte = (value >> (7 * index)) as u8 & 0x7f | u8::from(index + 1 < PADDED_LEB128) << 7;
        }
    } else {
        field.copy_from_slice(&fitted(value, fixup.width)?.to_le_bytes()[..fixup.width.into()]);
    }
    Ok(())
}
