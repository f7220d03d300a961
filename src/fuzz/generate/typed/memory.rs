//! Places and pointers: paths into memory, new objects, and sums of what memory holds.

use super::functions::Purpose;
use super::{Dialect, Generator, MAX_REUSED_TEXT, Number, Type};

/// Where a pointer comes from.
#[derive(Clone, Copy)]
enum Origin {
    Stored,
    Derived,
    Call,
    Conditional,
    New,
    Foreign,
}

const ORIGINS: &[(u32, Origin)] = &[
    (10, Origin::Stored),
    (4, Origin::Derived),
    (2, Origin::Call),
    (1, Origin::Conditional),
    (1, Origin::New),
    (4, Origin::Foreign),
];

impl Generator {
    pub(super) fn variable(&mut self, ty: &Type) -> Option<String> {
        self.pick_variable(|_, variable| variable.ty == *ty)
            .map(|variable| variable.name)
    }

    fn pick_variable(
        &mut self,
        fits: impl Fn(&Self, &super::Variable) -> bool,
    ) -> Option<super::Variable> {
        let fitting: Vec<_> = self
            .body
            .scope
            .variables
            .iter()
            .filter(|variable| fits(self, variable))
            .collect();
        self.dice.recent(&fitting).cloned()
    }

    /// Something that may be assigned.
    pub(super) fn place(&mut self, ty: &Type, depth: u32) -> Option<String> {
        let variable = self.pick_variable(|_, variable| variable.ty == *ty && variable.assignable);
        let name = variable.map(|variable| variable.name);
        if name.is_some() && self.dice.chance(45) {
            return name;
        }
        self.memory_cell(ty, depth).or(name)
    }

    /// A field, an element, or what a pointer points to.
    pub(super) fn memory_cell(&mut self, wanted: &Type, depth: u32) -> Option<String> {
        if *wanted == Type::Int
            && self.dice.chance(30)
            && let Some(used) = self.dice.recent(&self.body.scope.used_places)
        {
            return Some(used);
        }
        let root = self.pick_variable(|g, variable| g.reaches(&variable.ty, wanted))?;
        let cost = self.body.cost;
        let path = self.path_to(wanted, &root.name, &root.ty, depth);
        if *wanted == Type::Int && self.body.cost == cost && path.len() < MAX_REUSED_TEXT {
            self.body.scope.used_places.push(path.clone());
        }
        Some(path)
    }

    /// A place of type `wanted` within or behind `root`, whose type must reach one.
    pub(super) fn path_to(&mut self, wanted: &Type, root: &str, ty: &Type, depth: u32) -> String {
        let (mut path, mut ty) = self.step_towards(root, ty, wanted, depth);
        while ty != *wanted {
            (path, ty) = self.step_towards(&path, &ty, wanted, depth);
        }
        path
    }

    fn step_towards(&mut self, path: &str, ty: &Type, wanted: &Type, depth: u32) -> (String, Type) {
        match ty {
            Type::Record(record) => {
                let fields = self.records[*record].iter().cloned().enumerate();
                let leading: Vec<_> = fields
                    .filter(|(_, field)| field == wanted || self.reaches(field, wanted))
                    .collect();
                let (position, field) = self.dice.any(&leading);
                (self.dialect.field(path, position), field)
            }
            Type::Pointer(target) => {
                let cell = if self.dialect == Dialect::L3 && self.dice.chance(10) {
                    self.dialect.element(path, &self.within(0, 0, 0).text)
                } else {
                    self.dialect.deref(path)
                };
                (cell, (**target).clone())
            }
            Type::Row(element) | Type::Array(element, _) => {
                let index = self.within(0, self.length - 1, depth);
                (self.element(path, ty, &index), (**element).clone())
            }
            Type::Tagged(pointer) => {
                self.step_towards(&self.cast(path, pointer), pointer, wanted, depth)
            }
            _ => unreachable!("nothing else reaches anything"),
        }
    }

    /// The element of a row or an array that is `position` after its first.
    pub(super) fn element(&mut self, array: &str, ty: &Type, position: &Number) -> String {
        let Type::Array(_, first) = *ty else {
            return format!("{array}[{}]", position.text);
        };
        let index = self.shifted(position, first).text;
        match (self.dialect, self.dice.weighted(&[(20, 0), (1, 1), (1, 2)])) {
            (Dialect::L3, 1) => format!("(*({array} *+ {index}))"),
            (Dialect::L3, 2) => {
                format!("({array} *- 3)[{}]", self.shifted(position, first + 3).text)
            }
            _ => self.dialect.element(array, &index),
        }
    }

