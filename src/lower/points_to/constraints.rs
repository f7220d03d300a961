//! Walks the functions that the roots can reach, and tells the graph how pointers flow in them.

use rustc_hash::FxHashMap;

use super::cells::Cells;
use super::graph::{Cell, Graph, Shape};
use crate::library;
use crate::support::{Arena, recurse};
use crate::tree::{
    ExprId, ExprKind, FunctionId, PlaceId, PlaceKind, PointerKind, Program, SignatureId, StmtId,
    StmtKind, Type, TypeId, VariableId,
};

/// Other files call the `roots`. With `all_exposed`, every cell has C's representation.
pub fn analyse(program: &Program, roots: &[FunctionId], all_exposed: bool) -> Cells {
    let mut walk = Walk::new(program, all_exposed);
    for &root in roots {
        walk.reach(root);
    }
    let mut walked = 0;
    while let Some(&function) = walk.cells.reached.get(walked) {
        walk.function = Some(function);
        if let Some(body) = program.functions[function].body {
            walk.statement(body);
        }
        walked += 1;
    }
    walk.finish(roots)
}

struct Walk<'a> {
    program: &'a Program,
    graph: Graph,
    cells: Cells,
    is_reached: Arena<FunctionId, bool>,
    /// The one being walked.
    function: Option<FunctionId>,
    /// The cell of each conversion to a pointer type, with that type.
    casts: Vec<(Cell, TypeId)>,
    /// The cell through which all pointers pass that are tagged with each type.
    tags: FxHashMap<TypeId, Cell>,
    /// The cells through which all indirect calls pass: the parameters', and last the result's.
    signatures: Arena<SignatureId, Vec<Cell>>,
}

impl<'a> Walk<'a> {
    fn new(program: &'a Program, all_exposed: bool) -> Self {
        let cells = Cells::new(program, all_exposed);
        let mut graph = Graph::default();
        while graph.len() < cells.named {
            graph.add_cell();
        }
        for (variable, data) in program.variables.iter() {
            if let Some(global) = data.hides {
                graph.unify(cells.of_variable(variable), cells.of_variable(global));
            }
        }
        let mut signatures = Arena::filled(program.types.signatures.len(), Vec::new());
        for (id, signature) in program.types.signatures.iter() {
            signatures[id].resize_with(signature.parameters.len() + 1, || graph.add_cell());
        }
        Self {
            program,
            graph,
            cells,
            is_reached: Arena::filled(program.functions.len(), false),
            function: None,
            casts: Vec::new(),
            tags: FxHashMap::default(),
            signatures,
        }
    }

    fn finish(mut self, roots: &[FunctionId]) -> Cells {
        self.cells.reached.sort_unstable();
        self.cells.strings.sort_unstable();
        self.cells.strings.dedup();
        for targets in self.cells.targets.items_mut() {
            targets.sort_unstable();
            targets.dedup();
        }
        self.share_boundary(roots);
        self.cells.nodes = self.graph.solve();
        self.cells
    }

    fn reach(&mut self, function: FunctionId) {
        if !self.is_reached[function] {
            self.is_reached[function] = true;
            self.cells.reached.push(function);
        }
    }

    fn type_of(&self, expr: ExprId) -> TypeId {
        self.program.exprs[expr].ty
    }

    /// Notes that a value of that type goes from one cell to the other. Records need nothing, since
    /// all of one type share their field cells.
    fn flow(&mut self, from: Cell, to: Cell, ty: TypeId) {
        match self.program.types[ty] {
            Type::Pointer(..) => self.graph.add_flow(from, to),
            // A copy moves the bytes as they are, so both arrays need one representation.
            Type::Array(..) => self.graph.unify(from, to),
            _ => {}
        }
    }

    fn assign(&mut self, to: Cell, value: ExprId) {
        if let Some(from) = self.expression(value) {
            self.flow(from, to, self.type_of(value));
        }
    }

    fn statement(&mut self, statement: StmtId) {
        recurse(|| self.statement_here(statement));
    }

    fn statement_here(&mut self, statement: StmtId) {
        match self.program.stmts[statement].kind {
            StmtKind::Block(ref statements) => {
                for &statement in statements {
                    self.statement(statement);
                }
            }
            StmtKind::Declare(variable, Some(value)) => {
                self.assign(self.cells.of_variable(variable), value)
            }
            StmtKind::Assign(place, value, _) | StmtKind::Update(place, _, value) => {
                let cell = self.place(place);
                self.assign(cell, value);
            }
            StmtKind::Evaluate(expr) | StmtKind::Assert(expr) | StmtKind::ReturnStatus(expr) => {
                self.expression(expr);
            }
            StmtKind::If(condition, first, second)
            | StmtKind::Loop {
                condition,
                body: first,
                step: second,
            } => {
                self.expression(condition);
                self.statement(first);
                if let Some(second) = second {
                    self.statement(second);
                }
            }
            StmtKind::Return(Some(value)) => {
                let function = self.function.expect("a statement is in a function");
                self.assign(self.cells.of_result(function), value);
            }
            StmtKind::Declare(_, None)
            | StmtKind::Return(None)
            | StmtKind::Break
            | StmtKind::Continue => {}
        }
    }

