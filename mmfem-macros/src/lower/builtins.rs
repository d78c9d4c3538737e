//! The names that every form knows. A form's own names hide them.

use syn::Ident;

use super::Lowering;
use super::evaluate::Argument;
use super::integrals::Measure;
use super::value::{Quantity, Uses, Value};
use crate::diagnostics::{Outcome, Site};
use crate::graph::{Binary, Graph, Id, Side, Terminal, Unary};
use crate::tensor::Tensor;

/// A built-in function with its name.
#[derive(Clone, Copy)]
pub(super) struct Builtin(&'static str, Function);

#[derive(Clone, Copy)]
enum Function {
    Elementary(Unary),
    Sign,
    /// A function of two numbers.
    Pairwise(fn(&mut Graph, Id, Id) -> Id),
    Linear(Linear),
    Nonlinear(Nonlinear),
    Product(Product),
    Jump,
    Average,
    Component,
    Vector,
}

/// The linear maps of one tensor.
#[derive(Clone, Copy)]
pub(super) enum Linear {
    Grad,
    Div,
    Curl,
    Transpose,
    Sym,
    Skew,
    Trace,
    Dev,
    Sum,
}

/// The other maps of one tensor.
#[derive(Clone, Copy)]
pub(super) enum Nonlinear {
    Det,
    Inv,
    Cofactor,
    Norm,
    Product,
}

/// The bilinear maps of two tensors.
#[derive(Clone, Copy)]
pub(super) enum Product {
    Dot,
    Inner,
    Outer,
    Cross,
}

const POWER: Function = Function::Pairwise(|graph, a, b| graph.binary(Binary::Pow, a, b));

const FUNCTIONS: &[Builtin] = &[
    Builtin("grad", Function::Linear(Linear::Grad)),
    Builtin("div", Function::Linear(Linear::Div)),
    Builtin("curl", Function::Linear(Linear::Curl)),
    Builtin("transpose", Function::Linear(Linear::Transpose)),
    Builtin("sym", Function::Linear(Linear::Sym)),
    Builtin("skew", Function::Linear(Linear::Skew)),
    Builtin("tr", Function::Linear(Linear::Trace)),
    Builtin("dev", Function::Linear(Linear::Dev)),
    Builtin("sum", Function::Linear(Linear::Sum)),
    Builtin("det", Function::Nonlinear(Nonlinear::Det)),
    Builtin("inv", Function::Nonlinear(Nonlinear::Inv)),
    Builtin("cofactor", Function::Nonlinear(Nonlinear::Cofactor)),
    Builtin("norm", Function::Nonlinear(Nonlinear::Norm)),
    Builtin("product", Function::Nonlinear(Nonlinear::Product)),
    Builtin("dot", Function::Product(Product::Dot)),
    Builtin("inner", Function::Product(Product::Inner)),
    Builtin("outer", Function::Product(Product::Outer)),
    Builtin("cross", Function::Product(Product::Cross)),
    Builtin("jump", Function::Jump),
    Builtin("avg", Function::Average),
    Builtin("component", Function::Component),
    Builtin("vector", Function::Vector),
    Builtin("pow", POWER),
    Builtin("powi", POWER),
    Builtin("powf", POWER),
    Builtin("atan2", Function::Pairwise(|graph, a, b| graph.binary(Binary::Atan2, a, b))),
    Builtin("max", Function::Pairwise(Graph::max)),
    Builtin("min", Function::Pairwise(Graph::min)),
    Builtin("sign", Function::Sign),
    Builtin("sqrt", Function::Elementary(Unary::Sqrt)),
    Builtin("abs", Function::Elementary(Unary::Abs)),
    Builtin("exp", Function::Elementary(Unary::Exp)),
    Builtin("ln", Function::Elementary(Unary::Ln)),
    Builtin("sin", Function::Elementary(Unary::Sin)),
    Builtin("cos", Function::Elementary(Unary::Cos)),
    Builtin("tan", Function::Elementary(Unary::Tan)),
    Builtin("asin", Function::Elementary(Unary::Asin)),
    Builtin("acos", Function::Elementary(Unary::Acos)),
    Builtin("atan", Function::Elementary(Unary::Atan)),
    Builtin("sinh", Function::Elementary(Unary::Sinh)),
    Builtin("cosh", Function::Elementary(Unary::Cosh)),
    Builtin("tanh", Function::Elementary(Unary::Tanh)),
];

const VALUES: [&str; 7] = ["x", "n", "h", "diameter", "pi", "I", "dim"];

pub(super) fn names() -> impl Iterator<Item = &'static str> {
    FUNCTIONS.iter().map(|builtin| builtin.0).chain(VALUES).chain(Measure::ALL.map(Measure::name))
}

/// What to write for a name from UFL or legacy MultiMesh.
pub(super) fn translation(name: &str) -> Option<&'static str> {
    Some(match name {
        "dx" | "dX" => "`dx_visible`",
        "dC" => "`dx_cut`",
        "ds" => "`ds_boundary`",
        "dS" | "dI" => "`dS_interface(i, j)`",
        "dO" => "`dO_overlap(i, j)`",
        "Identity" | "identity" => "`I`",
        "FacetNormal" => "`n`",
        "CellDiameter" => "`diameter`",
        "SpatialCoordinate" => "`x`",
        "y" => "`x.y` for the second coordinate, or declare it",
        "z" => "`x.z` for the third coordinate, or declare it",
        "log" => "`ln`",
        "trace" => "`tr`",
        "conditional" => "`if … { … } else { … }`",
        "as_vector" | "as_matrix" => "`[a, b]` or `[[a, b], [c, d]]`",
        "nabla_grad" => "`transpose(grad(…))`",
        "laplace" | "laplacian" => "`div(grad(…))`",
        "hessian" => "`grad(grad(…))`",
        _ => return None,
    })
}

impl Builtin {
    pub(super) fn named(name: &str) -> Option<Builtin> {
        FUNCTIONS.iter().find(|builtin| builtin.0 == name).copied()
    }
}

impl<'a> Lowering<'a, '_> {
    pub(super) fn builtin(&mut self, name: &'a Ident) -> Option<Value<'a>> {
        let two_valued = Uses { open: vec![name], ..Uses::default() };
        let (tensor, uses) = match name.to_string().as_str() {
            "x" => (self.terminals(1, Terminal::Position), Uses::default()),
            "n" => (
                self.terminals(1, |axis| Terminal::Normal(Side::Open, axis)),
                Uses { normal: Some(name), ..two_valued },
            ),
            "h" => (self.terminals(0, |_| Terminal::MeshSize(Side::Open)), two_valued),
            "diameter" => (self.terminals(0, |_| Terminal::Diameter(Side::Open)), two_valued),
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

    pub(super) fn call_builtin(
        &mut self,
        Builtin(name, function): Builtin,
        mut arguments: Vec<Argument<'a>>,
        site: Site<'a>,
    ) -> Outcome<Value<'a>> {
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
            Function::Vector => unreachable!("handled above, as its argument is no quantity"),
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
