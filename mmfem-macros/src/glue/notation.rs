//! Writes expressions of the graph in the notation of forms, for users to read.

use std::collections::HashMap;

use mmfem_element::Measure;

use crate::check::{Kind, Signature};
use crate::graph::{Binary, Field, Graph, Id, Node, Side, Size, Source, Terminal, Unary};
use crate::tensor::Tensor;

/// An expression that is used twice gets a name, unless its text is this short.
const SHORT: usize = 24;
const AXES: [&str; 3] = ["x", "y", "z"];

/// The names that a form has declared.
#[derive(Default)]
pub(super) struct Vocabulary {
    /// Those of the trial function or the unknown.
    fields: Vec<String>,
    tests: Vec<String>,
    givens: Vec<String>,
    functions: Vec<String>,
    /// One for each component.
    constants: Vec<String>,
    pub markers: Vec<String>,
    pub cell_values: Vec<String>,
    is_nonlinear: bool,
    dimension: usize,
}

impl Vocabulary {
    pub(super) fn new(signature: &Signature<'_>, dimension: usize) -> Self {
        let is_nonlinear = signature.declares("unknown").is_some();
        let mut names = Self { is_nonlinear, dimension, ..Self::default() };
        for declaration in &signature.declarations {
            let name = declaration.name.to_string();
            match declaration.kind {
                Ok(Kind::Trial(_) | Kind::Unknown(_)) => names.fields.push(name),
                Ok(Kind::Test(_)) => names.tests.push(name),
                Ok(Kind::Given { .. }) => names.givens.push(name),
                Ok(Kind::Function(_)) => names.functions.push(name),
                Ok(Kind::Marker) => names.markers.push(name),
                Ok(Kind::Constant { rank }) => {
                    let components = 0..dimension.pow(rank as u32);
                    names.constants.extend(components.map(|k| name.clone() + &indices(k, rank, dimension)));
                }
                Err(_) => {}
            }
        }
        if names.tests.is_empty() {
            names.tests = names.fields.iter().map(|field| format!("test_{field}")).collect();
        }
        names
    }

    /// `sides` has the index of each side, or is empty if there is one side.
    fn terminal(&self, terminal: Terminal, sides: &[&str]) -> String {
        let on = |side: Side| sides.get(side.slot()).map_or(String::new(), |index| format!("[{index}]"));
        match terminal {
            Terminal::Field(field) => self.field(&field, &on(field.side)),
            Terminal::Position(axis) => format!("x.{}", AXES[axis]),
            Terminal::Normal(side, axis) => format!("n{}.{}", on(side), AXES[axis]),
            Terminal::Constant(index) => self.constants[index].clone(),
            Terminal::CellValue(side, index) => self.cell_values[index].clone() + &on(side),
            Terminal::Size(size, side) => {
                let name = match size {
                    Size::Mesh => "h",
                    Size::Diameter => "diameter",
                    Size::Measure => "cell_measure",
                    Size::Visible => "visible_measure",
                    Size::Height => "height",
                };
                name.to_owned() + &on(side)
            }
            _ => unreachable!("only planning makes the other terminals"),
        }
    }

    /// That of the function which `field` is a component of.
    pub(super) fn name_of(&self, field: &Field) -> String {
        match field.source {
            Source::Test => self.tests[field.index].clone(),
            Source::Trial if self.is_nonlinear => format!("trial_{}", self.fields[field.index]),
            Source::Trial | Source::Unknown | Source::Lagged => self.fields[field.index].clone(),
            Source::Function(function) => self.functions[function].clone(),
            Source::Given(given) => self.givens[given].clone(),
        }
    }

    /// Such as `u_x`, for a component of the trial function or the unknown.
    pub(super) fn name_of_component(&self, field: &Field) -> String {
        let axes = indices(field.component, field.element.rank, self.dimension);
        self.fields[field.index].clone() + &axes.replace('.', "_")
    }

    fn field(&self, field: &Field, side: &str) -> String {
        let mut text = self.name_of(field);
        let axes = field.derivative.axes();
        axes.iter().for_each(|_| text = format!("grad({text})"));
        text += side;
        text += &indices(field.component, field.element.rank, self.dimension);
        axes.into_iter().fold(text, |text, axis| format!("{text}.{}", AXES[axis]))
    }
}

/// `.x.y` for that component of a tensor of `rank`.
fn indices(component: usize, rank: usize, dimension: usize) -> String {
    let axis = |place: usize| AXES[component / dimension.pow(place as u32) % dimension];
    (0..rank).rev().map(|place| format!(".{}", axis(place))).collect()
}