    /// An expression of that type.
    pub(super) fn value(&mut self, ty: &Type, depth: u32) -> String {
        match ty {
            Type::Int => self.number(depth).text,
            Type::Bool => self.condition(depth),
            Type::Char if self.is_c1 => self.c1_character(depth),
            Type::Char => self.character(depth),
            Type::String => self.string(depth),
            Type::AnyTagged => self.any_tagged(depth),
            Type::Function(id) => self.function(*id, depth),
            Type::Record(_) | Type::Row(_) => self.stored(ty, depth).unwrap_or_else(|| {
                let pointer = self.value(&ty.clone().pointer(), depth);
                self.dialect.deref(&pointer)
            }),
            Type::Link(record) => match self.dice.within(0..=4) {
                0 | 1 if depth > 0 => self.value(&Type::Record(*record).pointer(), depth - 1),
                0 => self.null(ty),
                _ => self.stored(ty, depth).unwrap_or_else(|| self.null(ty)),
            },
            Type::Pointer(_) | Type::Array(..) | Type::Tagged(_) => self.pointer(ty, depth),
        }
    }

    fn character(&mut self, depth: u32) -> String {
        if self.dice.chance(40)
            && let Some(call) = self.foreign_value(&Type::Char, 0)
        {
            return call;
        }
        if let Some(stored) = self.stored(&Type::Char, depth)
            && self.dice.chance(60)
        {
            return stored;
        }
        format!("'{}'", self.dice.any(&[' ', '0', 'A', 'a', 'z', '~']))
    }

    /// A variable or a cell of memory.
    pub(super) fn stored(&mut self, ty: &Type, depth: u32) -> Option<String> {
        let variable = self.variable(ty);
        if variable.is_some() && self.dice.chance(65) {
            return variable;
        }
        self.memory_cell(ty, depth.saturating_sub(1)).or(variable)
    }

    /// C0's `? :`.
    pub(super) fn conditional(&mut self, ty: &Type, depth: u32) -> String {
        let condition = self.condition(depth);
        let yes = self.value(ty, depth);
        format!("({condition} ? {yes} : {})", self.value(ty, depth))
    }

    fn pointer(&mut self, ty: &Type, depth: u32) -> String {
        let inner = depth.saturating_sub(1);
        let found = match self.dice.weighted(ORIGINS) {
            Origin::Foreign => self.foreign_value(ty, inner),
            Origin::Derived => self.derived_pointer(ty, inner),
            Origin::Call if depth > 0 => self.call(Some(ty), inner),
            Origin::Conditional if depth > 0 && self.dialect == Dialect::C0 => {
                Some(self.conditional(ty, inner))
            }
            Origin::New if depth > 0 && self.body.scope.frequency < 40 => Some(self.construct(ty)),
            _ => None,
        };
        let found = found
            .or_else(|| self.stored(ty, depth))
            .or_else(|| self.derived_pointer(ty, inner));
        found.unwrap_or_else(|| self.construct(ty))
    }

    /// The address of a place, or a pointer of another type that has been moved or cast.
    fn derived_pointer(&mut self, ty: &Type, depth: u32) -> Option<String> {
        let place = match (ty, self.dialect) {
            (Type::Tagged(tag), _) => return Some(self.tag(tag, depth)),
            (_, Dialect::C0) => return self.untag(ty, depth),
            (Type::Array(element, first), Dialect::L3) => {
                let other = self.pick_variable(
                    |_, variable| matches!(&variable.ty, Type::Array(e, _) if e == element),
                )?;
                let Type::Array(_, from) = other.ty else {
                    return None;
                };
                return Some(match self.dice.within(0..=2) {
                    0 => format!("(&{}[{}])", other.name, self.exactly(from - first).text),
                    1 => format!("({} *+ {})", other.name, self.exactly(from - first).text),
                    _ => format!("({} *- {})", other.name, self.exactly(first - from).text),
                });
            }
            (Type::Array(element, _), _) => self.place(&Type::Row(element.clone()), depth)?,
            (Type::Pointer(target), _) => self.place(target, depth)?,
            _ => return None,
        };
        self.dialect.address(&place)
    }

