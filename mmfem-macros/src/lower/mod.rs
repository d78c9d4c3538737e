//! Evaluates a form's statements for one cell and degree, which leaves scalar integrands.
//!
//! Bindings, closures and tensors end here. So do all mistakes of shape, linearity and sides.

mod algebra;
mod builtins;
mod evaluate;
mod integrals;
mod operators;
mod sides;
mod value;

use mmfem_element::MAX_DEGREE;
use syn::Ident;

pub(crate) use self::integrals::{Domain, Integrand, Measure};
use self::sides::Label;
use self::value::{Quantity, Scope, Uses, Value};
use crate::check::{Declaration, ElementType, Kind, Signature};
use crate::diagnostics::{Errors, Outcome, Reported};
use crate::graph::{Derivative, Field, Graph, Side, Source, Terminal};
use crate::parse::{Content, Role, Statement};
use crate::tensor::Tensor;

/// What stands in for the highest element degree in a form without elements.
const DEFAULT_DEGREE: usize = 2;

/// The Lagrange element of one field.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Element {
    pub degree: usize,
    pub rank: usize,
}

/// The cell and elements of one variant.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Elements {
    pub dimension: usize,
    pub test: Vec<Element>,
    /// Those of the trial function, or of the unknown.
    pub trial: Vec<Element>,
    pub functions: Vec<Element>,
}

impl Elements {
    pub(crate) fn highest_degree(&self) -> usize {
        let all = self.test.iter().chain(&self.trial).chain(&self.functions);
        all.map(|element| element.degree).max().unwrap_or(DEFAULT_DEGREE)
    }
}

/// A form or functional as a sum of integrals.
pub(crate) struct Sum {
    pub role: Role,
    pub rank: usize,
    pub uses_unknown: bool,
    pub integrands: Vec<Integrand>,
}

/// One variant: an entry for each of the signature's definitions.
pub(crate) struct Lowered {
    pub elements: Elements,
    pub sums: Vec<Outcome<Sum>>,
}

struct Lowering<'a, 'b> {
    graph: &'b mut Graph,
    errors: &'b mut Errors,
    dimension: usize,
    labels: Vec<Label>,
    /// The declared names, for the message about a subform that mentions one.
    declarations: &'a [Declaration<'a>],
    steps: usize,
    depth: usize,
    abandoned: bool,
}

pub(crate) fn lower<'a>(
    signature: &'a Signature<'a>,
    dimension: usize,
    degree: Option<usize>,
    graph: &mut Graph,
    errors: &mut Errors,
) -> Lowered {
    let declarations = &signature.declarations;
    let mut lowering = Lowering {
        graph,
        errors,
        dimension,
        labels: Vec::new(),
        declarations,
        steps: 0,
        depth: 0,
        abandoned: false,
    };
    let mut scope = Scope::default();
    if let Some(((name, _), degree)) = signature.degrees.as_ref().zip(degree) {
        scope.declare(name, Ok(lowering.number(degree as f64, *name)));
    }
    let mut elements = lowering.declare(&mut scope);
    if let Some(energy) = signature.defines(Role::Energy) {
        if !elements.test.is_empty() && elements.test != elements.trial && lowering.errors.is_empty() {
            let message = "an energy is tested with the elements of the unknown: leave out `test`";
            lowering.errors.report(signature.declares("test").unwrap_or(energy), message);
        }
        elements.test.clone_from(&elements.trial);
    }
    let mut sums = Vec::new();
    for statement in &signature.form.statements {
        lowering.bind(statement, &mut scope);
        if let Content::Definition(role, name, expression) = &statement.content
            && signature.definitions.iter().any(|definition| std::ptr::eq(definition.name, name))
        {
            sums.push(lowering.definition(*role, expression, &scope));
        }
    }
    Lowered { elements, sums }
}