/// The names of some expressions, which are then written once and referred to.
pub(super) struct Labels {
    /// Such as `u_x`.
    components: Vec<String>,
    names: HashMap<Id, Label>,
}

struct Label {
    name: String,
    /// The expression with its sign.
    id: Id,
}

impl Labels {
    pub(super) fn new(components: &[String]) -> Self {
        Self { components: components.to_vec(), names: HashMap::new() }
    }

    fn add(&mut self, name: String, id: Id) {
        self.names.entry(id.unsigned()).or_insert(Label { name, id });
    }

    /// Names one expression for each component.
    pub(super) fn each(&mut self, what: &str, ids: &[Id]) {
        for (number, &id) in ids.iter().enumerate() {
            self.add(format!("{what}_{}", self.components[number]), id);
        }
    }

    /// Names one for each pair of components.
    pub(super) fn pairs(&mut self, what: &str, matrix: &Tensor) {
        for row in 0..self.components.len() {
            let what = format!("{what}_{}", self.components[row]);
            self.each(&what, &matrix.component(row).entries);
        }
    }
}

/// How tightly a text holds together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Binding {
    Loose,
    Sum,
    Product,
    Atom,
}

#[derive(Clone)]
struct Text {
    text: String,
    binding: Binding,
    /// Whether `text` stands for the negative of the node, or the opposite condition.
    is_negated: bool,
}

/// Writes the expressions of one measure.
pub(super) struct Writer<'a> {
    graph: &'a Graph,
    vocabulary: &'a Vocabulary,
    sides: &'static [&'static str],
    texts: HashMap<Id, Text>,
    /// The `let` statements that the expressions refer to.
    pub bindings: Vec<String>,
}

/// The names of a measure's indices, if it has two.
pub(super) fn indices_of(measure: Measure) -> &'static [&'static str] {
    match measure.facts().sides {
        mmfem_element::Sides::One => &[],
        mmfem_element::Sides::Neighbours => &["a", "b"],
        mmfem_element::Sides::UpperLower | mmfem_element::Sides::LowerUpper => &["i", "j"],
    }
}

impl<'a> Writer<'a> {
    /// Prepares to write `roots`.
    pub(super) fn new(
        graph: &'a Graph,
        vocabulary: &'a Vocabulary,
        measure: Measure,
        labels: &Labels,
        roots: &[Id],
    ) -> Self {
        let sides = indices_of(measure);
        let mut writer = Self { graph, vocabulary, sides, texts: HashMap::new(), bindings: Vec::new() };
        let nodes = graph.reachable(roots);
        let mut uses = HashMap::<Id, usize>::new();
        for operand in nodes.iter().flat_map(|&id| graph.node(id).operands()).chain(roots.iter().copied()) {
            *uses.entry(operand.unsigned()).or_default() += 1;
        }
        for id in nodes {
            let text = writer.text_of(id);
            let is_leaf = graph.node(id).operands().is_empty();
            let is_worth_a_name = !is_leaf && uses[&id] > 1 && text.text.len() > SHORT;
            writer.texts.insert(id, text);
            match labels.names.get(&id).filter(|_| !is_leaf) {
                Some(label) => writer.bind(label.name.clone(), label.id),
                None if is_worth_a_name => writer.bind(format!("t{}", writer.bindings.len()), id),
                None => {}
            }
        }
        writer
    }

    fn bind(&mut self, name: String, id: Id) {
        self.bindings.push(format!("let {name} = {};", self.number(id, Binding::Loose)));
        self.texts
            .insert(id.unsigned(), Text { text: name, binding: Binding::Atom, is_negated: id.is_negated() });
    }

    /// The text of one of the roots.
    pub(super) fn root(&self, id: Id) -> String {
        self.number(id, Binding::Loose)
    }

    fn is_negated(&self, id: Id) -> bool {
        self.texts[&id.unsigned()].is_negated != id.is_negated()
    }

    /// The text of `id` or of its negative, in a place that needs the binding `least`.
    fn unsigned(&self, id: Id, least: Binding) -> String {
        let Text { text, binding, .. } = &self.texts[&id.unsigned()];
        if *binding < least { format!("({text})") } else { text.clone() }
    }

    fn number(&self, id: Id, least: Binding) -> String {
        if self.is_negated(id) {
            format!("-{}", self.unsigned(id, Binding::Product))
        } else {
            self.unsigned(id, least)
        }
    }

