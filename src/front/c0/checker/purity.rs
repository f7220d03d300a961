//! The purity check: a program must do the same whether or not its contracts run.
//!
//! A function that an annotation calls must be *pure*: it may not store into *shared* memory, which
//! is what its parameters may reach, and the results of casts and of other functions that must be
//! pure. A function to which it hands shared memory must be pure as well.
//!
//! This is a taint analysis, as reachability in one graph, so its time is linear. Each assignment
//! makes a new *version* of its variable, with two nodes: one for the memory that the variable
//! points to, and one for all the memory beyond that. So a function may fill its own new list with
//! shared pointers, but not store through them. A version that is made in an arm or a loop's body
//! flows into the version outside it, which stands for the merge.
//!
//! That follows a stored pointer only through the variable that stored it; `aliases` follows it
//! through the others.

mod aliases;

use rustc_hash::FxHashMap;

use self::aliases::{Access, Cell, Region, Regions};
use crate::source::{Diagnostic, Span};
use crate::support::{Arena, id, recurse};
use crate::tree::{
    ExprId, ExprKind, FunctionId, PlaceId, PlaceKind, Program, StmtId, StmtKind, Type, VariableId,
};

id!(Node, "node");

/// The errors for the stores that the functions of these `calls` must not make. A body's call of a
/// function that `is_trusted` is not followed.
pub(super) fn check(
    program: &Program,
    calls: &[(FunctionId, Span)],
    is_trusted: &dyn Fn(FunctionId) -> bool,
) -> Vec<Diagnostic> {
    let mut analysis = Analysis::new(program, is_trusted);
    for &(function, call) in calls {
        analysis.graph.require_pure(function, call);
    }
    while let Some(function) = analysis.graph.unwalked.pop() {
        analysis.function(function);
    }
    let Analysis { graph, stores, .. } = analysis;
    let mut errors = Vec::new();
    for store in stores {
        if graph.nodes[store.memory].is_shared {
            let name = &program.functions[store.function].name;
            let message = format!("`{name}` must be pure, but this changes its caller's memory");
            let error = Diagnostic::error(store.span, message)
                .label("this may have existed before the call")
                .related(
                    graph.reasons[&store.function],
                    "a contract leads to this call",
                )
                .help(
                    "a function that contracts call may store only into memory that it allocates",
                );
            errors.push(error);
        }
    }
    errors
}

#[derive(Default)]
struct Graph {
    nodes: Arena<Node, NodeData>,
    regions: Regions,
    /// For each function that must be pure, the call that first made it so.
    reasons: FxHashMap<FunctionId, Span>,
    /// Those of them whose bodies are not in the graph yet.
    unwalked: Vec<FunctionId>,
    /// For a function, the node of its results, which are shared once it must be pure.
    results: FxHashMap<FunctionId, Node>,
}

#[derive(Default)]
struct NodeData {
    is_shared: bool,
    successors: Vec<Node>,
    /// The call whose arguments this node stands for.
    call: Option<(FunctionId, Span)>,
}

impl Graph {
    fn node(&mut self) -> Node {
        self.nodes.push(NodeData::default())
    }

    fn flow(&mut self, from: Node, to: Node) {
        if self.nodes[from].is_shared {
            self.share(to);
        } else {
            self.nodes[from].successors.push(to);
        }
    }

    fn share(&mut self, node: Node) {
        let mut pending = vec![node];
        while let Some(node) = pending.pop() {
            let node = &mut self.nodes[node];
            node.is_shared = true;
            pending.append(&mut node.successors);
            if let Some((function, call)) = node.call.take()
                && !self.reasons.contains_key(&function)
            {
                self.reasons.insert(function, call);
                self.unwalked.push(function);
                pending.push(self.result(function));
            }
        }
    }

    fn arguments_of(&mut self, function: FunctionId, call: Span) -> Node {
        let node = self.node();
        self.nodes[node].call = Some((function, call));
        node
    }

