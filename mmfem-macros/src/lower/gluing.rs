//! `glued` and `glued_to`. They only mark terms; the pass `glue` derives the rest from the whole definition.

use mmfem_element::Measure;

use super::lowered::{Gluing, Prescribed};
use super::state::Lowering;
use super::value::{Argument, Quantity, Term, Value, is_plain_zero};
use crate::diagnostics::{Outcome, Site};
use crate::graph::{Field, Id, Source, Terminal};
use crate::parse::Role;
use crate::tensor::Tensor;

impl<'a> Lowering<'a, '_> {
    /// `glued(integrals)` or `glued(integrals, strength)`
    pub(super) fn glued(&mut self, mut arguments: Vec<Argument<'a>>, site: Site<'a>) -> Outcome<Value<'a>> {
        let strength = self.strength(&mut arguments, 1, "`glued`", site)?;
        let mut terms = self.integrals(arguments.remove(0))?;
        for term in terms.iter_mut().filter(|term| term.domain.measure == Measure::Visible) {
            term.gluing = Some(Gluing::Volume { strength });
        }
        if terms.iter().all(|term| term.domain.measure != Measure::Visible) {
            return self.errors.fail(site, "there is nothing to glue: pass the integrals over `dx_visible`");
        }
        Ok(Value::Integrals(terms))
    }

    /// `glued_to(field, value, boundary)`, with an optional strength
    pub(super) fn glued_to(
        &mut self,
        mut arguments: Vec<Argument<'a>>,
        site: Site<'a>,
    ) -> Outcome<Value<'a>> {
        let strength = self.strength(&mut arguments, 3, "`glued_to`", site)?;
        let boundary = self.boundary(arguments.remove(2));
        let operands = self.quantities(arguments)?;
        let (field, value) = (&operands[0], &operands[1]);
        if !(value.tensor.rank() == 0 && is_plain_zero(value)) {
            self.same_shape(field, value, "the first argument")?;
        }
        if value.uses.test.is_some()
            || self.graph.terminals(&value.tensor.entries).iter().any(Terminal::is_local_unknown)
        {
            return self.errors.fail(
                value.site,
                "this value must be known or global: use a `given`, a `constant` or a `Global` field",
            );
        }
        if field.uses.test.is_some() || !(field.uses.trial.is_some() || field.uses.unknown) {
            return self
                .errors
                .fail(field.site, "expected the trial function or the unknown, or a component of it");
        }
        let mut wall = boundary?;
        let both = Tensor::from_fn(vec![2 * field.tensor.entries.len()], |k| {
            let tensor = if k % 2 == 0 { &field.tensor } else { &value.tensor };
            tensor.entries[k / 2 % tensor.entries.len()]
        });
        wall.integrand = Quantity { tensor: both, uses: field.uses.union(&value.uses), site };
        let bound = self.bind_sides(&wall)?.entries;
        let is_known = value.uses.trial.is_none() && !value.uses.unknown;
        let condition = |pair: &[Id]| match is_known {
            true => Prescribed { what: pair[0], value: pair[1] },
            false => Prescribed { what: self.graph.add(pair[0], -pair[1]), value: Id::ZERO },
        };
        let prescribed = bound.chunks(2).map(condition).collect();
        wall.integrand = Quantity { tensor: Tensor::scalar(Id::ZERO), uses: Default::default(), site };
        wall.gluing = Some(Gluing::Wall { prescribed, strength });
        Ok(Value::Integrals(vec![wall]))
    }

    fn boundary(&mut self, argument: Argument<'a>) -> Outcome<Term<'a>> {
        let site = argument.1;
        let is_measure = matches!(argument.0, Ok(Value::Measure(_) | Value::Integrals(_)) | Err(_));
        let mut terms = if is_measure { self.integrals(argument)? } else { Vec::new() };
        match &terms[..] {
            [term]
                if term.domain.measure == Measure::Boundary && term.integrand.tensor.entries == [Id::ONE] =>
            {
                Ok(terms.remove(0))
            }
            _ => self
                .errors
                .fail(site, "expected `ds_boundary` or a part of it, such as `ds_boundary.marked(wall)`"),
        }
    }

    /// Takes the optional factor that follows the `required` arguments.
    fn strength(
        &mut self,
        arguments: &mut Vec<Argument<'a>>,
        required: usize,
        name: &str,
        site: Site<'a>,
    ) -> Outcome<Id> {
        if arguments.len() != required + 1 {
            return self.check_count(name, required, arguments.len(), site).map(|()| Id::ONE);
        }
        let Quantity { tensor, site, .. } = self.quantity(arguments.remove(required))?;
        let is_constant = |terminal: &Terminal| matches!(terminal, Terminal::Constant(_));
        if tensor.rank() > 0
            || !self.graph.terminals(&tensor.entries).iter().all(is_constant)
            || self.graph.as_number(tensor.entries[0]).is_some_and(|number| number < 1.0)
        {
            return self.errors.fail(site, "the strength must be a number from 1 up, or a scalar `constant`");
        }
        Ok(tensor.entries[0])
    }

    /// Checks that what was asked of `term` can be done in a definition of this `role`.
    pub(super) fn check_gluing(&mut self, role: Role, term: &Term<'a>) -> Outcome<()> {
        match (&term.gluing, role) {
            (Some(Gluing::Wall { .. }), Role::Linear | Role::Functional) => self.errors.fail(
                term.integrand.site,
                "`glued_to` belongs in `bilinear`, `residual` or `energy`: it adds its values to `linear` itself",
            ),
            (Some(Gluing::Volume { .. }), _) if role != Role::Functional => self.check_order(&term.integrand),
            _ => Ok(()),
        }
    }

    fn check_order(&mut self, integrand: &Quantity<'a>) -> Outcome<()> {
        // The test function of an energy takes the place of the unknown.
        let tested = if integrand.uses.test.is_some() { Source::Test } else { Source::Unknown };
        let is_too_high = |terminal: &Terminal| match terminal {
            Terminal::Field(Field { source, derivative, .. }) => *source == tested && derivative.order() > 1,
            _ => false,
        };
        if !self.graph.terminals(&integrand.tensor.entries).iter().any(is_too_high) {
            return Ok(());
        }
        let remedy = "split the equation into two of second order, or, if this term only stabilises, add it outside `glued`";
        self.errors.fail(
            integrand.site,
            format!("second derivatives of the test function cannot be glued: {remedy}"),
        )
    }
}
