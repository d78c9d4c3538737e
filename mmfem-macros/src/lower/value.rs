//! What expressions evaluate to at compile time, and the scopes that name them.

use std::rc::Rc;

use mmfem_element::Measure;
use syn::{ExprClosure, Ident};

use super::lowered::{Domain, Gluing};
use super::names::Builtin;
use crate::diagnostics::{Outcome, Site};
use crate::graph::Id;
use crate::tensor::Tensor;

#[derive(Clone)]
pub(super) enum Value<'a> {
    Quantity(Quantity<'a>),
    Condition(Id, Uses<'a>),
    /// A measure that has not been given its part indices.
    Measure(Measure),
    Integrals(Vec<Term<'a>>),
    Marker(usize),
    Closure(&'a ExprClosure, Scope<'a>),
    Builtin(Builtin),
    /// A name that nothing defines. It can serve as a part index, and is an error anywhere else.
    Name(&'a Ident, Scope<'a>),
}

/// An evaluated argument, with the expression that it came from.
pub(super) type Argument<'a> = (Outcome<Value<'a>>, Site<'a>);

/// One integral as it was written. A measure alone is the integral of 1.
#[derive(Clone)]
pub(super) struct Term<'a> {
    pub integrand: Quantity<'a>,
    pub domain: Domain,
    /// The part index of each side, if the measure has any.
    pub labels: Vec<usize>,
    pub gluing: Option<Gluing>,
}

/// A scalar, vector or tensor.
#[derive(Clone)]
pub(super) struct Quantity<'a> {
    pub tensor: Tensor,
    pub uses: Uses<'a>,
    /// The expression that gave it.
    pub site: Site<'a>,
}

/// A zero that was written as such, and so fits any shape and any arguments.
pub(super) fn is_plain_zero(quantity: &Quantity<'_>) -> bool {
    quantity.tensor.is_zero() && quantity.uses.test.is_none() && quantity.uses.trial.is_none()
}

/// Where an expression uses the things that later checks are about. The graph has no spans, and it
/// forgets what cancels for one degree alone.
#[derive(Clone, Default)]
pub(super) struct Uses<'a> {
    pub test: Option<Site<'a>>,
    pub trial: Option<Site<'a>>,
    pub unknown: bool,
    pub normal: Option<Site<'a>>,
    pub facet_measure: Option<Site<'a>>,
    /// A `jump` or `avg`.
    pub both_sides: Option<Site<'a>>,
    /// The names of two-valued quantities with no side chosen.
    pub open: Vec<Site<'a>>,
    /// The part indices in brackets.
    pub labels: Vec<(usize, Site<'a>)>,
}

impl<'a> Uses<'a> {
    pub(super) fn union(&self, other: &Uses<'a>) -> Uses<'a> {
        let mut union = self.clone();
        union.test = self.test.or(other.test);
        union.trial = self.trial.or(other.trial);
        union.unknown |= other.unknown;
        union.normal = self.normal.or(other.normal);
        union.facet_measure = self.facet_measure.or(other.facet_measure);
        union.both_sides = self.both_sides.or(other.both_sides);
        let is_new = |site: &&Site<'a>| self.open.iter().all(|known| !std::ptr::addr_eq(*known, **site));
        union.open.extend(other.open.iter().filter(is_new));
        union
            .labels
            .extend(other.labels.iter().filter(|new| self.labels.iter().all(|known| known.0 != new.0)));
        union
    }

    /// The test and the trial function, each with the word for it.
    pub(super) fn arguments(&self) -> [(&'static str, Option<Site<'a>>); 2] {
        [("test", self.test), ("trial", self.trial)]
    }

    /// The uses of a declared name, moved to one of its mentions.
    fn at(&self, site: Site<'a>) -> Uses<'a> {
        Uses {
            test: self.test.and(Some(site)),
            trial: self.trial.and(Some(site)),
            open: self.open.iter().map(|_| site).collect(),
            ..self.clone()
        }
    }
}

/// The names in reach, innermost first.
#[derive(Clone, Default)]
pub(super) struct Scope<'a>(Option<Rc<Binding<'a>>>);

struct Binding<'a> {
    name: String,
    value: Outcome<Value<'a>>,
    is_declaration: bool,
    outer: Scope<'a>,
}

impl<'a> Scope<'a> {
    pub(super) fn bind(&mut self, name: &Ident, value: Outcome<Value<'a>>) {
        self.push(name, value, false);
    }

    pub(super) fn declare(&mut self, name: &Ident, value: Outcome<Value<'a>>) {
        self.push(name, value, true);
    }

    fn push(&mut self, name: &Ident, value: Outcome<Value<'a>>, is_declaration: bool) {
        let outer = std::mem::take(self);
        self.0 = Some(Rc::new(Binding { name: name.to_string(), value, is_declaration, outer }));
    }

    fn bindings(&self) -> impl Iterator<Item = &Binding<'a>> {
        std::iter::successors(self.0.as_deref(), |binding| binding.outer.0.as_deref())
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.bindings().map(|binding| binding.name.as_str())
    }

    /// The value of the name that was bound last.
    pub(super) fn innermost(&self) -> Option<Outcome<Value<'a>>> {
        self.bindings().next().map(|binding| binding.value.clone())
    }

    pub(super) fn get(&self, name: &'a Ident) -> Option<Outcome<Value<'a>>> {
        let text = name.to_string();
        let binding = self.bindings().find(|binding| binding.name == text)?;
        Some(match &binding.value {
            Ok(Value::Quantity(Quantity { tensor, uses, .. })) if binding.is_declaration => {
                Ok(Value::Quantity(Quantity { tensor: tensor.clone(), uses: uses.at(name), site: name }))
            }
            value => value.clone(),
        })
    }
}
