//! Fields with one value for the whole domain.

mod bodies;
mod multipliers;

use mmfem::prelude::*;

const METHODS: [Method; 2] = [Method::Direct, Method::Multigrid];

fn using(method: Method) -> SolverOptions {
    SolverOptions::default().method(method)
}
