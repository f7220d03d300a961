//! A whole-program analysis of memory, which decides how values are represented and which accesses may alias.
//!
//! Every location belongs to a *cell*: one for each variable, result and field of a record type, and one for the
//! elements of each allocation. When a pointer flows from one cell to another, the cells that the two point to become
//! one (Steensgaard's method). Accesses of different cells then never alias. Shapes flow one way along the same
//! assignments, so a pointer takes only the words that something stored in its cell can need.
//!
//! Weakness: all objects of one record type share their field cells.

use rustc_hash::FxHashMap;

use crate::library;
use crate::ssa::Class;
use crate::support::{Arena, Id, id, recurse};
use crate::tree::*;

id!(Cell, "cell");

/// What is known of every fat pointer in a cell. The number is that of the words it takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Shape {
    /// Null, or offset 0 and size 1.
    Single = 1,
    /// Offset 0.
    Whole = 2,
    Moved = 3,
}

#[derive(Clone, Copy)]
struct Node {
    /// Towards the cell that stands for all those merged with this one.
    merged_into: Cell,
    /// The cell that pointers stored here point to.
    target: Option<Cell>,
    shape: Shape,
    /// Whether other files can reach it, so that it must have C's representation.
    exposed: bool,
}

#[derive(Clone, Copy, Default)]
pub struct Usage {
    pub address_taken: bool,
    /// Whether a function other than its owner uses it.
    pub captured: bool,
}

/// The values that only another file can make, and that this world may be given.
#[derive(Clone, Copy, Default)]
pub struct Foreign {
    /// Whether it calls any foreign function but the library's.
    pub code: bool,
    /// A char with any value of a C `int`.
    pub chars: bool,
    /// A `ptr void` that is not null.
    pub void_pointers: bool,
}

pub struct Cells {
    nodes: Arena<Cell, Node>,
    first_result: usize,
    first_field: Arena<RecordId, usize>,
    places: Arena<PlaceId, Cell>,
    /// For each `Allocate`, the cell of its elements.
    allocations: Arena<ExprId, Cell>,
    all_exposed: bool,
    /// The `Allocate` expressions that the roots can reach.
    pub allocation_sites: Vec<ExprId>,
    /// The literals that the roots can reach, in order, each once.
    pub strings: Vec<StringId>,
    /// The functions that a pointer of each function type can point to, in order, each once.
    pub targets: Arena<SignatureId, Vec<FunctionId>>,
    pub allocates_wide: bool,
    pub takes_length: bool,
    pub foreign: Foreign,
    pub usage: Arena<VariableId, Usage>,
    /// The functions that the roots can call, and the roots, in the order of the source.
    pub reached: Vec<FunctionId>,
    pub called: Arena<FunctionId, bool>,
}

impl Cells {
    /// Other files call the `roots`. With `all_exposed`, every cell has C's representation.
    pub fn new(program: &Program, roots: &[FunctionId], all_exposed: bool) -> Self {
        let mut count = program.variables.len() + program.functions.len();
        let first_field = program.types.records.items().iter().map(|record| {
            count += record.fields.len();
            count - record.fields.len()
        });
        let cells = Self {
            nodes: Arena::default(),
            first_result: program.variables.len(),
            first_field: first_field.collect(),
            places: Arena::filled(program.places.len(), Cell::new(0)),
            allocations: Arena::filled(program.exprs.len(), Cell::new(0)),
            all_exposed,
            allocation_sites: Vec::new(),
            strings: Vec::new(),
            targets: Arena::filled(program.types.signatures.len(), Vec::new()),
            allocates_wide: false,
            takes_length: false,
            foreign: Foreign::default(),
            usage: Arena::filled(program.variables.len(), Usage::default()),
            reached: Vec::new(),
            called: Arena::filled(program.functions.len(), false),
        };
        let seen = Arena::filled(program.functions.len(), false);
        let mut analysis = Analysis {
            program,
            cells,
            seen,
            flows: Vec::new(),
            casts: Vec::new(),
            tags: FxHashMap::default(),
            signatures: Arena::default(),
            current: FunctionId::new(0),
        };
        for _ in 0..count {
            analysis.fresh(Shape::Single, None);
        }
        analysis.run(roots);
        analysis.cells
    }

    pub fn of_variable(&self, variable: VariableId) -> Cell {
        Cell::new(variable.index())
    }

    pub fn of_result(&self, function: FunctionId) -> Cell {
        Cell::new(self.first_result + function.index())
    }

