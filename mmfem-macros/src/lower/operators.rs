//! Arithmetic, comparisons, literals and components, with the rules of shape and linearity.

use syn::{BinOp, ExprBinary, UnOp};

use super::state::Lowering;
use super::value::{Argument, Quantity, Uses, Value, is_plain_zero};
use crate::diagnostics::{Outcome, Site};
use crate::graph::{Binary, Graph, Id};
use crate::tensor::Tensor;

fn is_integral(argument: &Argument<'_>) -> bool {
    matches!(argument.0, Ok(Value::Measure(_) | Value::Integrals(_)))
}

impl<'a> Lowering<'a, '_> {
    pub(super) fn unary(&mut self, operator: &'a UnOp, operand: Argument<'a>) -> Outcome<Value<'a>> {
        match operator {
            UnOp::Neg(_) => self.negate(operand),
            UnOp::Not(_) => self.condition(operand).map(|(id, uses)| Value::Condition(-id, uses)),
            _ => self.errors.fail(operator, "expected a value here: for a power, write `pow(a, b)`"),
        }
    }

    fn negate(&mut self, operand: Argument<'a>) -> Outcome<Value<'a>> {
        let flip = |quantity: &mut Quantity<'a>| quantity.tensor = quantity.tensor.map(|entry| -entry);
        if is_integral(&operand) {
            let mut terms = self.integrals(operand)?;
            terms.iter_mut().for_each(|term| flip(&mut term.integrand));
            return Ok(Value::Integrals(terms));
        }
        let mut quantity = self.quantity(operand)?;
        flip(&mut quantity);
        Ok(Value::Quantity(quantity))
    }

    pub(super) fn binary(
        &mut self,
        binary: &'a ExprBinary,
        left: Argument<'a>,
        right: Argument<'a>,
    ) -> Outcome<Value<'a>> {
        match binary.op {
            BinOp::Add(_) => self.plus(left, right, binary),
            BinOp::Sub(_) => {
                let site = right.1;
                let negated = self.negate(right);
                self.plus(left, (negated, site), binary)
            }
            BinOp::Mul(_) => self.times(left, right, binary, Self::product),
            BinOp::Div(_) if is_integral(&right) => self
                .errors
                .fail(right.1, "cannot divide by an integral: make it a functional, and divide in Rust"),
            BinOp::Div(_) => self.times(left, right, binary, Self::quotient),
            BinOp::Lt(_) => self.compare(Binary::Less, left, right, Id::TRUE),
            BinOp::Gt(_) => self.compare(Binary::Less, right, left, Id::TRUE),
            BinOp::Le(_) => self.compare(Binary::LessOrEqual, left, right, Id::TRUE),
            BinOp::Ge(_) => self.compare(Binary::LessOrEqual, right, left, Id::TRUE),
            BinOp::Eq(_) => self.compare(Binary::Equal, left, right, Id::TRUE),
            BinOp::Ne(_) => self.compare(Binary::Equal, left, right, Id::FALSE),
            BinOp::And(_) => self.connect(left, right, Id::TRUE),
            BinOp::Or(_) => self.connect(left, right, Id::FALSE),
            _ => {
                self.errors.fail(&binary.op, "forms have only `+`, `-`, `*`, `/`, comparisons, `&&` and `||`")
            }
        }
    }

    fn plus(&mut self, left: Argument<'a>, right: Argument<'a>, site: Site<'a>) -> Outcome<Value<'a>> {
        if is_integral(&left) || is_integral(&right) {
            let (left, right) = (self.integrals(left), self.integrals(right));
            // The terms beside a faulty one are kept, so that their own mistakes are found too.
            return self.join(left.into_iter().chain(right).flatten().collect(), site);
        }
        let both = self.quantities(vec![left, right])?;
        self.alike(&both[0], &both[1], site, "the other term", Graph::add).map(Value::Quantity)
    }

    /// A factor of an integral goes under the integral sign.
    fn times(
        &mut self,
        left: Argument<'a>,
        right: Argument<'a>,
        site: Site<'a>,
        operation: fn(&mut Self, &Quantity<'a>, &Quantity<'a>, Site<'a>) -> Outcome<Quantity<'a>>,
    ) -> Outcome<Value<'a>> {
        let (integral_first, integral, factor) = match (is_integral(&left), is_integral(&right)) {
            (false, false) => {
                let both = self.quantities(vec![left, right])?;
                return operation(self, &both[0], &both[1], site).map(Value::Quantity);
            }
            (true, true) => return self.errors.fail(right.1, "this term has a measure already: remove one"),
            (true, false) => (true, left, right),
            (false, true) => (false, right, left),
        };
        let (terms, factor) = (self.integrals(integral), self.quantity(factor));
        let (mut terms, factor) = (terms?, factor?);
        let is_single = terms.len() == 1;
        for term in &mut terms {
            let (a, b) = if integral_first { (&term.integrand, &factor) } else { (&factor, &term.integrand) };
            term.integrand = operation(self, a, b, if is_single { site } else { term.integrand.site })?;
        }
        Ok(Value::Integrals(terms))
    }

    fn product(&mut self, a: &Quantity<'a>, b: &Quantity<'a>, site: Site<'a>) -> Outcome<Quantity<'a>> {
        let contracted = match (a.tensor.shape.as_slice(), b.tensor.shape.as_slice()) {
            ([], _) | (_, []) => 0,
            ([_, columns], [rows] | [rows, _]) if columns == rows => 1,
            _ => {
                let (a, b) = (a.tensor.describe(), b.tensor.describe());
                return self
                    .errors
                    .fail(site, format!("`*` cannot multiply {a} by {b}: use `dot`, `inner` or `outer`"));
            }
        };
        let uses = self.multiplied(a, b)?;
        Ok(Quantity { tensor: a.tensor.contract(&b.tensor, contracted, self.graph), uses, site })
    }

    fn quotient(&mut self, a: &Quantity<'a>, b: &Quantity<'a>, site: Site<'a>) -> Outcome<Quantity<'a>> {
        if b.tensor.rank() > 0 {
            let found = b.tensor.describe();
            return self
                .errors
                .fail(b.site, format!("cannot divide by {found}: divide by a scalar, or use `inv`"));
        }
        if b.tensor.is_zero() {
            return self.errors.fail(b.site, "this divisor is zero");
        }
        self.nonlinear(b, "a denominator")?;
        let tensor = a.tensor.zip(&b.tensor, |a, b| self.graph.div(a, b));
        Ok(Quantity { tensor, uses: a.uses.union(&b.uses), site })
    }

    /// `sense` is false for the negation of the comparison.
    fn compare(
        &mut self,
        relation: Binary,
        a: Argument<'a>,
        b: Argument<'a>,
        sense: Id,
    ) -> Outcome<Value<'a>> {
        let both = self.quantities(vec![a, b])?;
        for operand in &both {
            if operand.tensor.rank() > 0 {
                let found = operand.tensor.describe();
                return self
                    .errors
                    .fail(operand.site, format!("cannot compare {found}: take a component or its `norm`"));
            }
            self.nonlinear(operand, "a condition")?;
        }
        let holds = self.graph.binary(relation, both[0].tensor.entries[0], both[1].tensor.entries[0]);
        Ok(Value::Condition(holds.times_sign_of(sense), both[0].uses.union(&both[1].uses)))
    }

    /// "And", or with a false `sense` its De Morgan dual.
    fn connect(&mut self, a: Argument<'a>, b: Argument<'a>, sense: Id) -> Outcome<Value<'a>> {
        let (a, b) = (self.condition(a), self.condition(b));
        let (a, b) = (a?, b?);
        let both = self.graph.binary(Binary::And, a.0.times_sign_of(sense), b.0.times_sign_of(sense));
        Ok(Value::Condition(both.times_sign_of(sense), a.1.union(&b.1)))
    }

    /// Combines two quantities of one shape that are linear in the same arguments.
    pub(super) fn alike(
        &mut self,
        a: &Quantity<'a>,
        b: &Quantity<'a>,
        site: Site<'a>,
        other: &str,
        combine: impl Fn(&mut Graph, Id, Id) -> Id,
    ) -> Outcome<Quantity<'a>> {
        let fits_any = |quantity: &Quantity<'a>| quantity.tensor.rank() == 0 && is_plain_zero(quantity);
        if !fits_any(a) && !fits_any(b) {
            self.same_shape(a, b, other)?;
        }
        self.same_arguments(a, b, other)?;
        let tensor = a.tensor.zip(&b.tensor, |a, b| combine(self.graph, a, b));
        Ok(Quantity { tensor, uses: a.uses.union(&b.uses), site })
    }

    pub(super) fn same_shape(&mut self, a: &Quantity<'a>, b: &Quantity<'a>, other: &str) -> Outcome<()> {
        if a.tensor.shape == b.tensor.shape {
            return Ok(());
        }
        let (expected, found) = (a.tensor.describe(), b.tensor.describe());
        self.errors
            .fail(b.site, format!("this is {found}, but {other} is {expected}: give both the same shape"))
    }

    fn same_arguments(&mut self, a: &Quantity<'a>, b: &Quantity<'a>, other: &str) -> Outcome<()> {
        for ((role, in_a), (_, in_b)) in a.uses.arguments().into_iter().zip(b.uses.arguments()) {
            let ((Some(argument), None, lacking, _) | (None, Some(argument), _, lacking)) =
                (in_a, in_b, b, a)
            else {
                continue;
            };
            if !is_plain_zero(lacking) {
                let name = argument.to_token_stream();
                let remedy =
                    if role == "test" { "multiply it by a test function" } else { "move it to `linear`" };
                let message =
                    format!("this lacks the {role} function, but {other} is linear in `{name}`: {remedy}");
                return self.errors.fail(lacking.site, message);
            }
        }
        Ok(())
    }

    /// The uses of a product, whose factors must not share an argument.
    pub(super) fn multiplied(&mut self, a: &Quantity<'a>, b: &Quantity<'a>) -> Outcome<Uses<'a>> {
        for ((role, in_a), (_, in_b)) in a.uses.arguments().into_iter().zip(b.uses.arguments()) {
            if let (Some(_), Some(second)) = (in_a, in_b) {
                return self.not_linear(role, second, "both factors of a product");
            }
        }
        Ok(a.uses.union(&b.uses))
    }

    /// Checks that `operand`, which stands in `place`, has no argument.
    pub(super) fn nonlinear(&mut self, operand: &Quantity<'a>, place: &str) -> Outcome<()> {
        match operand.uses.arguments().into_iter().find_map(|(role, site)| Some((role, site?))) {
            Some((role, site)) => self.not_linear(role, site, place),
            None => Ok(()),
        }
    }

    fn not_linear<T>(&mut self, role: &str, site: Site<'a>, place: &str) -> Outcome<T> {
        let remedy = match role {
            "test" => "each term must have it as a factor exactly once",
            _ => "for a nonlinear problem, declare it `unknown` and write a `residual`",
        };
        self.errors.fail(
            site,
            format!("the form is not linear in the {role} function, which is in {place}: {remedy}"),
        )
    }

    /// `[a, b, c]`: the entries under a new first index.
    pub(super) fn stack(&mut self, entries: Vec<Argument<'a>>, site: Site<'a>) -> Outcome<Value<'a>> {
        let entries = self.quantities(entries)?;
        let Some(model) = entries.iter().find(|entry| !is_plain_zero(entry)).or(entries.first()) else {
            return self.errors.fail(site, "a vector needs at least one component");
        };
        let shape = [&[entries.len()], &model.tensor.shape[..]].concat();
        let mut stacked =
            Quantity { tensor: Tensor { shape, entries: Vec::new() }, uses: Uses::default(), site };
        for entry in &entries {
            self.same_shape(model, entry, "another entry")?;
            self.same_arguments(model, entry, "another entry")?;
            stacked.tensor.entries.extend(&entry.tensor.entries);
            stacked.uses = stacked.uses.union(&entry.uses);
        }
        Ok(Value::Quantity(stacked))
    }

    pub(super) fn component(
        &mut self,
        base: Quantity<'a>,
        index: usize,
        site: Site<'a>,
    ) -> Outcome<Value<'a>> {
        match base.tensor.shape.first() {
            None => self.errors.fail(site, "a scalar has no components: remove this"),
            Some(&length) if index >= length => {
                let found = base.tensor.describe();
                let remedy = "they count from 0, and `if dim == 3 { … } else { … }` tells the cells apart";
                self.errors.fail(site, format!("{found} has no component {index}: {remedy}"))
            }
            Some(_) => Ok(Value::Quantity(Quantity { tensor: base.tensor.component(index), ..base })),
        }
    }
}