    fn require_pure(&mut self, function: FunctionId, call: Span) {
        let arguments = self.arguments_of(function, call);
        self.share(arguments);
    }

    fn result(&mut self, function: FunctionId) -> Node {
        *self
            .results
            .entry(function)
            .or_insert_with(|| self.nodes.push(NodeData::default()))
    }

    /// A pointer that may be any of these.
    fn merge(&mut self, pointers: impl IntoIterator<Item = Pointer>) -> Pointer {
        let merged = Pointer {
            target: self.node(),
            beyond: self.node(),
            region: self.regions.add(),
        };
        self.flow(merged.target, merged.beyond);
        for pointer in pointers {
            self.flow_pointer(pointer, merged);
        }
        merged
    }

    fn flow_pointer(&mut self, from: Pointer, to: Pointer) {
        self.flow(from.target, to.target);
        self.flow(from.beyond, to.beyond);
        self.regions.unite(from.region, to.region);
    }

    /// A pointer of a new region, for whose target and all beyond it one node stands.
    fn pointer_within(&mut self, node: Node) -> Pointer {
        Pointer::within(node, self.regions.add())
    }
}

/// What is known of a pointer or an array. If its target is shared, so is what lies beyond.
#[derive(Clone, Copy)]
struct Pointer {
    target: Node,
    beyond: Node,
    region: Region,
}

impl Pointer {
    fn within(node: Node, region: Region) -> Self {
        Self {
            target: node,
            beyond: node,
            region,
        }
    }
}

#[derive(Clone, Copy)]
struct Version {
    pointer: Pointer,
    /// How many arms and bodies are around the point where it was made.
    depth: u32,
    /// The number of the outermost loop around that point.
    outermost_loop: Option<u32>,
    /// What it flows into.
    outer: Option<Pointer>,
}

struct Store {
    function: FunctionId,
    memory: Node,
    span: Span,
}

struct Analysis<'a> {
    program: &'a Program,
    is_trusted: &'a dyn Fn(FunctionId) -> bool,
    graph: Graph,
    shared: Node,
    stores: Vec<Store>,
    /// Of the function that is being walked.
    accesses: Vec<Access>,
    function: Option<FunctionId>,
    versions: FxHashMap<VariableId, Version>,
    /// The versions to go back to at the ends of the open arms and bodies.
    hidden: Vec<(VariableId, Version)>,
    depth: u32,
    outermost_loop: Option<u32>,
    loops: u32,
}

impl<'a> Analysis<'a> {
    fn new(program: &'a Program, is_trusted: &'a dyn Fn(FunctionId) -> bool) -> Self {
        let mut graph = Graph::default();
        let shared = graph.node();
        graph.share(shared);
        Self {
            program,
            is_trusted,
            graph,
            shared,
            stores: Vec::new(),
            accesses: Vec::new(),
            function: None,
            versions: FxHashMap::default(),
            hidden: Vec::new(),
            depth: 0,
            outermost_loop: None,
            loops: 0,
        }
    }

    fn function(&mut self, id: FunctionId) {
        let function = &self.program.functions[id];
        if let Some(body) = function.body {
            self.function = Some(id);
            for &parameter in &function.parameters {
                let shared = self.graph.pointer_within(self.shared);
                self.bind(parameter, Some(shared), None);
            }
            self.statement(body);
            aliases::connect(&mut self.graph, std::mem::take(&mut self.accesses));
        }
    }

