//! The built-in functions of tensor algebra and calculus, with the shapes that each accepts.

use super::names::{Linear, Nonlinear, Product};
use super::state::Lowering;
use super::value::Quantity;
use crate::diagnostics::{Outcome, Site};
use crate::graph::{Field, Id, Source, Terminal, Unary};
use crate::tensor::Tensor;

/// The highest derivative of a sampled function that the runtime supplies.
const MAX_SAMPLED_ORDER: usize = 2;

impl<'a> Lowering<'a, '_> {
    pub(super) fn require(
        &mut self,
        holds: bool,
        name: &str,
        what: &str,
        operand: &Quantity<'a>,
    ) -> Outcome<()> {
        if holds {
            return Ok(());
        }
        self.errors
            .fail(operand.site, format!("`{name}` needs {what}, but this is {}", operand.tensor.describe()))
    }

    fn square_size(&mut self, name: &str, operand: &Quantity<'a>) -> Outcome<usize> {
        let shape = &operand.tensor.shape;
        self.require(shape.len() == 2 && shape[0] == shape[1], name, "a square matrix", operand)?;
        Ok(shape[0])
    }

    pub(super) fn linear_map(&mut self, name: &str, map: Linear, operand: &Quantity<'a>) -> Outcome<Tensor> {
        let (a, dimension) = (&operand.tensor, self.dimension);
        Ok(match map {
            Linear::Grad => self.gradient(operand)?,
            Linear::Div => {
                let what = format!("a vector of length {dimension} or a matrix of {dimension} columns");
                self.require(a.shape.last() == Some(&dimension), name, &what, operand)?;
                self.gradient(operand)?.trace(self.graph)
            }
            Linear::Curl if a.rank() == 0 && dimension == 2 => {
                let gradient = self.gradient(operand)?;
                gradient.with_entries(vec![gradient.entries[1], -gradient.entries[0]])
            }
            Linear::Curl => {
                self.require(
                    a.shape == [dimension],
                    name,
                    &format!("a vector of length {dimension}"),
                    operand,
                )?;
                self.gradient(operand)?.transpose().axial(self.graph)
            }
            Linear::Transpose => {
                self.require(a.rank() == 2, name, "a matrix", operand)?;
                a.transpose()
            }
            Linear::Sym | Linear::Skew => {
                self.square_size(name, operand)?;
                let sign = if matches!(map, Linear::Sym) { Id::ONE } else { -Id::ONE };
                a.zip(&a.transpose(), |entry, mirrored| {
                    let twice = self.graph.mul_add(sign, mirrored, entry);
                    self.graph.scale(0.5, twice)
                })
            }
            Linear::Trace => {
                self.square_size(name, operand)?;
                a.trace(self.graph)
            }
            Linear::Dev => {
                let size = self.square_size(name, operand)?;
                let trace = a.trace(self.graph).entries[0];
                let mean = self.graph.scale(1.0 / size as f64, trace);
                a.zip(&Tensor::identity(size), |entry, unit| self.graph.mul_add(-mean, unit, entry))
            }
            Linear::Sum => {
                self.require(a.rank() == 1, name, "a vector", operand)?;
                Tensor::scalar(self.graph.sum(a.entries.iter().copied()))
            }
        })
    }

    fn gradient(&mut self, operand: &Quantity<'a>) -> Outcome<Tensor> {
        let is_at_limit = |terminal: &Terminal| {
            matches!(terminal, Terminal::Field(Field { source: Source::Given(_), derivative, .. })
                if derivative.order() == MAX_SAMPLED_ORDER)
        };
        if self.graph.terminals(&operand.tensor.entries).iter().any(is_at_limit) {
            let remedy = "declare it with an element, as in `given f: Lagrange(3);`";
            return self
                .errors
                .fail(operand.site, format!("a plain `given` has only two derivatives: {remedy}"));
        }
        Ok(operand.tensor.gradient(self.dimension, self.graph))
    }

    pub(super) fn nonlinear_map(
        &mut self,
        name: &str,
        map: Nonlinear,
        operand: &Quantity<'a>,
    ) -> Outcome<Tensor> {
        self.nonlinear(operand, &format!("`{name}`"))?;
        let a = &operand.tensor;
        if matches!(map, Nonlinear::Det | Nonlinear::Inv | Nonlinear::Cofactor) {
            let size = self.square_size(name, operand)?;
            self.require(size <= 3, name, "a matrix of at most 3 rows", operand)?;
        }
        Ok(match map {
            Nonlinear::Det => Tensor::scalar(a.determinant(self.graph)),
            Nonlinear::Inv => a.inverse(self.graph),
            Nonlinear::Cofactor => a.cofactors(self.graph),
            Nonlinear::Norm => {
                a.contract(a, a.rank(), self.graph).map(|square| self.graph.unary(Unary::Sqrt, square))
            }
            Nonlinear::Product => {
                self.require(a.rank() == 1, name, "a vector", operand)?;
                Tensor::scalar(
                    a.entries.iter().fold(Id::ONE, |product, &entry| self.graph.mul(product, entry)),
                )
            }
        })
    }

    pub(super) fn tensor_product(
        &mut self,
        product: Product,
        left: &Quantity<'a>,
        right: &Quantity<'a>,
        site: Site<'a>,
    ) -> Outcome<Tensor> {
        let (a, b) = (&left.tensor, &right.tensor);
        Ok(match product {
            Product::Dot if a.shape.last() != b.shape.first() => {
                let remedy =
                    if a.rank().min(b.rank()) == 0 { "use `*` to scale" } else { "their lengths must agree" };
                let (a, b) = (a.describe(), b.describe());
                return self.errors.fail(site, format!("`dot` cannot contract {a} with {b}: {remedy}"));
            }
            Product::Dot => a.contract(b, a.rank().min(1), self.graph),
            Product::Inner => {
                self.same_shape(left, right, "the first argument")?;
                a.contract(b, a.rank(), self.graph)
            }
            Product::Outer => a.contract(b, 0, self.graph),
            Product::Cross => {
                self.require(matches!(a.shape[..], [2 | 3]), "cross", "a vector of length 2 or 3", left)?;
                self.same_shape(left, right, "the first argument")?;
                a.contract(b, 0, self.graph).axial(self.graph)
            }
        })
    }
}