    /// The cell that holds the expression's value. `None` if that can point to no cell.
    fn expression(&mut self, expr: ExprId) -> Option<Cell> {
        recurse(|| self.expression_here(expr))
    }

    fn expression_here(&mut self, expr: ExprId) -> Option<Cell> {
        let kind = &self.program.exprs[expr].kind;
        match *kind {
            ExprKind::Read(place) => return Some(self.place(place)),
            ExprKind::AddressOf(place) => {
                self.take_address(place);
                let target = self.place(place);
                return Some(self.graph.add_pointer(Shape::Single, Some(target)));
            }
            ExprKind::Convert(operand) => return self.conversion(operand, self.type_of(expr)),
            ExprKind::Conditional(condition, if_true, if_false) => {
                self.expression(condition);
                let either = self.graph.add_cell();
                self.assign(either, if_true);
                self.assign(either, if_false);
                return Some(either);
            }
            ExprKind::Call(callee, ref arguments) => return Some(self.call(callee, arguments)),
            ExprKind::CallIndirect(pointer, ref arguments) => {
                return Some(self.call_indirect(pointer, arguments));
            }
            ExprKind::Untag(pointer) => {
                self.expression(pointer);
                return Some(self.tag(self.type_of(expr)));
            }
            ExprKind::Allocate(count) => return Some(self.allocation(expr, count)),
            ExprKind::Move(_, pointer, distance) => {
                self.expression(distance);
                let target = self.pointee(pointer);
                return Some(self.graph.add_pointer(Shape::Moved, Some(target)));
            }
            ExprKind::Assign(variable, value) => {
                self.variable(variable);
                return self.expression(value);
            }
            ExprKind::Block(ref statements, value) => {
                for &statement in statements {
                    self.statement(statement);
                }
                return self.expression(value);
            }

            ExprKind::String(string) => self.cells.strings.push(string),
            ExprKind::FunctionAddress(function) => {
                self.take_function_address(function, self.type_of(expr))
            }
            ExprKind::Tag(pointer) => {
                let tagged = self.tag(self.type_of(pointer));
                self.assign(tagged, pointer);
            }
            ExprKind::Length(array) => {
                self.cells.takes_length = true;
                self.expression(array);
            }
            ExprKind::Unary(_, operand)
            | ExprKind::Offset(operand)
            | ExprKind::Size(operand)
            | ExprKind::HasTag(operand, _) => {
                self.expression(operand);
            }
            ExprKind::Binary(_, left, right)
            | ExprKind::Compare(_, left, right)
            | ExprKind::And(left, right)
            | ExprKind::Or(left, right) => {
                self.expression(left);
                self.expression(right);
            }
            ExprKind::Constant(_) => {}
        }
        None
    }

    /// A pointer that is converted is null or comes from another file, so nothing of the program's
    /// flows through it. `share_boundary` deals with the second case.
    fn conversion(&mut self, operand: ExprId, ty: TypeId) -> Option<Cell> {
        self.expression(operand);
        let Type::Pointer(..) = self.program.types[ty] else {
            return None;
        };
        let cast = self.graph.add_cell();
        self.casts.push((cast, ty));
        Some(cast)
    }

    fn allocation(&mut self, expr: ExprId, count: Option<ExprId>) -> Cell {
        let is_one =
            |count: ExprId| matches!(self.program.exprs[count].kind, ExprKind::Constant(1));
        let shape = if count.is_none_or(is_one) {
            Shape::Single
        } else {
            Shape::Whole
        };
        let holder = self.graph.add_pointer(shape, None);
        if let Some(count) = count {
            self.expression(count);
        }
        self.cells.allocations[expr] = self.graph.target(holder);
        self.cells.allocation_sites.push(expr);
        if let Type::Pointer(PointerKind::Wide, _) = self.program.types[self.type_of(expr)] {
            self.cells.allocates_wide = true;
        }
        holder
    }

