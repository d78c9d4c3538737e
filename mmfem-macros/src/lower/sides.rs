//! Sides. `w[i]` labels what is two-valued in `w`; the measure later says which side a label means.

use mmfem_element::{Measure, Sides};

use super::names::{Builtin, Function, SIZES};
use super::state::{Label, Lowering};
use super::value::{Argument, Quantity, Term, Uses, Value};
use crate::diagnostics::{Outcome, Site, alternatives};
use crate::graph::Side;
use crate::tensor::Tensor;

impl<'a> Lowering<'a, '_> {
    /// The position of a part index in `self.labels`.
    pub(super) fn label(&mut self, (value, site): Argument<'a>) -> Outcome<usize> {
        let label = match value? {
            Value::Name(name, _) => Label::Name(name.to_string()),
            Value::Quantity(quantity) if self.graph.as_number(quantity.tensor.entries[0]).is_some() => {
                Label::Part(self.whole_number(Value::Quantity(quantity), site, "a part")?)
            }
            Value::Marker(_) => {
                return self.errors.fail(site, "this is a marker, not a part: pass it to `.marked(…)`");
            }
            other => Label::Name(self.hidden_by_an_index(&other).map(str::to_owned).ok_or_else(|| {
                self.errors.report(site, "a part index must be a number, or a name that means nothing else")
            })?),
        };
        Ok(self.labels.iter().position(|known| *known == label).unwrap_or_else(|| {
            self.labels.push(label);
            self.labels.len() - 1
        }))
    }

    /// The name of `value`, if it is a built-in one that an index hides. Forms may use as an index any
    /// name that the language had not taken when they were written, so all later names must be among these.
    fn hidden_by_an_index(&mut self, value: &Value<'a>) -> Option<&'static str> {
        match value {
            Value::Measure(measure) => (measure.facts().sides == Sides::Neighbours).then(|| measure.name()),
            Value::Builtin(Builtin(name, Function::Glued | Function::GluedTo)) => Some(name),
            Value::Quantity(quantity) => {
                SIZES.into_iter().find(|name| self.size_named(name).as_ref() == Some(&quantity.tensor))
            }
            _ => None,
        }
    }

    fn map_sides(&mut self, tensor: &Tensor, map: impl Fn(Side) -> Side) -> Tensor {
        tensor.with_entries(self.graph.substitute(&tensor.entries, |graph, mut terminal| {
            if let Some(side) = terminal.side_mut() {
                *side = map(*side);
            }
            graph.terminal(terminal)
        }))
    }

    /// What has a side already keeps it.
    fn restrict(&mut self, tensor: &Tensor, side: Side) -> Tensor {
        self.map_sides(tensor, |old| if old == Side::Open { side } else { old })
    }

    /// `w[i]`
    pub(super) fn restriction(
        &mut self,
        base: Argument<'a>,
        label: Argument<'a>,
        index: Site<'a>,
    ) -> Outcome<Value<'a>> {
        let site = label.1;
        let base = self.quantity(base);
        let label = self.label(label);
        let Quantity { tensor, mut uses, .. } = base?;
        let label = label?;
        if let Label::Part(number) = self.labels[label]
            && uses.open.is_empty()
            && tensor.rank() > 0
        {
            return self
                .errors
                .fail(site, format!("brackets pick a side: for a component, write `.{number}`"));
        }
        uses =
            Uses { open: Vec::new(), ..uses.union(&Uses { labels: vec![(label, site)], ..Uses::default() }) };
        Ok(Value::Quantity(Quantity {
            tensor: self.restrict(&tensor, Side::Label(label)),
            uses,
            site: index,
        }))
    }

    /// A weighted sum over both sides.
    pub(super) fn across(&mut self, operand: &Quantity<'a>, weights: [f64; 2], site: Site<'a>) -> Value<'a> {
        let [first, second] = [0, 1].map(|slot| self.restrict(&operand.tensor, Side::Slot(slot)));
        let weights = weights.map(|weight| self.graph.number(weight));
        let tensor = first.zip(&second, |a, b| self.graph.dot([(weights[0], a), (weights[1], b)]));
        let uses = Uses { open: Vec::new(), both_sides: Some(site), ..operand.uses.clone() };
        Value::Quantity(Quantity { tensor, uses, site })
    }

    /// The integrand of `term`, with every side turned into a slot of its measure.
    pub(super) fn bind_sides(&mut self, term: &Term<'a>) -> Outcome<Tensor> {
        let (uses, measure) = (&term.integrand.uses, term.domain.measure);
        let (name, mut outcome) = (measure.name(), Ok(()));
        let indices: Vec<String> = term.labels.iter().map(|&label| self.labels[label].to_string()).collect();
        for (site, what, written) in
            [(uses.normal, "normal", "n"), (uses.facet_measure, "facet", "facet_measure")]
        {
            if let Some(site) = site.filter(|_| !measure.facts().has_facet) {
                let others = measures(|other| other.facts().has_facet);
                return self
                    .errors
                    .fail(site, format!("there is no {what} under `{name}`: `{written}` needs {others}"));
            }
        }
        if let Some(site) = uses.both_sides.filter(|_| measure.sides() == 1) {
            let others = measures(|other| other.sides() == 2);
            outcome =
                self.errors.fail(site, format!("`{name}` has only one side: `jump` and `avg` need {others}"));
        }
        for &site in uses.open.iter().filter(|_| measure.sides() == 2) {
            let (w, i, j) = (site.to_token_stream(), &indices[0], &indices[1]);
            let remedy = format!("pick a side with `[{i}]` or `[{j}]`, or use `jump` or `avg`");
            outcome = self.errors.fail(site, format!("`{w}` has two values under `{name}`: {remedy}"));
        }
        for &(label, site) in uses.labels.iter().filter(|used| !term.labels.contains(&used.0)) {
            let label = &self.labels[label];
            let remedy = match label {
                Label::Part(number) => {
                    format!("brackets pick a side, and a component is written `.{number}`")
                }
                Label::Name(_) if indices.is_empty() => {
                    format!("drop the brackets, or write `{name}({label})`")
                }
                Label::Name(_) => format!("write `{}`", indices.join("` or `")),
            };
            outcome = self
                .errors
                .fail(site, format!("`{label}` is not an index of this term's `{name}`: {remedy}"));
        }
        outcome?;
        Ok(self.map_sides(&term.integrand.tensor, |side| match side {
            Side::Slot(_) => side,
            _ => Side::Slot(term.labels.iter().position(|&label| side == Side::Label(label)).unwrap_or(0)),
        }))
    }
}

/// The names of the measures that are `wanted`, for a message.
fn measures(wanted: impl Fn(Measure) -> bool) -> String {
    alternatives(
        Measure::ALL
            .into_iter()
            .filter(|&measure| wanted(measure))
            .map(|measure| format!("`{}`", measure.name())),
    )
}
