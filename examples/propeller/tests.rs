//! A few steps on a coarse channel.

use mmfem::prelude::*;

use crate::TOLERANCE;
use crate::problem::{HIGH, LOW, Simulation};

form! {
    Discharge {
        cell: Triangle;
        given u: VectorLagrange(2);
        marker end;

        functional through = u.x * ds_boundary.marked(end);
    }
}

const STEPS: usize = 12;

/// The last torque, and the last velocity.
fn run(options: SolverOptions) -> Result<(f64, Function<2>)> {
    let mut simulation = Simulation::new([54, 21], options)?;
    let torques = (0..STEPS).map(|_| simulation.step()).collect::<Result<Vec<f64>>>()?;
    Ok((torques[STEPS - 1], simulation.history.latest().field("u")?))
}

#[test]
fn multigrid_gives_the_torque_of_a_factorisation() -> Result<()> {
    let (exact, _) = run(SolverOptions::default().method(Method::Direct))?;
    let (torque, _) = run(SolverOptions::default().method(Method::Multigrid).tolerance(TOLERANCE))?;
    assert!(exact < 0.0, "the fluid resists a propeller that speeds up");
    assert!((torque / exact - 1.0).abs() < 1e-3, "{torque} is not {exact}");
    Ok(())
}

#[test]
fn what_flows_in_flows_out() -> Result<()> {
    let (_, u) = run(SolverOptions::default().method(Method::Multigrid))?;
    let through = |end| Discharge { u: u.clone(), end }.through(u.space().multimesh());
    let inflow = through("left")?;
    assert!(inflow > 0.4 * (HIGH[1] - LOW[1]));
    assert!((through("right")? / inflow - 1.0).abs() < 1e-8);
    Ok(())
}