    /// A pointer that is only fit to compare or measure: in L3 it may have been moved anywhere,
    /// null or not.
    pub(super) fn stray_pointer(&mut self, ty: &Type, depth: u32) -> Option<String> {
        let pointer = self.stored(ty, depth)?;
        let op = self.dice.any(&["*+", "*-"]);
        let distance = self.dice.weighted(&[(3, 0), (1, 1), (1, 2)]);
        Some(match (self.dialect, distance) {
            (Dialect::L3, 1) => format!("({pointer} {op} {})", self.within(0, 1, depth).text),
            (Dialect::L3, 2) => format!("({pointer} {op} {})", self.number(depth).text),
            _ => pointer,
        })
    }

    /// A pointer that breaks the promise of its type: it is null, its array is short, its tag is
    /// wrong, or it has been moved too far.
    fn broken_pointer(&mut self, ty: &Type) -> String {
        let kept = self.stored(ty, 0);
        match (ty, kept, self.dice.within(0..=3)) {
            (_, Some(pointer), 0 | 1) if self.dialect == Dialect::L3 => format!(
                "({pointer} *+ {})",
                self.dice.any(&["1", "1", "(-1)", "1073741824"])
            ),
            (Type::Array(element, 0), _, 0..3) if self.dialect != Dialect::Prev => {
                let count = self
                    .dice
                    .any(&[self.length - 1, self.length - 1, self.length / 2, 0]);
                let count = self.exactly(count);
                self.allocate_array(element, &count.text)
            }
            (Type::Array(..), ..) if self.dialect == Dialect::C0 => {
                self.dialect.deref(&self.allocate(ty))
            }
            (Type::Tagged(tag), _, 0..3) => self.wrongly_tagged(tag),
            _ => self.null(ty),
        }
    }

    /// Declares a variable with a broken pointer, if the program has pointers. The caller chooses
    /// where to admit it.
    pub(super) fn declare_broken(&mut self) -> Option<(String, Type)> {
        let ty = self
            .dice
            .recent(&self.palette)
            .filter(Type::is_never_null)?;
        let sound = self.stored(&ty, 0)?;
        let broken = self.broken_pointer(&ty);
        if self.dice.chance(50) {
            return Some((self.temporary(&ty, &broken), ty));
        }
        let name = self.temporary(&ty, &sound);
        self.line(
            self.dialect
                .when("(opaque(1) > 0)", &format!("{name} = {broken}")),
        );
        Some((name, ty))
    }

    /// Declares a variable with a valid value, new or shared.
    pub(super) fn declare_any(&mut self, ty: &Type) {
        let name = if ty.is_aggregate() {
            let name = self.name(ty.prefix());
            self.declare(&name, ty, None);
            self.fill(&name, ty);
            name
        } else if matches!(ty, Type::Pointer(_)) && self.dice.chance(45) {
            self.create(ty)
        } else {
            let in_main = self.body.is_main;
            let first = if in_main && matches!(ty, Type::Array(..)) && self.dice.chance(70) {
                self.construct(ty)
            } else if in_main && *ty == Type::Int && self.dice.chance(60) {
                let value = self.constant().low;
                self.opaque(value).text
            } else {
                self.value(ty, 2)
            };
            self.temporary(ty, &first)
        };
        self.admit(&name, ty, true);
    }

    /// A call of the function that makes a new object for that type of pointer.
    pub(super) fn construct(&mut self, ty: &Type) -> String {
        if let Type::Tagged(tag) = ty {
            return self.tag(tag, 0);
        }
        let constructor = self.helper(Purpose::Constructor, ty);
        let seed = if let Some(variable) = self.variable(&Type::Int)
            && self.dice.chance(50)
        {
            variable
        } else {
            self.constant().text
        };
        format!("{constructor}({seed})")
    }

    /// Allocates and fills an object for that type of pointer. Gives the variable that holds it.
    pub(super) fn create(&mut self, ty: &Type) -> String {
        match ty {
            Type::Array(element, first) => {
                let spare = if self.dialect == Dialect::L3 {
                    self.dice.weighted(&[(8, 0), (1, 1), (1, 5)])
                } else {
                    0
                };
                let count = self.exactly(self.length + spare);
                let mut array = self.allocate_array(element, &count.text);
                if spare != *first {
                    array = format!("({array} *+ {})", self.literal(spare - first).text);
                }
                let name = self.temporary(ty, &array);
                self.fill(&name, ty);
                name
            }
            Type::Pointer(target) => {
                let name = self.temporary(ty, &self.allocate(target));
                self.fill(&self.dialect.deref(&name), target);
                name
            }
            _ => unreachable!("no other pointer is sure to have an object"),
        }
    }