    fn condition(&self, id: Id) -> String {
        if self.is_negated(id) {
            format!("!{}", self.unsigned(id, Binding::Atom))
        } else {
            self.unsigned(id, Binding::Loose)
        }
    }

    /// `jump(w)`, if `a + b` is that.
    fn as_jump(&self, a: Id, b: Id) -> Option<Text> {
        let (Node::Terminal(Terminal::Field(first)), Node::Terminal(Terminal::Field(second))) =
            (self.graph.node(a), self.graph.node(b))
        else {
            return None;
        };
        (a.is_negated() != b.is_negated() && Field { side: first.side, ..second } == first).then(|| Text {
            text: format!("jump({})", self.vocabulary.field(&first, "")),
            binding: Binding::Atom,
            is_negated: a.is_negated() == (first.side.slot() == 0),
        })
    }

    fn product(&self, a: Id, b: Id) -> Text {
        let is_reciprocal = |id: Id| self.texts[&id.unsigned()].text.starts_with("1 / ");
        let [a, b] = if is_reciprocal(a) { [b, a] } else { [a, b] };
        let first = self.unsigned(a, Binding::Product);
        let second = self.unsigned(b, Binding::Product);
        let text = match second.strip_prefix("1 / ") {
            Some(divisor) => format!("{first} / {divisor}"),
            None => format!("{first} * {second}"),
        };
        Text { text, binding: Binding::Product, is_negated: self.is_negated(a) != self.is_negated(b) }
    }

    fn sum(&self, a: Id, b: Id) -> Text {
        let [a, b] = if self.is_negated(a) { [b, a] } else { [a, b] };
        let first = self.unsigned(a, Binding::Sum);
        let text = if self.is_negated(a) == self.is_negated(b) {
            format!("{first} + {}", self.unsigned(b, Binding::Sum))
        } else {
            format!("{first} - {}", self.unsigned(b, Binding::Product))
        };
        Text { text, binding: Binding::Sum, is_negated: self.is_negated(a) }
    }

    fn text_of(&self, id: Id) -> Text {
        let plain = |text, binding| Text { text, binding, is_negated: false };
        let loose = |id| self.number(id, Binding::Loose);
        let infix = |a, sign, b| {
            plain(
                format!("{} {sign} {}", self.number(a, Binding::Sum), self.number(b, Binding::Sum)),
                Binding::Loose,
            )
        };
        match self.graph.node(id) {
            Node::Number(bits) => {
                plain(format!("{:?}", f64::from_bits(bits)).trim_end_matches(".0").to_owned(), Binding::Atom)
            }
            Node::Terminal(terminal) => plain(self.vocabulary.terminal(terminal, self.sides), Binding::Atom),
            Node::Add(a, b) => self.as_jump(a, b).unwrap_or_else(|| self.sum(a, b)),
            Node::Mul(a, b) => self.product(a, b),
            Node::Unary(Unary::Recip, a) => Text {
                text: format!("1 / {}", self.unsigned(a, Binding::Atom)),
                binding: Binding::Product,
                is_negated: self.is_negated(a),
            },
            Node::Unary(function, a) => {
                plain(format!("{}({})", function.method().0, loose(a)), Binding::Atom)
            }
            Node::Binary(Binary::Pow, a, b) => {
                plain(format!("pow({}, {})", loose(a), loose(b)), Binding::Atom)
            }
            Node::Binary(Binary::Atan2, a, b) => {
                plain(format!("atan2({}, {})", loose(a), loose(b)), Binding::Atom)
            }
            Node::Binary(Binary::Less, a, b) => infix(a, "<", b),
            Node::Binary(Binary::LessOrEqual, a, b) => infix(a, "<=", b),
            Node::Binary(Binary::Equal, a, b) => infix(a, "==", b),
            Node::Binary(Binary::OrderAbove, a, b) => infix(a, ">", b),
            Node::Binary(Binary::And, a, b) => {
                plain(format!("{} && {}", self.condition(a), self.condition(b)), Binding::Loose)
            }
            Node::Select(condition, a, b) => match self.graph.as_extremum(id) {
                Some((name, [a, b])) => plain(format!("{name}({}, {})", loose(a), loose(b)), Binding::Atom),
                None => {
                    let text = format!(
                        "if {} {{ {} }} else {{ {} }}",
                        self.condition(condition),
                        loose(a),
                        loose(b)
                    );
                    plain(text, Binding::Loose)
                }
            },
            Node::Total(_) => unreachable!("only planning makes totals"),
        }
    }
}
