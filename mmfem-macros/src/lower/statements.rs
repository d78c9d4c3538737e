//! Goes through a form's statements: binds its names, and evaluates its definitions.

use mmfem_element::{Element, ElementType, Family, Shape};
use syn::{Expr, Ident};

use super::lowered::{Elements, Lowered};
use super::state::Lowering;
use super::value::{Quantity, Scope, Uses, Value};
use crate::check::{Declaration, DeclaredElement, Kind, Signature};
use crate::diagnostics::{Errors, Outcome, Reported};
use crate::graph::{Derivative, Field, Graph, Side, Source, Terminal};
use crate::parse::{Content, Role, Statement};

pub(crate) fn lower<'a>(
    signature: &'a Signature<'a>,
    shape: Shape,
    degree: Option<usize>,
    graph: &mut Graph,
    errors: &mut Errors,
) -> Lowered {
    let declarations = &signature.declarations;
    let mut lowering = Lowering {
        graph,
        errors,
        dimension: shape.dimension(),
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
    let mut elements = lowering.declare(shape, &mut scope);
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
            let value = lowering.argument(expression, &scope);
            sums.push(lowering.definition(*role, value));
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
    fn declare(&mut self, shape: Shape, scope: &mut Scope<'a>) -> Elements {
        let mut elements = Elements { shape, test: Vec::new(), trial: Vec::new(), functions: Vec::new() };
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
        let mut givens = 0..;
        for Declaration { name, kind, .. } in self.declarations {
            if let Ok(Kind::Given { rank, is_mesh_velocity }) = *kind {
                // A mesh moves its straight cells affinely.
                let degree = if is_mesh_velocity { 1 } else { elements.highest_degree() + 1 };
                let value = self.field(
                    name,
                    Source::Given(next(&mut givens)),
                    0,
                    Element { family: Family::Lagrange, degree, rank },
                );
                scope.declare(name, Ok(value));
            }
        }
        elements
    }

    fn element(
        &mut self,
        name: &'a Ident,
        source: Source,
        declared: DeclaredElement<'a>,
        list: &mut Vec<Element>,
        scope: &Scope<'a>,
    ) -> Outcome<Value<'a>> {
        let element = match declared.degree {
            Some(degree) => self.of_degree(declared.element_type, degree, scope)?,
            None => declared.element_type.of_degree(0),
        };
        let index = if matches!(source, Source::Function(_)) { 0 } else { list.len() };
        list.push(element);
        Ok(self.field(name, source, index, element))
    }

    fn of_degree(
        &mut self,
        element_type: ElementType,
        written: &'a Expr,
        scope: &Scope<'a>,
    ) -> Outcome<Element> {
        let value = self.evaluate(written, scope)?;
        let degree = self.whole_number(value, written, "a degree")?;
        let element = element_type.of_degree(degree);
        if element.supported_degrees().contains(&degree) {
            return Ok(element);
        }
        let (lowest, highest) = element.supported_degrees().into_inner();
        let message = format!(
            "this degree comes to {degree}, but those of `{}` run from {lowest} to {highest}",
            element.name()
        );
        self.errors.fail(written, message)
    }

    fn field(&mut self, name: &'a Ident, source: Source, index: usize, element: Element) -> Value<'a> {
        let field = |component| {
            Terminal::Field(Field {
                source,
                side: Side::Open,
                index,
                component,
                element,
                derivative: Derivative::default(),
            })
        };
        let uses = Uses {
            test: (source == Source::Test).then_some(name),
            trial: (source == Source::Trial).then_some(name),
            unknown: source == Source::Unknown,
            open: if element.is_global() { Vec::new() } else { vec![name] },
            ..Uses::default()
        };
        Value::Quantity(Quantity { tensor: self.terminals(element.rank, field), uses, site: name })
    }
}

fn next(counter: &mut std::ops::RangeFrom<usize>) -> usize {
    counter.start += 1;
    counter.start - 1
}
