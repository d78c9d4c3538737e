//! Evaluates a form's statements for one cell and degree, which leaves scalar integrands.
//!
//! Bindings, closures and tensors end here. So do all mistakes of shape, linearity and sides.

mod algebra;
mod builtins;
mod evaluate;
mod gluing;
mod integrals;
mod lowered;
mod names;
mod operands;
mod operators;
mod sides;
mod state;
mod statements;
mod value;

pub(crate) use lowered::{Domain, Elements, Integrand, Origin, Prescribed, Sum};
pub(crate) use statements::lower;