    fn call(&mut self, callee: FunctionId, arguments: &[ExprId]) -> Cell {
        let program = self.program;
        self.reach(callee);
        self.cells.called[callee] = true;
        for (&parameter, &argument) in program.functions[callee].parameters.iter().zip(arguments) {
            // An aggregate is passed by reference.
            if program.types.is_aggregate(self.type_of(argument)) {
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
        let signature = self.signature(self.type_of(pointer));
        for (position, &argument) in arguments.iter().enumerate() {
            self.assign(self.signatures[signature][position], argument);
        }
        self.signatures[signature][arguments.len()]
    }

    /// Any call through a pointer of that type may now be to this function.
    fn take_function_address(&mut self, id: FunctionId, pointer: TypeId) {
        let signature = self.signature(pointer);
        self.reach(id);
        self.cells.called[id] = true;
        self.cells.targets[signature].push(id);
        let function = &self.program.functions[id];
        for (position, &parameter) in function.parameters.iter().enumerate() {
            let argument = self.signatures[signature][position];
            let ty = self.program.variables[parameter].ty;
            self.flow(argument, self.cells.of_variable(parameter), ty);
        }
        let result = self.signatures[signature][function.parameters.len()];
        self.flow(self.cells.of_result(id), result, function.result);
    }

    fn tag(&mut self, ty: TypeId) -> Cell {
        *self.tags.entry(ty).or_insert_with(|| self.graph.add_cell())
    }

    fn variable(&mut self, variable: VariableId) -> Cell {
        let owner = self.program.variables[variable].owner;
        if owner.is_some() && owner != self.function {
            self.cells.usage[variable].captured = true;
        }
        self.cells.of_variable(variable)
    }

    /// As `expression`, with a new cell for a value that has none.
    fn holder(&mut self, expr: ExprId) -> Cell {
        match self.expression(expr) {
            Some(cell) => cell,
            None => self.graph.add_cell(),
        }
    }

    fn pointee(&mut self, pointer: ExprId) -> Cell {
        let holder = self.holder(pointer);
        self.graph.target(holder)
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
                recurse(|| self.place(whole));
                let Type::Record(record) = program.types[program.places[whole].ty] else {
                    unreachable!("only a record has fields")
                };
                self.cells.of_field(record, position as usize)
            }
            PlaceKind::Index(array, index) => {
                self.expression(index);
                recurse(|| self.place(array))
            }
            PlaceKind::Aggregate(expr) => self.holder(expr),
        };
        self.cells.places[place] = cell;
        cell
    }

    /// Marks the variable that the place is part of, if there is one.
    fn take_address(&mut self, mut place: PlaceId) {
        while let PlaceKind::Field(whole, _) | PlaceKind::Index(whole, _) =
            self.program.places[place].kind
        {
            place = whole;
        }
        match self.program.places[place].kind {
            PlaceKind::Variable(variable) => self.cells.usage[variable].address_taken = true,
            PlaceKind::Aggregate(expr) => self.take_location(expr),
            _ => {}
        }
    }

    fn take_location(&mut self, aggregate: ExprId) {
        recurse(|| match self.program.exprs[aggregate].kind {
            ExprKind::Read(place) => self.take_address(place),
            ExprKind::Block(_, value) => self.take_location(value),
            _ => {}
        });
    }

    /// Shares all that the parameters and results of the roots and the foreign functions lead to.
    fn share_boundary(&mut self, roots: &[FunctionId]) {
        let program = self.program;
        let mut boundary = self.cells.reached.clone();
        boundary.retain(|&function| program.functions[function].body.is_none());
        for &function in &boundary {
            let function = &program.functions[function];
            let known = library::by_symbol(&function.symbol);
            let gives_byte = known.is_some_and(|known| known.result == library::Type::Char);
            self.cells.foreign.chars |= function.result == TypeId::CHAR && !gives_byte;
            self.cells.foreign.code |= known.is_none();
        }
        boundary.extend(roots);

        let mut passed = Vec::new();
        for id in boundary {
            let function = &program.functions[id];
            for &parameter in &function.parameters {
                passed.push((
                    self.cells.of_variable(parameter),
                    program.variables[parameter].ty,
                ));
            }
            passed.push((self.cells.of_result(id), function.result));
        }
        // Anything else is passed as a copy, which leads nowhere.
        passed.retain(|&(_, ty)| matches!(program.types[ty], Type::Pointer(..) | Type::Record(_)));
        self.share(passed);

        // What a `ptr void` from another file points to has the type that the program casts it to.
        if self.cells.foreign.void_pointers {
            let casts = std::mem::take(&mut self.casts);
            self.share(casts);
        }
    }

    /// Shares these cells, which hold these types, and all that they lead to.
    fn share(&mut self, mut pending: Vec<(Cell, TypeId)>) {
        let types = &self.program.types;
        let mut is_visited = Arena::filled(types.records.len(), false);
        while let Some((cell, ty)) = pending.pop() {
            let foreign = &mut self.cells.foreign;
            foreign.chars |= ty == TypeId::CHAR && foreign.code;
            foreign.void_pointers |= types[ty] == Type::Pointer(PointerKind::Thin, TypeId::VOID);
            match types[ty] {
                Type::Array(element, _) => pending.push((cell, element)),
                Type::Record(record) if is_visited[record] => {}
                Type::Record(record) => {
                    is_visited[record] = true;
                    for (position, field) in types.fields(ty).iter().enumerate() {
                        pending.push((self.cells.of_field(record, position), field.ty));
                    }
                }
                scalar => {
                    let is_new = self.graph.share(cell);
                    if is_new && let Type::Pointer(_, pointee) = scalar {
                        self.graph.allow_any_shape(cell);
                        pending.push((self.graph.target(cell), pointee));
                    }
                }
            }
        }
    }
}
