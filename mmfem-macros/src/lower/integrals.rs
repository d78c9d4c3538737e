//! Measures, sums of integrals, and what each kind of definition demands of its terms.

use mmfem_element::{MAX_RULE_DEGREE, Measure, Sides};
use syn::Ident;

use super::lowered::{Domain, Gluing, Integrand, Origin, Sum, Wall};
use super::state::{Label, Lowering};
use super::value::{Argument, Quantity, Term, Uses, Value, is_plain_zero};
use crate::diagnostics::{Outcome, Site};
use crate::graph::Id;
use crate::parse::Role;
use crate::tensor::Tensor;

const MAX_TERMS: usize = 1000;

impl<'a> Lowering<'a, '_> {
    pub(super) fn integrals(&mut self, (value, site): Argument<'a>) -> Outcome<Vec<Term<'a>>> {
        match value? {
            Value::Integrals(terms) => Ok(terms),
            Value::Measure(measure) => Ok(vec![self.unit_term(measure, Vec::new(), site)?]),
            Value::Quantity(quantity) if is_plain_zero(&quantity) => Ok(Vec::new()),
            Value::Quantity(_) => {
                let remedy = "multiply it by one such as `dx_visible`, with parentheses around a sum";
                self.errors.fail(site, format!("this term has no measure: {remedy}"))
            }
            other => self.expected("an integral", &other, site),
        }
    }

    pub(super) fn join(&mut self, terms: Vec<Term<'a>>, site: Site<'a>) -> Outcome<Value<'a>> {
        if terms.len() > MAX_TERMS {
            self.abandoned = true;
            return self
                .errors
                .fail(site, format!("more than {MAX_TERMS} integrals: add integrands under one measure"));
        }
        Ok(Value::Integrals(terms))
    }

    /// `dS_interface(i, j)`
    pub(super) fn indexed_measure(
        &mut self,
        measure: Measure,
        indices: Vec<Argument<'a>>,
        site: Site<'a>,
    ) -> Outcome<Value<'a>> {
        let labels: Vec<_> = indices.into_iter().map(|index| self.label(index)).collect();
        let labels = labels.into_iter().collect::<Outcome<_>>()?;
        Ok(Value::Integrals(vec![self.unit_term(measure, labels, site)?]))
    }

    fn unit_term(&mut self, measure: Measure, labels: Vec<usize>, site: Site<'a>) -> Outcome<Term<'a>> {
        let name = measure.name();
        match (measure.sides(), labels.as_slice()) {
            (1, [] | [_]) => {}
            (1, _) => {
                return self.errors.fail(site, format!("`{name}` has one side: give it at most one index"));
            }
            (_, [i, j]) if i != j => {}
            _ => {
                return self
                    .errors
                    .fail(site, format!("`{name}` needs two different indices: write `{name}(i, j)`"));
            }
        }
        let parts = [0, 1].map(|side| match labels.get(side).map(|&label| &self.labels[label]) {
            Some(Label::Part(part)) => Some(*part),
            _ => None,
        });
        let (upper, lower, rule) = match measure.facts().sides {
            Sides::UpperLower => (parts[0], parts[1], "the upper part comes first, so j < i"),
            Sides::LowerUpper => (parts[1], parts[0], "the lower part comes first, so i < j"),
            Sides::Neighbours if parts != [None; 2] => {
                let remedy = format!("name them, and pick a part with `{name}(a, b).part(…)`");
                return self.errors.fail(
                    site,
                    format!("the indices of `{name}` stand for two cells of one part: {remedy}"),
                );
            }
            Sides::One | Sides::Neighbours => (None, None, ""),
        };
        if upper.is_some_and(|upper| upper <= lower.unwrap_or(0)) {
            return self.errors.fail(site, format!("this measure is empty: in `{name}(i, j)` {rule}"));
        }
        let integrand = Quantity { tensor: Tensor::scalar(Id::ONE), uses: Uses::default(), site };
        let domain = Domain { measure, parts, marker: None, degree: None, origin: Origin::User };
        Ok(Term { integrand, domain, labels, gluing: None })
    }

    /// `.marked(wall)`, `.degree(4)` and `.part(1)`. The first argument is the receiver.
    pub(super) fn with_option(
        &mut self,
        option: &'a Ident,
        mut arguments: Vec<Argument<'a>>,
        site: Site<'a>,
    ) -> Outcome<Value<'a>> {
        let receiver = arguments.remove(0);
        if let Ok(Value::Quantity(_)) = receiver.0 {
            return self
                .errors
                .fail(option, format!("`{option}` belongs on a measure, as in `dx_visible.{option}(…)`"));
        }
        let terms = self.integrals(receiver);
        self.check_count(&format!("`{option}`"), 1, arguments.len(), site)?;
        let (argument, place) = arguments.remove(0);
        let is_degree = option == "degree";
        let setting = match argument? {
            value if is_degree => self.whole_number(value, place, "a quadrature degree")?,
            value if option == "part" => self.whole_number(value, place, "a part")?,
            Value::Marker(marker) => marker,
            Value::Name(name, _) => {
                return self
                    .errors
                    .fail(name, format!("unknown marker `{name}`: declare it with `marker {name};`"));
            }
            _ => {
                return self
                    .errors
                    .fail(place, "markers are chosen at run time: declare `marker wall;` and name it here");
            }
        };
        if is_degree && setting > MAX_RULE_DEGREE {
            return self.errors.fail(place, format!("quadrature degrees go up to {MAX_RULE_DEGREE}"));
        }
        let mut terms = terms?;
        for Term { domain, .. } in &mut terms {
            let earlier = if is_degree {
                domain.degree.replace(setting)
            } else if option == "marked" {
                domain.marker.replace(setting)
            } else if domain.measure.facts().sides == Sides::Neighbours {
                std::mem::replace(&mut domain.parts, [Some(setting); 2])[0]
            } else {
                let name = domain.measure.name();
                return self
                    .errors
                    .fail(option, format!("the indices of `{name}` are parts: write the number there"));
            };
            if earlier.is_some() {
                return self.errors.fail(option, format!("this measure has `{option}` already: keep one"));
            }
        }
        Ok(Value::Integrals(terms))
    }

    /// An expression, as the integrand of a measure whose kernels take any points of a cell.
    fn pointwise(&mut self, argument: Argument<'a>) -> Outcome<Term<'a>> {
        if let Ok(Value::Integrals(_) | Value::Measure(_)) = argument.0 {
            return self
                .errors
                .fail(argument.1, "an expression has no measure: drop it, or make this a `functional`");
        }
        let integrand = self.quantity(argument)?;
        let uses = &integrand.uses;
        if let Some(site) = uses.test.or(uses.trial) {
            return self.errors.fail(
                site,
                "an expression cannot contain the test or trial function: use a `given` or an `unknown`",
            );
        }
        let side = uses.labels.first().map(|&(_, site)| site);
        if let Some(site) = uses.normal.or(uses.facet_measure).or(uses.both_sides).or(side) {
            return self
                .errors
                .fail(site, "an expression is evaluated inside cells, where there are no facets or sides");
        }
        let unit = self.unit_term(Measure::Cut, Vec::new(), integrand.site)?;
        Ok(Term { integrand, ..unit })
    }

    pub(super) fn definition(&mut self, role: Role, value: Argument<'a>) -> Outcome<Sum> {
        let terms =
            if role == Role::Expression { vec![self.pointwise(value)?] } else { self.integrals(value)? };
        let rank = terms.first().map_or(0, |term| term.integrand.tensor.rank());
        let uses_unknown = role == Role::Energy || terms.iter().any(|term| term.integrand.uses.unknown);
        let mut sum = Sum {
            role,
            rank,
            uses_unknown,
            integrands: Vec::new(),
            glued: Vec::new(),
            walls: Vec::new(),
            strength: Id::ONE,
        };
        let mut outcome = Ok(());
        for term in &terms {
            outcome = outcome.and(self.check_gluing(role, term));
            if let Some(Gluing::Wall { prescribed, strength }) = term.gluing.clone() {
                sum.walls.push(Wall { domain: term.domain, prescribed, strength });
                continue;
            }
            // Brackets that were meant for a component spoil the shape too, so sides come first.
            let tensor = self.bind_sides(term).and_then(|tensor| {
                self.check_shape(role, &term.integrand, &terms[0].integrand).map(|()| tensor)
            });
            match self.check_arguments(role, &term.integrand).and(tensor) {
                Ok(tensor) if outcome.is_ok() => self.add_term(&mut sum, term, tensor),
                Ok(_) => {}
                Err(reported) => outcome = Err(reported),
            }
        }
        outcome.map(|()| sum)
    }

    fn add_term(&mut self, sum: &mut Sum, term: &Term<'a>, tensor: Tensor) {
        if let Some(Gluing::Volume { strength }) = term.gluing {
            sum.strength = self.graph.max(sum.strength, strength);
            self.accumulate(&mut sum.glued, term.domain, tensor.clone());
        }
        self.accumulate(&mut sum.integrands, term.domain, tensor);
    }

    fn accumulate(&mut self, integrands: &mut Vec<Integrand>, domain: Domain, tensor: Tensor) {
        let Some(known) = integrands.iter_mut().find(|known| known.domain == domain) else {
            return integrands.push(Integrand { domain, components: tensor.entries });
        };
        for (sum, entry) in known.components.iter_mut().zip(tensor.entries) {
            *sum = self.graph.add(*sum, entry);
        }
    }

    fn check_shape(&mut self, role: Role, integrand: &Quantity<'a>, first: &Quantity<'a>) -> Outcome<()> {
        let (tensor, dimension) = (&integrand.tensor, self.dimension);
        let remedy = match role {
            Role::Functional | Role::Expression
                if tensor.rank() <= 2 && tensor.shape.iter().all(|&length| length == dimension) =>
            {
                return self.same_shape(first, integrand, "the first term");
            }
            Role::Functional => {
                &format!("a functional is a scalar, or a vector or square matrix of size {dimension}")
            }
            Role::Expression => {
                &format!("an expression is a scalar, or a vector or square matrix of size {dimension}")
            }
            _ if tensor.rank() == 0 => return Ok(()),
            _ => "make it a scalar with `dot` or `inner`",
        };
        self.errors.fail(integrand.site, format!("this integrand is {}: {remedy}", tensor.describe()))
    }

    fn check_arguments(&mut self, role: Role, integrand: &Quantity<'a>) -> Outcome<()> {
        let Uses { test, trial, .. } = integrand.uses;
        let (site, message) = match (role, test, trial) {
            _ if is_plain_zero(integrand) => return Ok(()),
            (Role::Functional | Role::Energy, Some(site), _) => (
                site,
                "a functional or energy cannot contain the test function: use a `given` or the `unknown`",
            ),
            (Role::Functional, _, Some(site)) => {
                (site, "a functional cannot contain the trial function: use a `given` or an `unknown`")
            }
            (Role::Bilinear | Role::Linear | Role::Residual, None, _) => (
                integrand.site,
                "this term lacks the test function: multiply by it, or make this a `functional`",
            ),
            (Role::Linear, _, Some(site)) => {
                (site, "a linear form cannot contain the trial function: move this term to `bilinear`")
            }
            // With an `unknown` in place of the trial function, the declarations are at fault.
            (Role::Bilinear, _, None) if !integrand.uses.unknown => (
                integrand.site,
                "this term lacks the trial function: move it to `linear`, with the opposite sign",
            ),
            _ => return Ok(()),
        };
        self.errors.fail(site, message)
    }
}