impl<'a> Lowering<'a, '_> {
    fn bind(&mut self, statement: &'a Statement, scope: &mut Scope<'a>) {
        match &statement.content {
            Content::Let(name, expression) => {
                let value = self.defined(expression, scope);
                scope.bind(name, value);
            }
            Content::Use { name, statements, .. } => {
                let mut own = Scope::default();
                statements.iter().for_each(|statement| self.bind(statement, &mut own));
                scope.bind(name, own.innermost().unwrap_or(Err(Reported)));
            }
            _ => {}
        }
    }

    /// Binds the declared names. Sampled givens come last, as their degree follows the elements'.
    fn declare(&mut self, scope: &mut Scope<'a>) -> Elements {
        let mut elements = Elements { dimension: self.dimension, ..Elements::default() };
        let outer = scope.clone();
        let (mut constants, mut markers) = (0.., 0..);
        for Declaration { name, kind, .. } in self.declarations {
            let function = Source::Function(elements.functions.len());
            let value = match *kind {
                Ok(Kind::Test(of)) => self.element(name, Source::Test, of, &mut elements.test, &outer),
                Ok(Kind::Trial(of)) => self.element(name, Source::Trial, of, &mut elements.trial, &outer),
                Ok(Kind::Unknown(of)) => self.element(name, Source::Unknown, of, &mut elements.trial, &outer),
                Ok(Kind::Function(of)) => self.element(name, function, of, &mut elements.functions, &outer),
                Ok(Kind::Constant { rank }) => {
                    let tensor = self.terminals(rank, |_| Terminal::Constant(next(&mut constants)));
                    Ok(Value::Quantity(Quantity { tensor, uses: Uses::default(), site: name }))
                }
                Ok(Kind::Marker) => Ok(Value::Marker(next(&mut markers))),
                Ok(Kind::Given { .. }) => continue,
                Err(reported) => Err(reported),
            };
            scope.declare(name, value);
        }
        let (degree, mut givens) = (elements.highest_degree() + 1, 0..);
        for Declaration { name, kind, .. } in self.declarations {
            if let Ok(Kind::Given { rank }) = *kind {
                let value = self.field(name, Source::Given(next(&mut givens)), 0, Element { degree, rank });
                scope.declare(name, Ok(value));
            }
        }
        elements
    }

    fn element(
        &mut self,
        name: &'a Ident,
        source: Source,
        declared: ElementType<'a>,
        list: &mut Vec<Element>,
        scope: &Scope<'a>,
    ) -> Outcome<Value<'a>> {
        let value = self.evaluate(declared.degree, scope)?;
        let degree = self.whole_number(value, declared.degree, "a degree")?;
        if !(1..=MAX_DEGREE).contains(&degree) {
            let message = format!("this degree comes to {degree}, but degrees run from 1 to {MAX_DEGREE}");
            return self.errors.fail(declared.degree, message);
        }
        let index = if matches!(source, Source::Function(_)) { 0 } else { list.len() };
        let element = Element { degree, rank: declared.rank };
        list.push(element);
        Ok(self.field(name, source, index, element))
    }

    fn field(&mut self, name: &'a Ident, source: Source, index: usize, element: Element) -> Value<'a> {
        let (side, degree, derivative) = (Side::Open, element.degree, Derivative::default());
        let field = |component| Terminal::Field(Field { source, side, index, component, degree, derivative });
        let uses = Uses {
            test: (source == Source::Test).then_some(name),
            trial: (source == Source::Trial).then_some(name),
            unknown: source == Source::Unknown,
            open: vec![name],
            ..Uses::default()
        };
        Value::Quantity(Quantity { tensor: self.terminals(element.rank, field), uses, site: name })
    }

    fn terminals(&mut self, rank: usize, mut terminal: impl FnMut(usize) -> Terminal) -> Tensor {
        Tensor::from_fn(vec![self.dimension; rank], |component| self.graph.terminal(terminal(component)))
    }
}

fn next(counter: &mut std::ops::RangeFrom<usize>) -> usize {
    counter.start += 1;
    counter.start - 1
}