    fn statement(&mut self, id: StmtId) {
        let statement = &self.program.stmts[id];
        recurse(|| match statement.kind {
            StmtKind::Block(ref statements) => {
                for &statement in statements {
                    self.statement(statement);
                }
            }
            StmtKind::Declare(variable, value) => {
                let value = value.and_then(|value| self.expression(value));
                self.bind(variable, value, None);
            }
            StmtKind::Assign(place, value, _) | StmtKind::Update(place, _, value) => {
                self.assignment(place, value)
            }
            StmtKind::Evaluate(value)
            | StmtKind::Assert(value)
            | StmtKind::Return(Some(value))
            | StmtKind::ReturnStatus(value) => {
                self.expression(value);
            }
            StmtKind::If(condition, then, otherwise) => {
                self.expression(condition);
                for arm in [then].into_iter().chain(otherwise) {
                    self.governed(arm);
                }
            }
            StmtKind::Loop {
                condition,
                body,
                step,
            } => {
                let outer = self.outermost_loop;
                self.loops += 1;
                self.outermost_loop = outer.or(Some(self.loops));
                self.expression(condition);
                for part in [body].into_iter().chain(step) {
                    self.governed(part);
                }
                self.outermost_loop = outer;
            }
            StmtKind::Return(None) | StmtKind::Break | StmtKind::Continue => {}
        })
    }

    /// Walks a statement that may not run.
    fn governed(&mut self, statement: StmtId) {
        let mark = self.hidden.len();
        self.depth += 1;
        self.statement(statement);
        self.depth -= 1;
        self.versions.extend(self.hidden.drain(mark..));
    }

    fn assignment(&mut self, place: PlaceId, value: ExprId) {
        if let PlaceKind::Variable(variable) = self.program.places[place].kind {
            let value = self.expression(value);
            return self.assign(variable, value);
        }
        let memory = self.place(place);
        let value = self.expression(value);
        let (Some(memory), Some(function)) = (memory, self.function) else {
            return;
        };
        let span = self.program.places[place].span;
        self.stores.push(Store {
            function,
            memory: memory.target,
            span,
        });
        let Some(value) = value else {
            return;
        };
        self.graph.regions.unite(memory.region, value.region);
        for cell in [self.cell(place), Cell::Any] {
            self.accesses.push(Access {
                is_store: true,
                region: memory.region,
                cell,
                memory: value.beyond,
                outermost_loop: self.outermost_loop,
            });
        }
        if let Some(root) = self.root(place) {
            let old = self.read(root);
            let new = self.graph.merge([old]);
            self.graph.flow(value.beyond, new.beyond);
            self.assign(root, Some(new));
        }
    }

    /// A pointer that is loaded from such a cell of the memory that `holder` leads to.
    fn load(&mut self, holder: Pointer, cell: Cell) -> Pointer {
        let memory = self.graph.node();
        self.graph.flow(holder.beyond, memory);
        self.accesses.push(Access {
            is_store: false,
            region: holder.region,
            cell,
            memory,
            outermost_loop: self.outermost_loop,
        });
        Pointer::within(memory, holder.region)
    }

    fn cell(&self, place: PlaceId) -> Cell {
        let places = &self.program.places;
        match places[place].kind {
            PlaceKind::Field(record, position) => Cell::Field(places[record].ty, position),
            _ => Cell::Whole(places[place].ty),
        }
    }

    /// The variable from which a place is reached, unless a cast is on the way.
    fn root(&self, mut place: PlaceId) -> Option<VariableId> {
        loop {
            place = match self.program.places[place].kind {
                PlaceKind::Variable(variable) => return Some(variable),
                PlaceKind::Field(base, _) | PlaceKind::Index(base, _) => base,
                PlaceKind::Deref(base)
                | PlaceKind::Element(base, _)
                | PlaceKind::Aggregate(base) => match self.program.exprs[base].kind {
                    ExprKind::Read(base) => base,
                    _ => return None,
                },
            }
        }
    }

    /// Makes a new version of a variable.
    fn bind(&mut self, variable: VariableId, value: Option<Pointer>, outer: Option<Pointer>) {
        let pointer = self.graph.merge(value);
        if let Some(outer) = outer {
            self.graph.flow_pointer(pointer, outer);
        }
        let version = Version {
            pointer,
            depth: self.depth,
            outermost_loop: self.outermost_loop,
            outer,
        };
        self.versions.insert(variable, version);
    }

