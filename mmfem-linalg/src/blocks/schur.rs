//! An approximate inverse of the Schur complement S = C − B A⁻¹ G of a pressure.
//!
//! It is the sum of the inverses for the limits that S has: a mass matrix for short waves, where viscosity
//! rules, and a Laplacian for long ones, where the fluid obeys Darcy's law with a [`Mobility`] M.

use super::cell_matrices::CellMatrices;
use super::cycles::{Cycles, Product};
use super::elliptic::Elliptic;
use super::mobility::{Mobility, Regime, VelocityMasses};
use super::split::{OwnRows, Split, times};
use crate::SolveError;
use crate::distribution::{Distribution, both};
use crate::inverse::{Inverse, LinearMap};
use crate::multigrid::upwind::skew_part;
use crate::sparse::{Rows, Sparse};
use crate::vector::update;

/// The level of the pressure gets a term of its own if S is this much weaker for it than the mass.
const LOOSE: f64 = 0.01;

/// What the discretisation knows about a pressure and its velocity.
pub struct Saddle {
    /// The position of the pressure among the fields.
    pub field: usize,
    /// This process's term of the pressure's mass matrix, weighted so that it is like −B A⁻¹ G for short waves.
    pub mass: CellMatrices,
    /// Those of the velocity.
    pub masses: VelocityMasses,
}

impl Saddle {
    /// The sum of all entries of the mass matrix, whose sign is that of S.
    pub(super) fn total_mass(&self, distribution: &dyn Distribution) -> f64 {
        distribution.sum(self.mass.entries.iter().sum())
    }
}

pub(super) struct Schur {
    /// The position of the pressure among the fields.
    pub field: usize,
    /// That of the velocity.
    pub vector: usize,
    pub mobility: Mobility,
    /// Of C plus the weighted mass.
    viscous: Box<dyn Inverse>,
    /// Of C − B M G.
    porous: Box<dyn Inverse>,
    /// The skew part of A, if convection rules.
    skew: Option<Sparse>,
    level: Option<Level>,
}

/// The level of a pressure that hardly anything holds, as when one point fixes that of an enclosed flow.
struct Level {
    /// One, but for the fixed dofs.
    constant: Vec<f64>,
    /// Its product with S and with itself.
    energy: f64,
}

impl Schur {
    pub(super) fn new(
        split: &Split,
        saddle: &Saddle,
        velocity: &Elliptic,
        cycles: &dyn Cycles,
    ) -> Result<Self, SolveError> {
        let field = saddle.field;
        let vector = velocity.field;
        let OwnRows { distribution, is_fixed, .. } = &split.fields[field];
        let own = split.block(field, field);
        let porous = || {
            let mobility = Mobility::new(split, &saddle.masses, velocity);
            let left = split.block(field, vector);
            let right = split.block(vector, field);
            let cycle =
                cycles.product_cycle(field, vector, Product { own, left, middle: &mobility.entries, right });
            cycle.map(|cycle| (cycle, mobility))
        };
        let viscous = || {
            let cycle = cycles.cycle(field, 1, saddle.mass.added_to(own, is_fixed).rows());
            cycle.map(|cycle| (cycle, Level::if_loose(split, saddle, velocity)))
        };
        let (porous, viscous) = both(&**distribution, porous, viscous);
        let (porous, mobility) = porous?;
        let (viscous, level) = viscous?;
        let skew = (mobility.regime == Regime::Convective).then(|| skew_part(split.block(vector, vector)));
        Ok(Self { field, vector, mobility, viscous, porous, skew, level })
    }

    pub(super) fn map<'a>(&'a self, split: &'a Split) -> LinearMap<'a> {
        let distribution = &*split.fields[self.field].distribution;
        let mut viscous = self.viscous.map();
        let mut porous = self.porous.map();
        let mut long_waves = vec![0.0; split.fields[self.field].is_fixed.len()];
        Box::new(move |load, pressure| {
            both(distribution, || viscous(load, pressure), || porous(load, &mut long_waves));
            update(pressure, &long_waves, |sum, term| sum + term);
            if let Some(skew) = &self.skew {
                porous(&self.commutator(split, skew.rows(), &long_waves), &mut long_waves);
                update(pressure, &long_waves, |sum, term| sum - term);
            }
            if let Some(Level { constant, energy }) = &self.level {
                let level = distribution.dot(constant, load) / energy;
                update(pressure, constant, |sum, constant| sum + level * constant);
            }
        })
    }

    /// The product with B M N M G, which makes the least-squares commutator of the `skew` part N.
    fn commutator(&self, split: &Split, skew: Rows, pressure: &[f64]) -> Vec<f64> {
        let flow_under = |mut force: Vec<f64>| {
            update(&mut force, &self.mobility.entries, |force, mobility| force * mobility);
            force
        };
        let driven = flow_under(split.times(self.vector, self.field, pressure));
        let convected = flow_under(times(skew, &driven, &*split.fields[self.vector].distribution));
        split.times(self.field, self.vector, &convected)
    }
}

impl Level {
    fn if_loose(split: &Split, saddle: &Saddle, velocity: &Elliptic) -> Option<Self> {
        let field = saddle.field;
        let OwnRows { distribution, is_fixed, .. } = &split.fields[field];
        if !distribution.any(is_fixed.contains(&true)) {
            return None;
        }
        let constant: Vec<f64> = is_fixed.iter().map(|&is_fixed| f64::from(!is_fixed)).collect();
        let force = split.times(velocity.field, field, &constant);
        let mut flow = vec![0.0; force.len()];
        velocity.cycle()(&force, &mut flow);
        let tested = |image: Vec<f64>| distribution.dot(&constant, &image);
        let own = tested(split.times(field, field, &constant));
        let energy = own - tested(split.times(field, velocity.field, &flow));
        let share = energy / (own + saddle.total_mass(&**distribution));
        (share > 0.0 && share < LOOSE).then_some(Self { constant, energy })
    }
}
