//! Writes graph nodes as straight-line Rust, each once, with products fused into sums.

use crate::graph::{Binary, Graph, Id, Node, Terminal, Unary};

/// Indented lines of source.
#[derive(Default)]
pub(super) struct Lines {
    pub text: String,
    depth: usize,
}

impl Lines {
    pub(super) fn line(&mut self, line: &str) {
        self.text.push_str(&"    ".repeat(self.depth));
        self.text.push_str(line);
        self.text.push('\n');
    }

    pub(super) fn open(&mut self, line: &str) {
        self.line(line);
        self.depth += 1;
    }

    pub(super) fn close(&mut self, line: &str) {
        self.depth -= 1;
        self.line(line);
    }
}

/// A literal that reads back as exactly `value`.
pub(super) fn literal(value: f64) -> String {
    match value {
        _ if value.is_nan() => "f64::NAN".into(),
        _ if value.is_infinite() => format!("f64::INFINITY * {:?}", value.signum()),
        _ => format!("{:?}", value + 0.0),
    }
}

pub(super) fn list(items: impl IntoIterator<Item = String>) -> String {
    format!("[{}]", items.into_iter().collect::<Vec<_>>().join(", "))
}

pub(super) struct Code<'a> {
    pub lines: &'a mut Lines,
    graph: &'a Graph,
    /// How a terminal is read.
    read: &'a dyn Fn(Terminal) -> String,
    users: Vec<u32>,
    /// The number of the variable that holds each node; 0 before it is defined.
    variables: Vec<usize>,
    pub variable_count: usize,
    /// Arithmetic so far. A fused multiply-add counts once, and changes of sign not at all.
    pub operations: usize,
}

impl<'a> Code<'a> {
    /// `roots` lists everything that will be asked for.
    pub(super) fn new(
        lines: &'a mut Lines,
        graph: &'a Graph,
        roots: &[Id],
        read: &'a dyn Fn(Terminal) -> String,
    ) -> Self {
        let mut users = vec![0; graph.len()];
        let operands = graph.reachable(roots).into_iter().flat_map(|id| graph.node(id).operands());
        for id in operands.chain(roots.iter().copied()) {
            users[id.index()] += 1;
        }
        Code { lines, graph, read, users, variables: vec![0; graph.len()], variable_count: 0, operations: 0 }
    }

    /// The name of a defined node, with its sign.
    pub(super) fn name(&self, id: Id) -> String {
        format!("{}t{}", if id.is_negated() { "-" } else { "" }, self.variables[id.index()])
    }

    fn receiver(&self, id: Id) -> String {
        if id.is_negated() { format!("({})", self.name(id)) } else { self.name(id) }
    }

    fn assign(&mut self, keyword: &str, id: Id, value: &str) {
        self.variable_count += 1;
        self.variables[id.index()] = self.variable_count;
        self.lines.line(&format!("{keyword} t{} = {value};", self.variable_count));
    }

    /// The factors of `term`, if it can be fused into its only user without moving it into the loop.
    fn fusable(&self, term: Id, in_loop: bool) -> Option<(Id, Id)> {
        let Node::Mul(a, b) = self.graph.node(term) else { return None };
        let is_free = self.users[term.index()] == 1 && self.variables[term.index()] == 0;
        (is_free && self.graph.varies(term) == in_loop).then(|| (a.times_sign_of(term), b))
    }

    /// `id` as a product plus an addend.
    fn fused(&self, id: Id) -> Option<[Id; 3]> {
        let Node::Add(a, b) = self.graph.node(id) else { return None };
        let fuse = |term, addend| self.fusable(term, self.graph.varies(id)).map(|(x, y)| [x, y, addend]);
        fuse(b, a).or_else(|| fuse(a, b))
    }

    /// Defines `root` and whatever it still needs, depth first, which keeps few values alive.
    pub(super) fn define(&mut self, root: Id) {
        let mut pending = vec![root];
        while let Some(&id) = pending.last() {
            if self.variables[id.index()] != 0 {
                pending.pop();
                continue;
            }
            let operands = self.fused(id).map_or_else(|| self.graph.node(id).operands(), Vec::from);
            match operands.into_iter().find(|operand| self.variables[operand.index()] == 0) {
                Some(operand) => pending.push(operand),
                None => {
                    let value = self.expression(id);
                    self.assign("let", id, &value);
                }
            }
        }
    }

    /// Defines what `roots` need that is the same at all points.
    pub(super) fn hoist(&mut self, roots: &[Id]) {
        let graph = self.graph;
        let varying = graph.reachable(roots).into_iter().filter(|&id| graph.varies(id));
        let needed = varying.flat_map(|id| graph.node(id).operands()).chain(roots.iter().copied());
        needed.filter(|&id| !graph.varies(id)).for_each(|id| self.define(id));
    }

    pub(super) fn start_total(&mut self, total: Id) {
        self.assign("let mut", total, "lanes.splat(0.0)");
    }

    pub(super) fn add_to_total(&mut self, total: Id, term: Id) {
        let sum = self.name(total);
        let value = if let Some((a, b)) = self.fusable(term, true) {
            self.define(a);
            self.define(b);
            format!("{}.mul_add({}, {sum})", self.receiver(a), self.name(b))
        } else {
            self.define(term);
            format!("{sum} + {}", self.name(term))
        };
        self.operations += 1;
        self.lines.line(&format!("{sum} = {value};"));
    }

    fn expression(&mut self, id: Id) -> String {
        let node = self.graph.node(id);
        self.operations += usize::from(!matches!(node, Node::Number(_) | Node::Terminal(_)));
        if let Some([a, b, addend]) = self.fused(id) {
            return format!("{}.mul_add({}, {})", self.receiver(a), self.name(b), self.name(addend));
        }
        match node {
            Node::Number(bits) => format!("lanes.splat({})", literal(f64::from_bits(bits))),
            Node::Terminal(terminal) => (self.read)(terminal),
            Node::Add(a, b) if b.is_negated() => format!("{} - {}", self.name(a), self.name(-b)),
            Node::Add(a, b) => format!("{} + {}", self.name(a), self.name(b)),
            Node::Mul(a, b) => format!("{} * {}", self.name(a), self.name(b)),
            Node::Unary(function @ (Unary::Recip | Unary::Sqrt | Unary::Abs), a) => {
                format!("{}.{}()", self.receiver(a), function.method().0)
            }
            Node::Unary(function, a) => format!("{}.map(f64::{})", self.receiver(a), function.method().0),
            Node::Binary(operation, a, b) => {
                let (a, b, mask) = (self.receiver(a), self.name(b), |id| self.name(id).replace('-', "!"));
                match operation {
                    Binary::Pow => format!("{a}.zip_map({b}, f64::powf)"),
                    Binary::Atan2 => format!("{a}.zip_map({b}, f64::atan2)"),
                    Binary::Less => format!("{a}.less({b})"),
                    Binary::LessOrEqual => format!("{a}.less_or_equal({b})"),
                    Binary::OrderAbove => format!("{b}.less({a})"),
                    Binary::Equal => format!("{a}.equal({b})"),
                    Binary::And => node.operands().into_iter().map(mask).collect::<Vec<_>>().join(" & "),
                }
            }
            Node::Select(condition, a, b) => {
                format!("{}.select({}, {})", self.name(condition), self.name(a), self.name(b))
            }
            Node::Total(_) => unreachable!("the loop over points defines the totals"),
        }
    }
}