    fn assign(&mut self, variable: VariableId, value: Option<Pointer>) {
        let old = self.versions[&variable];
        if old.depth == self.depth {
            return self.bind(variable, value, old.outer);
        }
        // What flows into the merge must not reach earlier reads, except those in a loop around
        // both.
        let is_in_this_loop =
            old.outermost_loop.is_some() && old.outermost_loop == self.outermost_loop;
        let merge = if is_in_this_loop {
            old
        } else {
            self.renew(variable)
        };
        self.hidden.push((variable, merge));
        self.bind(variable, value, Some(merge.pointer));
    }

    fn read(&mut self, variable: VariableId) -> Pointer {
        let version = self.versions[&variable];
        // The first use in a loop makes the version for its head, into which later turns flow.
        if self.outermost_loop.is_some() && version.outermost_loop != self.outermost_loop {
            return self.renew(variable).pointer;
        }
        version.pointer
    }

    /// Replaces the current version by a copy with nodes of its own.
    fn renew(&mut self, variable: VariableId) -> Version {
        let mut version = self.versions[&variable];
        version.pointer = self.graph.merge([version.pointer]);
        version.outermost_loop = self.outermost_loop;
        if let Some(outer) = version.outer {
            self.graph.flow_pointer(version.pointer, outer);
        }
        self.versions.insert(variable, version);
        version
    }

    /// The pointer to the memory that holds a place, or for a variable the pointer in it.
    fn place(&mut self, place: PlaceId) -> Option<Pointer> {
        recurse(|| match self.program.places[place].kind {
            PlaceKind::Variable(variable) => Some(self.read(variable)),
            PlaceKind::Field(record, _) | PlaceKind::Index(record, _) => self.place(record),
            PlaceKind::Deref(pointer) | PlaceKind::Aggregate(pointer) => self.expression(pointer),
            PlaceKind::Element(array, index) => {
                let array = self.expression(array);
                self.expression(index);
                array
            }
        })
    }

    /// `None` for a value that leads to no memory, or only to new memory.
    fn expression(&mut self, id: ExprId) -> Option<Pointer> {
        let expr = &self.program.exprs[id];
        let value = recurse(|| match expr.kind {
            ExprKind::Read(place) => {
                let holder = self.place(place)?;
                match self.program.places[place].kind {
                    PlaceKind::Variable(_) => Some(holder),
                    _ => Some(self.load(holder, self.cell(place))),
                }
            }
            ExprKind::Tag(pointer) | ExprKind::Untag(pointer) => {
                self.expression(pointer);
                Some(self.graph.pointer_within(self.shared))
            }
            ExprKind::Call(callee, _) if !(self.is_trusted)(callee) => {
                let arguments = self.graph.arguments_of(callee, expr.span);
                let result = self.graph.result(callee);
                let Some(operands) = self.operands(id) else {
                    return Some(self.graph.pointer_within(result));
                };
                let reachable = self.load(operands, Cell::Any);
                self.graph.flow(reachable.beyond, arguments);
                Some(Pointer::within(result, operands.region))
            }
            ExprKind::Call(..) | ExprKind::CallIndirect(..) => {
                let operands = self.operands(id)?;
                Some(self.load(operands, Cell::Any))
            }
            ExprKind::Block(ref statements, value) => {
                for &statement in statements {
                    self.statement(statement);
                }
                self.expression(value)
            }
            _ => self.operands(id),
        });
        let types = &self.program.types;
        if !matches!(types[expr.ty], Type::Pointer(..)) || types.signature_of(expr.ty).is_some() {
            return None;
        }
        value
    }

    /// Walks the operands of an expression, and merges those that are pointers.
    fn operands(&mut self, id: ExprId) -> Option<Pointer> {
        let mut pointers = Vec::new();
        self.program.exprs[id]
            .kind
            .for_each_operand(|operand| pointers.extend(self.expression(operand)));
        if pointers.is_empty() {
            return None;
        }
        Some(self.graph.merge(pointers))
    }
}
