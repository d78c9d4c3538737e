//! Takes from a value what its place calls for, or reports what it is instead.

use syn::Ident;

use super::names;
use super::state::Lowering;
use super::value::{Argument, Quantity, Scope, Uses, Value};
use crate::diagnostics::{Outcome, Reported, Site, suggestion};
use crate::graph::Id;
use crate::tensor::Tensor;

impl<'a> Lowering<'a, '_> {
    pub(super) fn undefined(&mut self, name: &Ident, scope: &Scope<'a>) -> Reported {
        let text = name.to_string();
        let remedy = if self.declarations.iter().any(|declared| declared.name == name) {
            "a subform or a degree does not see the form's declarations, so pass it as a parameter".into()
        } else {
            names::translation(&text)
                .map(|ours| format!("write {ours}"))
                .or_else(|| suggestion(&text, scope.names().chain(names::all().map(|name| name as &str))))
                .unwrap_or_else(|| {
                    format!("declare it, as in `constant {name}: Scalar;` or `given {name}: Scalar;`")
                })
        };
        self.errors.report(name, format!("unknown name `{name}`: {remedy}"))
    }

    /// Reports that `value` is not what its place calls for.
    pub(super) fn expected<T>(&mut self, what: &str, value: &Value<'a>, site: Site<'a>) -> Outcome<T> {
        let found = match value {
            Value::Name(name, scope) => return Err(self.undefined(name, scope)),
            Value::Quantity(quantity) => &quantity.tensor.describe(),
            Value::Condition(..) => "a condition: choose between values with `if … { … } else { … }`",
            Value::Measure(_) | Value::Integrals(_) => "an integral: apply the measure last",
            Value::Marker(_) => "a marker: restrict a measure with it, as in `ds_boundary.marked(wall)`",
            Value::Closure(..) | Value::Builtin(_) => "a function: call it with its arguments",
        };
        self.errors.fail(site, format!("expected {what}, but this is {found}"))
    }

    pub(super) fn quantity(&mut self, (value, site): Argument<'a>) -> Outcome<Quantity<'a>> {
        match value? {
            Value::Quantity(quantity) => Ok(Quantity { site, ..quantity }),
            other => self.expected("a scalar, vector or matrix", &other, site),
        }
    }

    pub(super) fn quantities(&mut self, arguments: Vec<Argument<'a>>) -> Outcome<Vec<Quantity<'a>>> {
        let each: Vec<_> = arguments.into_iter().map(|argument| self.quantity(argument)).collect();
        each.into_iter().collect()
    }

    pub(super) fn condition(&mut self, (value, site): Argument<'a>) -> Outcome<(Id, Uses<'a>)> {
        match value? {
            Value::Condition(id, uses) => Ok((id, uses)),
            other => self.expected("a comparison such as `a > 0`", &other, site),
        }
    }

    pub(super) fn whole_number(&mut self, value: Value<'a>, site: Site<'a>, what: &str) -> Outcome<usize> {
        let Quantity { tensor, .. } = self.quantity((Ok(value), site))?;
        match self.graph.as_number(tensor.entries[0]) {
            Some(number) if tensor.rank() == 0 && number >= 0.0 && number.fract() == 0.0 => {
                Ok(number as usize)
            }
            _ => self
                .errors
                .fail(site, format!("{what} must be a whole number from 0 up, known at compile time")),
        }
    }

    pub(super) fn number(&mut self, value: f64, site: Site<'a>) -> Value<'a> {
        Value::Quantity(Quantity {
            tensor: Tensor::scalar(self.graph.number(value)),
            uses: Uses::default(),
            site,
        })
    }

    pub(super) fn check_count(
        &mut self,
        what: &str,
        expected: usize,
        found: usize,
        site: Site<'a>,
    ) -> Outcome<()> {
        if expected == found {
            return Ok(());
        }
        let plural = if expected == 1 { "" } else { "s" };
        self.errors.fail(site, format!("{what} takes {expected} argument{plural}, not {found}"))
    }
}
