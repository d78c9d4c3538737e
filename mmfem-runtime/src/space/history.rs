//! The earlier steps of a transient problem, and their backward differences on a multimesh that moves.

use std::collections::VecDeque;

use super::{Element, Function, Space};
use crate::base::precompile::precompiled;
use crate::cut::MultiMesh;
use crate::{Error, Result};

/// Backward differences of higher order are barely stable, or not at all.
const MAX_ORDER: usize = 5;
/// The name of the field of the meshes' velocity, by which that is also recognised.
const MESH_VELOCITY: &str = "velocity of the meshes";

/// The last few solutions of a transient problem, each with its time and on its own multimesh.
///
/// It gives the backward difference formula (BDF) for steps of any length. A part that moves takes its values
/// along, so the difference is the rate of change at its nodes: convect relative to the
/// [`mesh_velocity`](TimeStep::mesh_velocity). A node that was hidden takes the value that was visible in its place.
///
/// ```
/// # use mmfem_runtime::{Function, History, Mesh, MultiMesh, Result, Space};
/// # fn main() -> Result<()> {
/// let multimesh = MultiMesh::new([Mesh::rectangle([0.0, 0.0], [1.0, 1.0], [2, 2])?])?;
/// let space = Space::lagrange(&multimesh, 1)?;
/// let mut history = History::new(2, 0.0, Function::interpolate(&space, 1.0)?)?;
/// history.push(0.1, Function::interpolate(&space, 2.0)?)?;
///
/// let step = history.step_to(0.2, &multimesh)?;
/// assert!((step.rate() - 1.5 / 0.1).abs() < 1e-12);
/// assert!((step.guess().evaluate([0.5, 0.5])? - 3.0).abs() < 1e-12);
/// # Ok(()) }
/// ```
#[derive(Debug, Clone)]
pub struct History<const D: usize> {
    order: usize,
    /// The latest first. There is always one.
    levels: VecDeque<Level<D>>,
}

#[derive(Debug, Clone)]
struct Level<const D: usize> {
    time: f64,
    solution: Function<D>,
}

/// What the form of one step needs: ∂u/∂t at the nodes is [`rate`](Self::rate) × u − [`past`](Self::past).
#[derive(Debug, Clone)]
pub struct TimeStep<const D: usize> {
    past: Function<D>,
    guess: Function<D>,
    placements: Vec<Placement<D>>,
}

/// Where the parts were at an earlier time, and what that time counts in `past`.
#[derive(Debug, Clone)]
struct Placement<const D: usize> {
    multimesh: MultiMesh<D>,
    weight: f64,
}

impl<const D: usize> History<D> {
    /// Starts from one solution. Steps have the given `order`, from 1 to 5, once there are that many solutions.
    ///
    /// The first steps have lower orders. That costs order 2 nothing. For a higher one, make them short, or
    /// [`push`](Self::push) further solutions that are known.
    pub fn new(order: usize, time: f64, initial: Function<D>) -> Result<Self> {
        if !(1..=MAX_ORDER).contains(&order) {
            return Err(Error::invalid(format!(
                "the order in time must be from 1 to {MAX_ORDER}, not {order}"
            )));
        }
        if !time.is_finite() {
            return Err(Error::invalid(format!("the first time must be finite, not {time}")));
        }
        Ok(Self { order, levels: [Level { time, solution: initial }].into() })
    }

    /// The latest time.
    pub fn time(&self) -> f64 {
        self.levels[0].time
    }

    /// The solution at that time.
    pub fn latest(&self) -> &Function<D> {
        &self.levels[0].solution
    }

    /// Records the `solution` at a later `time`. It may be on another multimesh, but has the same elements.
    pub fn push(&mut self, time: f64, solution: Function<D>) -> Result<()> {
        self.check_time(time)?;
        if !solution.space().has_elements_of(self.latest().space()) {
            return Err(Error::WrongSpace { what: "the new solution", other: "the history" });
        }
        self.levels.push_front(Level { time, solution });
        self.levels.truncate(self.order);
        Ok(())
    }

    /// The step to a later `time`, at which the parts are as in `multimesh`.
    pub fn step_to(&self, time: f64, multimesh: &MultiMesh<D>) -> Result<TimeStep<D>> {
        self.check_time(time)?;
        precompiled!(step_to as fn(&History<D>, f64, &MultiMesh<D>) -> Result<TimeStep<D>>)(
            self, time, multimesh,
        )
    }

