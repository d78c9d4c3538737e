//! The built-in values, and calls of the built-in functions.

use mmfem_element::Measure;
use syn::Ident;

use super::names::{Builtin, Function, SIZES};
use super::state::Lowering;
use super::value::{Argument, Quantity, Uses, Value};
use crate::diagnostics::{Outcome, Site};
use crate::graph::{Graph, Id, Side, Size, Terminal};
use crate::tensor::Tensor;

impl<'a> Lowering<'a, '_> {
    pub(super) fn builtin(&mut self, name: &'a Ident) -> Option<Value<'a>> {
        let two_valued = Uses { open: vec![name], ..Uses::default() };
        let (tensor, uses) = match name.to_string().as_str() {
            "x" => (self.terminals(1, Terminal::Position), Uses::default()),
            "n" => (
                self.terminals(1, |axis| Terminal::Normal(Side::Open, axis)),
                Uses { normal: Some(name), ..two_valued },
            ),
            "h" => (self.terminals(0, |_| Terminal::Size(Size::Mesh, Side::Open)), two_valued),
            "diameter" => (self.terminals(0, |_| Terminal::Size(Size::Diameter, Side::Open)), two_valued),
            size @ "facet_measure" => {
                (self.size_named(size)?, Uses { facet_measure: Some(name), ..Uses::default() })
            }
            size if SIZES.contains(&size) => (self.size_named(size)?, two_valued),
            "I" => (Tensor::identity(self.dimension), Uses::default()),
            "pi" => return Some(self.number(std::f64::consts::PI, name)),
            "dim" => return Some(self.number(self.dimension as f64, name)),
            other => {
                let measure = Measure::ALL.into_iter().find(|measure| measure.name() == other);
                return measure.map(Value::Measure).or_else(|| Builtin::named(other).map(Value::Builtin));
            }
        };
        Some(Value::Quantity(Quantity { tensor, uses, site: name }))
    }

    /// The value of one of the [`SIZES`].
    pub(super) fn size_named(&mut self, name: &str) -> Option<Tensor> {
        let mut size = |size, side| self.graph.terminal(Terminal::Size(size, side));
        Some(Tensor::scalar(match name {
            "cell_measure" => size(Size::Measure, Side::Open),
            "visible_measure" => size(Size::Visible, Side::Open),
            "height" => size(Size::Height, Side::Open),
            "facet_measure" => {
                let [measure, height] = [Size::Measure, Size::Height].map(|own| size(own, Side::Slot(0)));
                let base = self.graph.div(measure, height);
                self.graph.scale(self.dimension as f64, base)
            }
            _ => return None,
        }))
    }

    pub(super) fn call_builtin(
        &mut self,
        Builtin(name, function): Builtin,
        mut arguments: Vec<Argument<'a>>,
        site: Site<'a>,
    ) -> Outcome<Value<'a>> {
        match function {
            Function::Glued => return self.glued(arguments, site),
            Function::GluedTo => return self.glued_to(arguments, site),
            _ => {}
        }
        let takes_two =
            matches!(function, Function::Pairwise(_) | Function::Product(_) | Function::Component);
        self.check_count(&format!("`{name}`"), 1 + usize::from(takes_two), arguments.len(), site)?;
        if let Function::Vector = function {
            return self.tabulate(&arguments.remove(0), site);
        }
        let operands = self.quantities(arguments)?;
        let (a, b) = (&operands[0], &operands[operands.len() - 1]);
        let mut uses = a.uses.union(&b.uses);
        let tensor = match function {
            Function::Elementary(function) => {
                self.entrywise(name, a, b, |graph, a, _| graph.unary(function, a))?
            }
            Function::Sign => self.entrywise(name, a, b, |graph, a, _| graph.sign(a))?,
            Function::Pairwise(function) => self.entrywise(name, a, b, function)?,
            Function::Linear(map) => self.linear_map(name, map, a)?,
            Function::Nonlinear(map) => self.nonlinear_map(name, map, a)?,
            Function::Product(product) => {
                uses = self.multiplied(a, b)?;
                self.tensor_product(product, a, b, site)?
            }
            Function::Jump => return Ok(self.across(a, [1.0, -1.0], site)),
            Function::Average => return Ok(self.across(a, [0.5, 0.5], site)),
            Function::Component => {
                let index = self.whole_number(Value::Quantity(b.clone()), b.site, "a component")?;
                return self.component(a.clone(), index, b.site);
            }
            Function::Vector | Function::Glued | Function::GluedTo => {
                unreachable!("handled above, as they take more than quantities")
            }
        };
        Ok(Value::Quantity(Quantity { tensor, uses, site }))
    }

    /// `vector(|k| …)`: an entry for each axis.
    fn tabulate(&mut self, function: &Argument<'a>, site: Site<'a>) -> Outcome<Value<'a>> {
        let mut entries = Vec::new();
        for axis in 0..self.dimension {
            let axis = (Ok(self.number(axis as f64, site)), site);
            entries.push((self.call(function.clone(), vec![axis], site), function.1));
        }
        self.stack(entries, site)
    }

    /// Matrices are refused, as their `exp` or `pow` would be taken for the matrix function.
    fn entrywise(
        &mut self,
        name: &str,
        a: &Quantity<'a>,
        b: &Quantity<'a>,
        function: impl Fn(&mut Graph, Id, Id) -> Id,
    ) -> Outcome<Tensor> {
        for operand in [a, b] {
            self.nonlinear(operand, &format!("`{name}`"))?;
            self.require(operand.tensor.rank() <= 1, name, "a scalar or a vector", operand)?;
        }
        if a.tensor.rank() == b.tensor.rank() {
            self.same_shape(a, b, "the first argument")?;
        }
        Ok(a.tensor.zip(&b.tensor, |a, b| function(self.graph, a, b)))
    }
}
