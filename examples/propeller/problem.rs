//! The equations of one step, and the step.

use std::f64::consts::TAU;

use mmfem::prelude::*;
use mmfem::{History, SolverSequence};

use crate::flow::stokes;
use crate::forces::Probe;

form! {
    Step {
        use stokes;
        cell: Triangle;
        trial u: VectorLagrange(2), p: Lagrange(1);
        test v: VectorLagrange(2), q: Lagrange(1);
        constant nu, rate: Scalar;
        given past, guess: VectorLagrange(2);
        given w: MeshVelocity;

        bilinear = glued(stokes(u, p, v, q, nu) + dot(rate * u + grad(u) * (guess - w), v) * dx_visible);
        linear = dot(past, v) * dx_visible;
    }
}

/// The corners of the channel. The propeller's axis is at the origin.
pub(crate) const LOW: [f64; 2] = [-1.0, -0.7];
pub(crate) const HIGH: [f64; 2] = [2.6, 0.7];
/// All of the propeller, and none of the channel's walls, lies within this distance of the axis.
const REACH: f64 = 0.5;
const NU: f64 = 0.005;
const PERIOD: f64 = 2.0;
const STEP: f64 = PERIOD / 360.0;
/// The time in which flow and propeller get up to speed.
const START_UP: f64 = 0.1;
pub(crate) const STEPS_OF_FIRST_TURN: usize = ((PERIOD + START_UP) / STEP).round() as usize;

pub(crate) struct Simulation {
    rotor: Mesh<2>,
    pub history: History<2>,
    solver: SolverSequence<2>,
    options: SolverOptions,
}

impl Simulation {
    /// At rest, with so many `cells` in the channel.
    pub(crate) fn new(cells: [usize; 2], options: SolverOptions) -> Result<Self> {
        let file = GmshFile::from_bytes("rotor.msh", include_bytes!("../meshes/rotor.msh"))?;
        let rotor = file.into_mesh()?.with_hole("propeller")?;
        let multimesh = MultiMesh::new([Mesh::rectangle(LOW, HIGH, cells)?, rotor.clone()])?;
        let history = History::new(2, 0.0, Function::zero(&crate::flow::taylor_hood(&multimesh, 2)?))?;
        Ok(Self { rotor, history, solver: SolverSequence::new(), options })
    }

    /// Takes one step, and returns the fluid's torque on the propeller, for a unit of density and of depth.
    pub(crate) fn step(&mut self) -> Result<f64> {
        let time = self.history.time() + STEP;
        let throttle = 1.0 - (-time / START_UP).exp();
        let spin = TAU * throttle / PERIOD;
        let angle = TAU * (time - START_UP * throttle) / PERIOD;
        let turned =
            self.history.latest().space().multimesh().with_part(1, self.rotor.rotated(angle, [0.0; 2])?)?;

        let step = self.history.step_to(time, &turned)?;
        let form = Step {
            nu: NU,
            rate: step.rate(),
            past: step.past().field("u")?,
            guess: step.guess().field("u")?,
            w: step.mesh_velocity()?,
        };
        let inflow = |x: Point2<f64>| [1.5 * throttle * (1.0 - (x.y / HIGH[1]).powi(2)), 0.0];
        let conditions = [
            Dirichlet::marked("left", inflow).field("u"),
            Dirichlet::marked(["bottom", "top"], [0.0; 2]).field("u"),
            Dirichlet::marked("propeller", |x: Point2<f64>| turning(x) * spin).field("u"),
        ];
        let (solution, _) = self.solver.solve(&form, step.guess(), &conditions, &self.options)?;

        let rotation = Probe::new(solution.space(), |x| (x.coords.norm() < REACH).then(|| turning(x)))?;
        self.history.push(time, solution)?;
        // The form's viscous term lacks the transposed gradient, whose torque on a rigid body is known.
        let body = turned.parts()[0].measure() - turned.visible_measures().iter().sum::<f64>();
        Ok(rotation.force(self.solver.reactions()?)? - 2.0 * NU * spin * body)
    }
}

/// The velocity of a rotation by one radian a second.
fn turning(x: Point2<f64>) -> Vector2<f64> {
    Vector2::new(-x.y, x.x)
}
