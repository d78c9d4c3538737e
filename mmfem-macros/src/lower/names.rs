//! The names that every form knows. A form's own names hide them.

use mmfem_element::Measure;

use crate::graph::{Binary, Graph, Id, Unary};

/// A built-in function with its name.
#[derive(Clone, Copy)]
pub(super) struct Builtin(pub &'static str, pub Function);

#[derive(Clone, Copy)]
pub(super) enum Function {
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
    Glued,
    GluedTo,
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
    Builtin("glued", Function::Glued),
    Builtin("glued_to", Function::GluedTo),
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

/// The sizes of a cell or facet, whose names can also be indices of a measure.
pub(super) const SIZES: [&str; 4] = ["cell_measure", "visible_measure", "height", "facet_measure"];

pub(super) fn all() -> impl Iterator<Item = &'static str> {
    FUNCTIONS
        .iter()
        .map(|builtin| builtin.0)
        .chain(VALUES)
        .chain(SIZES)
        .chain(Measure::ALL.map(Measure::name))
}

/// What to write for a name from UFL or legacy MultiMesh.
pub(super) fn translation(name: &str) -> Option<&'static str> {
    Some(match name {
        "dx" | "dX" => "`dx_visible`",
        "dC" => "`dx_cut`",
        "ds" => "`ds_boundary`",
        "dS" => "`dS_inner(a, b)`, or `dS_interface(i, j)` between parts",
        "dI" => "`dS_interface(i, j)`",
        "dO" => "`dO_overlap(i, j)`",
        "Identity" | "identity" => "`I`",
        "FacetNormal" => "`n`",
        "CellVolume" => "`cell_measure`",
        "FacetArea" => "`facet_measure`",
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