    pub fn of_field(&self, record: RecordId, position: usize) -> Cell {
        Cell::new(self.first_field[record] + position)
    }

    /// An array in place shares the cell of its elements.
    pub fn of_place(&self, place: PlaceId) -> Cell {
        self.places[place]
    }

    pub fn of_allocation(&self, allocate: ExprId) -> Cell {
        self.allocations[allocate]
    }

    fn node(&self, cell: Cell) -> &Node {
        &self.nodes[self.nodes[cell].merged_into]
    }

    pub fn is_exposed(&self, cell: Cell) -> bool {
        self.all_exposed || self.node(cell).exposed
    }

    /// Whether another file can really read and write the cell, which is rarer than its having C's
    /// representation.
    pub fn is_shared(&self, cell: Cell) -> bool {
        self.node(cell).exposed
    }

    pub fn shape(&self, cell: Cell) -> Shape {
        if self.all_exposed {
            Shape::Moved
        } else {
            self.node(cell).shape
        }
    }

    pub fn class(&self, cell: Cell) -> Class {
        if self.is_exposed(cell) {
            Class::EXPOSED
        } else {
            Class(self.node(cell).merged_into.index() as u32 + 1)
        }
    }

    /// A class that no cell has, for the word that holds the address of a variable.
    pub fn holder_class(&self, variable: VariableId) -> Class {
        Class((self.nodes.len() + variable.index()) as u32 + 1)
    }
}

struct Analysis<'a> {
    program: &'a Program,
    cells: Cells,
    seen: Arena<FunctionId, bool>,
    /// Pointers go from the first cell to the second.
    flows: Vec<(Cell, Cell)>,
    /// The cell of each cast to a pointer type, with that type.
    casts: Vec<(Cell, TypeId)>,
    /// The cell through which all pointers pass that are tagged with each type.
    tags: FxHashMap<TypeId, Cell>,
    /// The cells through which all indirect calls pass: the parameters', and last the result's.
    signatures: Arena<SignatureId, Vec<Cell>>,
    current: FunctionId,
}