    pub(crate) fn order(&self) -> usize {
        self.order
    }

    /// The times and solutions that it keeps, the earliest first.
    pub(crate) fn levels(&self) -> impl Iterator<Item = (f64, &Function<D>)> {
        self.levels.iter().rev().map(|level| (level.time, &level.solution))
    }

    fn check_time(&self, time: f64) -> Result<()> {
        if time > self.time() && time.is_finite() {
            return Ok(());
        }
        Err(Error::invalid(format!(
            "the time must be finite and later than the latest, {}, but is {time}",
            self.time()
        )))
    }

    /// What `level` counts in the polynomial through all levels, at `time`.
    fn extrapolation_weight(&self, level: &Level<D>, time: f64) -> f64 {
        let others = self.levels.iter().filter(|other| other.time != level.time);
        others.map(|other| (time - other.time) / (level.time - other.time)).product()
    }
}

fn step_to<const D: usize>(history: &History<D>, time: f64, multimesh: &MultiMesh<D>) -> Result<TimeStep<D>> {
    let latest = history.latest().space();
    let space = if latest.multimesh().is(multimesh) { latest.clone() } else { latest.on(multimesh)? };
    let mut past = vec![0.0; space.local_dof_count()];
    let mut guess = past.clone();
    let mut placements = Vec::new();
    for level in &history.levels {
        let earlier = level.solution.space().multimesh();
        let in_guess = history.extrapolation_weight(level, time);
        let in_past = in_guess / (time - level.time);
        let carried = if earlier.is(multimesh) {
            level.solution.clone()
        } else {
            level.solution.carried_with_parts(&space)?
        };
        for ((past, guess), value) in past.iter_mut().zip(&mut guess).zip(carried.values()) {
            *past += in_past * value;
            *guess += in_guess * value;
        }
        placements.push(Placement { multimesh: earlier.clone(), weight: in_past });
    }
    Ok(TimeStep {
        past: Function::from_values(&space, past)?,
        guess: Function::from_values(&space, guess)?,
        placements,
    })
}

impl<const D: usize> TimeStep<D> {
    /// The factor of the new solution in its rate of change: 1/Δt at order 1, and 1.5/Δt for equal steps of order 2.
    pub fn rate(&self) -> f64 {
        self.placements.iter().map(|placement| placement.weight).sum()
    }

    /// What the earlier solutions take from the rate of change.
    pub fn past(&self) -> &Function<D> {
        &self.past
    }

    /// The earlier solutions, extrapolated to the new time with the step's order. It starts a solver, and can stand
    /// for the solution in a nonlinear term. Its space is that of the step.
    pub fn guess(&self) -> &Function<D> {
        &self.guess
    }

    /// The velocity of each part's mesh, as the same difference of its positions. It is zero for a part whose
    /// cells have changed, since that takes no values along. Declare it in a form as `given w: MeshVelocity;`.
    pub fn mesh_velocity(&self) -> Result<Function<D>> {
        precompiled!(mesh_velocity as fn(&TimeStep<D>) -> Result<Function<D>>)(self)
    }
}

impl<const D: usize> Function<D> {
    /// Whether it is what [`TimeStep::mesh_velocity`] gives.
    pub(crate) fn is_mesh_velocity(&self) -> bool {
        self.space().fields()[0].name == MESH_VELOCITY
    }
}

fn mesh_velocity<const D: usize>(step: &TimeStep<D>) -> Result<Function<D>> {
    let now = step.guess.space().multimesh();
    let followed = |placement: &Placement<D>| now.parts_with_cells_of(&placement.multimesh);
    let followed: Vec<Vec<bool>> = step.placements.iter().map(followed).collect();
    let space = Space::mixed(now, [(MESH_VELOCITY, Element::vector_lagrange(now.geometry_order()))])?;
    Function::from_nodes(&space, &|site, velocity| {
        let position = now.cell_map(site.at).position(site.reference);
        let placements = step.placements.iter().zip(&followed);
        for (Placement { multimesh, weight }, _) in
            placements.filter(|(_, parts)| parts[site.at.part.index()])
        {
            let earlier = multimesh.cell_map(site.at).position(site.reference);
            (0..D).for_each(|axis| velocity[axis] += weight * (position[axis] - earlier[axis]));
        }
        Ok(())
    })
}