    /// Makes an object valid, or the elements of an array.
    fn fill(&mut self, place: &str, ty: &Type) {
        match ty {
            Type::Record(record) => {
                for (position, field) in self.records[*record].clone().iter().enumerate() {
                    self.initialise(&self.dialect.field(place, position), field);
                }
            }
            Type::Row(element) | Type::Array(element, _) => {
                self.for_each_position(|g, position| {
                    let cell = g.element(place, ty, position);
                    if **element == Type::Int {
                        let mixed = g.scrambled(position);
                        g.assign(&cell, &mixed);
                    } else {
                        g.initialise(&cell, element);
                    }
                })
            }
            _ => self.initialise(place, ty),
        }
    }

    fn initialise(&mut self, place: &str, ty: &Type) {
        if ty.is_aggregate() {
            return self.fill(place, ty);
        }
        // Where zero is valid it is sometimes left, since fresh memory must hold it.
        if ty.is_never_null() || self.dice.chance(70) {
            let value = self.value(ty, 0);
            self.assign(place, &value);
        }
    }

    /// An int that differs from one position to the next, in sign too.
    fn scrambled(&mut self, position: &Number) -> String {
        let seed = self.variable(&Type::Int).unwrap_or("1".into());
        let factor = self.dice.within(0..=self.greatest()) | 1;
        format!(
            "((({} + {seed}) * {factor}){})",
            position.text,
            self.dice.any(&["", "", " % 10", " % 1000", " / 65536"])
        )
    }

    /// Mixes a number into the checksum.
    pub(super) fn fold(&mut self, number: &str) {
        self.assign("h", &format!("((h * 31) + {number})"));
    }

    /// Folds in the variables from the `first` of the scope on, and what they point to.
    pub(super) fn observe_variables(&mut self, first: usize) {
        let variables = self.body.scope.variables[first..].to_vec();
        let (numbers, others): (Vec<_>, Vec<_>) = variables
            .into_iter()
            .partition(|variable| variable.ty == Type::Int);
        if let Some(sum) = numbers
            .into_iter()
            .map(|number| number.name)
            .reduce(|sum, next| format!("(({sum} * 3) + {next})"))
        {
            self.fold(&sum);
        }
        for variable in others {
            self.observe(&variable.name, &variable.ty);
        }
    }

    /// Reads all that some pointer reaches, mostly in a call that writes nothing.
    pub(super) fn observe_any(&mut self, _: u32) -> Option<()> {
        let variable = self.pick_variable(|g, variable| g.reaches(&variable.ty, &Type::Int))?;
        if !self.affordable(self.length) {
            return None;
        }
        self.observe(&variable.name, &variable.ty);
        Some(())
    }

    pub(super) fn observe(&mut self, value: &str, ty: &Type) {
        match ty {
            Type::Int => self.fold(value),
            Type::Bool | Type::Char if self.dialect == Dialect::Prev => {
                self.fold(&format!("([int]{value})"))
            }
            Type::Bool => self.line(self.dialect.when(value, "h = ((h * 5) + 1)")),
            Type::Char => self.fold(&format!("char_ord({value})")),
            Type::String => self.observe_string(value),
            Type::Tagged(tag) => self.observe(&self.cast(value, tag), tag),
            Type::Function(id) => self.observe_function(value, *id),
            Type::Link(_) | Type::AnyTagged => {
                self.observe(
                    &format!(
                        "({value} {} {})",
                        self.dialect.pointers_equal(true),
                        self.null(ty)
                    ),
                    &Type::Bool,
                );
            }
            Type::Array(..) => self.fold_digest(value, ty),
            Type::Pointer(target) => {
                if target.is_aggregate() && self.dice.chance(60) {
                    self.fold_digest(value, ty);
                } else {
                    self.observe_parts(value, ty);
                }
            }
            _ => self.observe_parts(value, ty),
        }
    }

    fn fold_digest(&mut self, pointer: &str, ty: &Type) {
        let digest = self.helper(Purpose::Digest, ty);
        self.fold(&format!("{digest}({pointer})"));
    }

    pub(super) fn observe_parts(&mut self, value: &str, ty: &Type) {
        match ty {
            Type::Pointer(target) => self.observe(&self.dialect.deref(value), target),
            Type::Record(record) => {
                for (position, field) in self.records[*record].clone().iter().enumerate() {
                    self.observe(&self.dialect.field(value, position), field);
                }
            }
            Type::Row(element) | Type::Array(element, _) => {
                self.for_each_position(|g, position| {
                    let cell = g.element(value, ty, position);
                    g.observe(&cell, element);
                })
            }
            _ => self.observe(value, ty),
        }
    }
}