impl Analysis<'_> {
    fn run(&mut self, roots: &[FunctionId]) {
        let program = self.program;
        for (variable, data) in program.variables.iter() {
            if let Some(global) = data.hides {
                self.merge(
                    self.cells.of_variable(variable),
                    self.cells.of_variable(global),
                );
            }
        }
        for signature in program.types.signatures.items() {
            let cells = (0..=signature.parameters.len())
                .map(|_| self.fresh(Shape::Single, None))
                .collect();
            self.signatures.push(cells);
        }
        roots.iter().for_each(|&root| self.reach(root));
        let mut next = 0;
        while let Some(&function) = self.cells.reached.get(next) {
            self.current = function;
            program.functions[function]
                .body
                .into_iter()
                .for_each(|body| self.statement(body));
            next += 1;
        }
        self.cells.reached.sort_unstable();
        self.cells.strings.sort_unstable();
        self.cells.strings.dedup();
        for targets in self.cells.targets.items_mut() {
            targets.sort_unstable();
            targets.dedup();
        }
        let foreign = self
            .cells
            .reached
            .iter()
            .filter(|&&function| program.functions[function].body.is_none());
        let boundary: Vec<FunctionId> = foreign.chain(roots).copied().collect();
        self.expose_signatures(&boundary);
        // What a `ptr void` from another file points to has the type that the program casts it to.
        if self.cells.foreign.void_pointers {
            let casts = std::mem::take(&mut self.casts);
            self.expose(casts);
        }
        for cell in self.cells.nodes.ids() {
            self.cells.nodes[cell].merged_into = self.find(cell);
        }
        self.spread_shapes();
    }

    fn reach(&mut self, function: FunctionId) {
        if !std::mem::replace(&mut self.seen[function], true) {
            self.cells.reached.push(function);
        }
    }

    fn fresh(&mut self, shape: Shape, target: Option<Cell>) -> Cell {
        let merged_into = Cell::new(self.cells.nodes.len());
        self.cells.nodes.push(Node {
            merged_into,
            target,
            shape,
            exposed: false,
        })
    }

    fn find(&mut self, mut cell: Cell) -> Cell {
        let nodes = &mut self.cells.nodes;
        while nodes[cell].merged_into != cell {
            nodes[cell].merged_into = nodes[nodes[cell].merged_into].merged_into;
            cell = nodes[cell].merged_into;
        }
        cell
    }

    fn merge(&mut self, a: Cell, b: Cell) {
        let mut pending = Some((a, b));
        while let Some((a, b)) = pending {
            let (a, b) = (self.find(a), self.find(b));
            if a == b {
                return;
            }
            let (kept, lost) = (a.min(b), a.max(b));
            let nodes = &mut self.cells.nodes;
            nodes[lost].merged_into = kept;
            pending = nodes[kept].target.zip(nodes[lost].target);
            nodes[kept].target = nodes[kept].target.or(nodes[lost].target);
        }
    }

    fn target(&mut self, holder: Cell) -> Cell {
        let holder = self.find(holder);
        self.cells.nodes[holder].target.unwrap_or_else(|| {
            let target = self.fresh(Shape::Single, None);
            *self.cells.nodes[holder].target.insert(target)
        })
    }

    /// The cell that the pointer `expr` points to.
    fn pointee(&mut self, expr: ExprId) -> Cell {
        let holder = self.expression(expr);
        let holder = holder.unwrap_or_else(|| self.fresh(Shape::Single, None));
        self.target(holder)
    }

    fn assign(&mut self, to: Cell, value: ExprId) {
        if let Some(from) = self.expression(value) {
            self.flow(from, to, self.program.exprs[value].ty);
        }
    }

    /// Notes that a value of that type goes from one cell to the other.
    fn flow(&mut self, from: Cell, to: Cell, ty: TypeId) {
        match self.program.types[ty] {
            Type::Pointer(..) => {
                self.flows.push((from, to));
                let (from, to) = (self.target(from), self.target(to));
                self.merge(from, to);
            }
            Type::Array(..) => self.merge(from, to),
            _ => {}
        }
    }

    /// The cell that holds the expression's value, if that matters and there is one.
    fn expression(&mut self, expr: ExprId) -> Option<Cell> {
        recurse(|| match &self.program.exprs[expr].kind {
            ExprKind::Constant(_) => None,
            &ExprKind::String(string) => {
                self.cells.strings.push(string);
                None
            }
            &ExprKind::Read(place) => Some(self.place(place)),
            &ExprKind::AddressOf(place) => {
                self.take_address(place);
                let target = self.place(place);
                Some(self.fresh(Shape::Single, Some(target)))
            }
            &ExprKind::Convert(operand) => {
                self.expression(operand);
                let ty = self.program.exprs[expr].ty;
                let Type::Pointer(..) = self.program.types[ty] else {
                    return None;
                };
                let cast = self.fresh(Shape::Single, None);
                self.casts.push((cast, ty));
                Some(cast)
            }
            &(ExprKind::Unary(_, operand)
            | ExprKind::Offset(operand)
            | ExprKind::Size(operand)
            | ExprKind::HasTag(operand, _)) => {
                self.expression(operand);
                None
            }
            &(ExprKind::Binary(_, left, right)
            | ExprKind::Compare(_, left, right)
            | ExprKind::And(left, right)
            | ExprKind::Or(left, right)) => {
                self.expression(left);
                self.expression(right);
                None
            }
            &ExprKind::Conditional(condition, if_true, if_false) => {
                self.expression(condition);
                let either = self.fresh(Shape::Single, None);
                self.assign(either, if_true);
                self.assign(either, if_false);
                Some(either)
            }
            ExprKind::Call(callee, arguments) => Some(self.call(*callee, arguments)),
            ExprKind::CallIndirect(pointer, arguments) => {
                Some(self.call_indirect(*pointer, arguments))
            }
            &ExprKind::FunctionAddress(function) => {
                self.take_function_address(function, self.program.exprs[expr].ty);
                None
            }
            &ExprKind::Length(array) => {
                self.expression(array);
                self.cells.takes_length = true;
                None
            }
            &ExprKind::Tag(pointer) => {
                let tagged = self.tag(self.program.exprs[pointer].ty);
                self.assign(tagged, pointer);
                None
            }
            &ExprKind::Untag(pointer) => {
                self.expression(pointer);
                Some(self.tag(self.program.exprs[expr].ty))
            }
            &ExprKind::Allocate(count) => {
                let is_one =
                    |count| matches!(self.program.exprs[count].kind, ExprKind::Constant(1));
                let holder = self.fresh(
                    if count.is_none_or(is_one) {
                        Shape::Single
                    } else {
                        Shape::Whole
                    },
                    None,
                );
                count.map(|count| self.expression(count));
                self.cells.allocations[expr] = self.target(holder);
                self.cells.allocation_sites.push(expr);
                let ty = self.program.types[self.program.exprs[expr].ty];
                self.cells.allocates_wide |= matches!(ty, Type::Pointer(PointerKind::Wide, _));
                Some(holder)
            }
            &ExprKind::Move(_, pointer, distance) => {
                self.expression(distance);
                let target = self.pointee(pointer);
                Some(self.fresh(Shape::Moved, Some(target)))
            }
            &ExprKind::Assign(variable, value) => {
                self.variable(variable);
                self.expression(value)
            }
            ExprKind::Block(statements, value) => {
                statements
                    .iter()
                    .for_each(|&statement| self.statement(statement));
                self.expression(*value)
            }
        })
    }

    fn call(&mut self, callee: FunctionId, arguments: &[ExprId]) -> Cell {
        let program = self.program;
        self.reach(callee);
        self.cells.called[callee] = true;
        for (&parameter, &argument) in program.functions[callee].parameters.iter().zip(arguments) {
            if program.types.is_aggregate(program.exprs[argument].ty) {
                self.take_location(argument);
            }
            self.assign(self.cells.of_variable(parameter), argument);
        }
        self.cells.of_result(callee)
    }

    fn signature(&self, pointer: TypeId) -> SignatureId {
        self.program
            .types
            .signature_of(pointer)
            .expect("a function pointer")
    }

    fn call_indirect(&mut self, pointer: ExprId, arguments: &[ExprId]) -> Cell {
        self.expression(pointer);
        let signature = self.signature(self.program.exprs[pointer].ty);
        for (position, &argument) in arguments.iter().enumerate() {
            self.assign(self.signatures[signature][position], argument);
        }
        self.signatures[signature][arguments.len()]
    }

    /// Any call through a pointer of that type may now be to this function.
    fn take_function_address(&mut self, function: FunctionId, pointer: TypeId) {
        let signature = self.signature(pointer);
        self.reach(function);
        self.cells.called[function] = true;
        self.cells.targets[signature].push(function);
        let Function {
            parameters, result, ..
        } = &self.program.functions[function];
        for (position, &parameter) in parameters.iter().enumerate() {
            self.flow(
                self.signatures[signature][position],
                self.cells.of_variable(parameter),
                self.program.variables[parameter].ty,
            );
        }
        self.flow(
            self.cells.of_result(function),
            self.signatures[signature][parameters.len()],
            *result,
        );
    }

    fn tag(&mut self, ty: TypeId) -> Cell {
        if let Some(&cell) = self.tags.get(&ty) {
            return cell;
        }
        let cell = self.fresh(Shape::Single, None);
        self.tags.insert(ty, cell);
        cell
    }

    fn variable(&mut self, variable: VariableId) -> Cell {
        if self.program.variables[variable]
            .owner
            .is_some_and(|owner| owner != self.current)
        {
            self.cells.usage[variable].captured = true;
        }
        self.cells.of_variable(variable)
    }

    fn place(&mut self, place: PlaceId) -> Cell {
        let program = self.program;
        let cell = match program.places[place].kind {
            PlaceKind::Variable(variable) => self.variable(variable),
            PlaceKind::Deref(pointer) => self.pointee(pointer),
            PlaceKind::Element(pointer, index) => {
                self.expression(index);
                self.pointee(pointer)
            }
            PlaceKind::Field(whole, position) => {
                let cell = recurse(|| self.place(whole));
                match program.types[program.places[whole].ty] {
                    Type::Record(record) => self.cells.of_field(record, position as usize),
                    _ => cell,
                }
            }
            PlaceKind::Index(array, index) => {
                self.expression(index);
                recurse(|| self.place(array))
            }
            PlaceKind::Aggregate(expr) => self
                .expression(expr)
                .unwrap_or_else(|| self.fresh(Shape::Single, None)),
        };
        self.cells.places[place] = cell;
        cell
    }

    fn take_address(&mut self, mut place: PlaceId) {
        loop {
            match self.program.places[place].kind {
                PlaceKind::Variable(variable) => {
                    return self.cells.usage[variable].address_taken = true;
                }
                PlaceKind::Field(whole, _) | PlaceKind::Index(whole, _) => place = whole,
                PlaceKind::Aggregate(expr) => return self.take_location(expr),
                PlaceKind::Deref(_) | PlaceKind::Element(..) => return,
            }
        }
    }

    fn take_location(&mut self, aggregate: ExprId) {
        recurse(|| match self.program.exprs[aggregate].kind {
            ExprKind::Read(place) => self.take_address(place),
            ExprKind::Block(_, value) => self.take_location(value),
            _ => {}
        });
    }

    fn statement(&mut self, statement: StmtId) {
        recurse(|| match &self.program.stmts[statement].kind {
            StmtKind::Block(statements) => statements
                .iter()
                .for_each(|&statement| self.statement(statement)),
            &StmtKind::Declare(variable, Some(value)) => {
                self.assign(self.cells.of_variable(variable), value)
            }
            &(StmtKind::Assign(place, value, _) | StmtKind::Update(place, _, value)) => {
                let cell = self.place(place);
                self.assign(cell, value);
            }
            &(StmtKind::Evaluate(expr) | StmtKind::Assert(expr) | StmtKind::ReturnStatus(expr)) => {
                self.expression(expr);
            }
            &(StmtKind::If(condition, body, other)
            | StmtKind::Loop {
                condition,
                body,
                step: other,
            }) => {
                self.expression(condition);
                self.statement(body);
                other.into_iter().for_each(|other| self.statement(other));
            }
            &StmtKind::Return(Some(value)) => {
                self.assign(self.cells.of_result(self.current), value)
            }
            StmtKind::Declare(_, None)
            | StmtKind::Return(None)
            | StmtKind::Break
            | StmtKind::Continue => {}
        });
    }

    /// Marks all that the parameters and results of these functions lead to.
    fn expose_signatures(&mut self, boundary: &[FunctionId]) {
        let program = self.program;
        let mut pending = Vec::new();
        for &function in boundary {
            let Function {
                parameters,
                result,
                body,
                symbol,
                ..
            } = &program.functions[function];
            if body.is_none() {
                let known = library::by_symbol(symbol);
                let gives_bytes = known.is_some_and(|known| known.result == library::Type::Char);
                self.cells.foreign.chars |= *result == TypeId::CHAR && !gives_bytes;
                self.cells.foreign.code |= known.is_none();
            }
            pending.extend(
                parameters
                    .iter()
                    .map(|&id| (self.cells.of_variable(id), program.variables[id].ty)),
            );
            pending.push((self.cells.of_result(function), *result));
        }
        // A variable's own cell is exposed only if C can have its address.
        pending.retain(|&(_, ty)| matches!(program.types[ty], Type::Pointer(..) | Type::Record(_)));
        self.expose(pending);
    }

    /// Marks these cells, which hold these types, and all that they lead to.
    fn expose(&mut self, mut pending: Vec<(Cell, TypeId)>) {
        let program = self.program;
        let mut records = Arena::filled(program.types.records.len(), false);
        while let Some((cell, ty)) = pending.pop() {
            let cell = self.find(cell);
            self.cells.foreign.chars |= ty == TypeId::CHAR && self.cells.foreign.code;
            self.cells.foreign.void_pointers |=
                program.types[ty] == Type::Pointer(PointerKind::Thin, TypeId::VOID);
            match program.types[ty] {
                Type::Array(element, _) => pending.push((cell, element)),
                Type::Record(record) if !std::mem::replace(&mut records[record], true) => {
                    let fields = program.types.fields(ty).iter().enumerate();
                    pending.extend(fields.map(|(position, field)| {
                        (self.cells.of_field(record, position), field.ty)
                    }));
                }
                Type::Record(_) => {}
                _ if std::mem::replace(&mut self.cells.nodes[cell].exposed, true) => {}
                Type::Pointer(_, pointee) => {
                    self.cells.nodes[cell].shape = Shape::Moved;
                    pending.push((self.target(cell), pointee));
                }
                _ => {}
            }
        }
    }

    fn spread_shapes(&mut self) {
        let nodes = &mut self.cells.nodes;
        let mut flows: Vec<_> = self
            .flows
            .iter()
            .map(|&(from, to)| (nodes[from].merged_into, nodes[to].merged_into))
            .collect();
        flows.sort_unstable();
        let mut pending: Vec<_> = nodes
            .items()
            .iter()
            .map(|node| (node.merged_into, node.shape))
            .collect();
        pending.retain(|&(_, shape)| shape > Shape::Single);
        nodes
            .items_mut()
            .iter_mut()
            .for_each(|node| node.shape = Shape::Single);
        while let Some((cell, shape)) = pending.pop() {
            if nodes[cell].shape < shape {
                nodes[cell].shape = shape;
                let onward = &flows[flows.partition_point(|&(from, _)| from < cell)..];
                pending.extend(
                    onward
                        .iter()
                        .take_while(|&&(from, _)| from == cell)
                        .map(|&(_, to)| (to, shape)),
                );
            }
        }
    }
}
