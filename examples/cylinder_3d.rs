//! Steady flow past a cylinder across a square duct, at Reynolds number 20: the benchmark DFG 3D-1Z.
//!
//! (u · ∇)u − νΔu + ∇p = 0 and div u = 0. A void drills the cylinder out of the duct's mesh, and a curved tube lines the
//! bore. Newton's method solves its systems with multigrid on velocity and pressure.

#[path = "support/flow.rs"]
mod flow;
#[path = "support/forces.rs"]
mod forces;
#[path = "support/obstacle.rs"]
mod obstacle;
mod support;

use std::f64::consts::TAU;
use std::time::Instant;

use flow::stokes;
use mmfem::prelude::*;
use mmfem::{NewtonReport, PictureOptions};
use obstacle::{AXIS, RADIUS, WIDTH};
use serde_json::json;

form! {
    NavierStokes {
        use stokes;
        cell: Tetrahedron;
        unknown u: VectorLagrange(3), p: Lagrange(2);
        test v: VectorLagrange(3), q: Lagrange(2);
        constant nu: Scalar;

        residual = glued(stokes(u, p, v, q, nu) + dot(grad(u) * u, v) * dx_visible);
    }
}

const STATION: f64 = 0.5;
const LENGTH: f64 = 2.5;
const MEAN_SPEED: f64 = 0.2;
/// The digits of the solution that Newton's method must find.
const DIGITS: i32 = 4;

/// The cells of the upper halves of the meshes.
struct Resolution {
    /// Along x, y and z.
    duct: [usize; 3],
    /// Outwards, around and along.
    tube: [usize; 3],
}

const FULL: Resolution = Resolution { duct: [22, 3, 6], tube: [5, 12, 10] };

impl Resolution {
    fn space(&self) -> Result<Space<3>> {
        // Cells are smallest at the walls, and near the cylinder.
        let height = |z: f64| WIDTH * (z - 0.3 / TAU * (TAU * z.fract()).sin());
        let cubic = |s: f64| 0.3 * (s - 0.36) + 1.4 * (s - 0.36f64).powi(3);
        let along = |s: f64| LENGTH * (cubic(s) - cubic(0.0)) / (cubic(1.0) - cubic(0.0));
        let block =
            |cells| Mesh::cuboid([0.0; 3], [1.0; 3], cells)?.mapped(|x| Point3::new(x.x, x.y, height(x.z)));
        let duct = obstacle::channel(&block(self.duct)?.mapped(|x| Point3::new(along(x.x), x.y, x.z))?)?;
        let drill = Mesh::cylinder([STATION, AXIS, -WIDTH], 1.8 * RADIUS, 3.0 * WIDTH, [2, 1])?.void()?;
        let tube = obstacle::sleeve(&block(self.tube)?, STATION, 2.6 * RADIUS, 3)?;
        flow::taylor_hood(&MultiMesh::new([duct, drill, tube])?, 3)
    }
}

struct Flow {
    w: Function<3>,
    drag: f64,
    lift: f64,
    pressure_drop: f64,
}

fn solve(resolution: &Resolution, on_step: impl Fn(&NewtonReport) + Send + Sync + 'static) -> Result<Flow> {
    let space = resolution.space()?;
    let inflow = |x: Point3<f64>| [7.2 * x.y * x.z * (WIDTH - x.y) * (WIDTH - x.z) / WIDTH.powi(4), 0.0, 0.0];
    let conditions = [
        Dirichlet::marked("inlet", inflow).field("u"),
        Dirichlet::marked(["walls", "cylinder"], [0.0; 3]).field("u"),
    ];
    // Each of Newton's steps gains about two digits, so its system need not be solved any better.
    let linear = SolverOptions::default().tolerance(1e-2);
    let options = NewtonOptions::default().tolerance(10f64.powi(-DIGITS)).solver(linear).on_step(on_step);
    let problem = NavierStokes { nu: 0.001 };
    let (w, _) =
        problem.solve_with(&Function::zero(&space).with_field("u", inflow)?, &conditions, &options)?;

    let reactions = problem.residual(&w)?;
    let [drag, lift] = obstacle::probes(&space, STATION)?;
    let unit = MEAN_SPEED.powi(2) * RADIUS * WIDTH;
    let p = w.field("p")?;
    let at = |x: f64| p.evaluate([x, AXIS, WIDTH / 2.0]);
    let pressure_drop = at(STATION - RADIUS)? - at(STATION + RADIUS)?;
    Ok(Flow { drag: drag.force(&reactions)? / unit, lift: lift.force(&reactions)? / unit, pressure_drop, w })
}

fn main() -> std::process::ExitCode {
    support::run(|folder| {
        let start = Instant::now();
        let bar = support::progress(DIGITS as usize);
        bar.tick();
        let show_digits = move |report: &NewtonReport| {
            bar.set_position(report.corrections().last().map_or(0, |change| (1.0 - change.log10()) as u64));
        };
        let Flow { w, drag, lift, pressure_drop } = solve(&FULL, show_digits)?;
        let seconds = start.elapsed().as_secs_f64();
        if let Some(folder) = folder {
            w.write_vtk(folder.join("cylinder_3d"))?;
            let middle =
                PictureOptions::default().view([0.0, 0.0], [1.2, WIDTH]).title("Speed in the middle plane");
            w.picture(&middle.slice([0.0, 0.0, 0.51 * WIDTH], [0.0, 0.0, 1.0]))?
                .write_png(folder.join("cylinder_3d"))?;
        }
        let dofs = w.space().dof_count();
        Ok(
            json!({ "dofs": dofs, "drag": drag, "lift": lift, "pressure_drop": pressure_drop, "seconds": seconds }),
        )
    })
}

/// The published values are Braack and Richter's, of 2006.
#[cfg(test)]
fn assert_within(resolution: &Resolution, tolerances: [f64; 3]) -> Result<()> {
    let Flow { drag, lift, pressure_drop, .. } = solve(resolution, |_| {})?;
    let errors =
        [drag / 6.185333, lift / 0.009401, pressure_drop / 0.171007].map(|ratio| (ratio - 1.0).abs());
    assert!(errors.iter().zip(tolerances).all(|(&error, tolerance)| error < tolerance), "{errors:?}");
    Ok(())
}

/// The lift is a thousandth of the drag, so coarse meshes get only its sign and magnitude.
#[test]
fn coarse_meshes_come_near_the_benchmarks_values() -> Result<()> {
    assert_within(&Resolution { duct: [10, 2, 3], tube: [3, 6, 4] }, [0.02, 1.0, 0.05])
}

#[test]
#[ignore = "takes two minutes"]
fn long_run_meets_the_benchmarks_values() -> Result<()> {
    assert_within(&FULL, [0.002, 0.05, 0.005])
}
