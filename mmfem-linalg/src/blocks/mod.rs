//! The block-triangular preconditioner of a system with several fields.
//!
//! One sweep solves for the fields in turn, each with the effect of those before it. Pressures come first,
//! with their Schur complements in the place of their own blocks.

mod cell_matrices;
mod components;
mod cycles;
mod elliptic;
mod mobility;
mod schur;
mod split;

pub use cell_matrices::CellMatrices;
pub use cycles::{Cycles, Embedded, Product, StructureOf};
use elliptic::Elliptic;
use mobility::Regime;
pub use mobility::VelocityMasses;
pub use schur::Saddle;
use schur::Schur;
use split::Split;

use crate::fields::{Field, Fields};
use crate::inverse::{Inverse, LinearMap};
use crate::vector::update;
use crate::{Csr, SolveError};

/// By how much a solve for a velocity reduces its residual. Cycles are dearer and gain less under convection.
const VISCOUS_REDUCTION: f64 = 0.1;
const CONVECTIVE_REDUCTION: f64 = 0.4;

/// The preconditioner, with its own copy of the blocks.
pub struct Blocks {
    split: Split,
    pressures: Vec<Schur>,
    others: Vec<Elliptic>,
}

/// The turn of one field in the sweep.
struct Turn<'a> {
    field: usize,
    inverse: LinearMap<'a>,
}

impl Blocks {
    /// `matrix` is this process's term, and there is a saddle for each field that is a constraint.
    pub fn new(
        matrix: &Csr,
        fields: &Fields,
        saddles: &[Saddle],
        cycles: &dyn Cycles,
    ) -> Result<Self, SolveError> {
        let mut split = Split::new(matrix.into(), fields, cycles);
        for field in 0..fields.fields.len() {
            let sign = match saddles.iter().find(|saddle| saddle.field == field) {
                Some(saddle) => saddle.total_mass(&*fields.distribution).signum(),
                None => split.diagonal_sign(field),
            };
            split.sign_fixed_rows(field, sign);
        }
        let mut others = Vec::new();
        for (position, field) in
            fields.fields.iter().enumerate().filter(|(_, field)| field.constraint.is_none())
        {
            others.push(Elliptic::new(&split, position, cycles).map_err(|error| blame(error, field))?);
        }
        // A field that only drives others comes before them, and then one sweep solves for all.
        others.sort_by_cached_key(|own| {
            (0..fields.fields.len()).filter(|&other| split.couples(own.field, other)).count()
        });
        let mut pressures = Vec::new();
        for saddle in saddles {
            let field = &fields.fields[saddle.field];
            let is_constrained =
                |other: &&Elliptic| field.constraint.is_some_and(|constraint| constraint.of == other.field);
            let velocity = others.iter().find(is_constrained).expect("a saddle has a velocity");
            let is_felt_by = |other: usize| {
                other != saddle.field && other != velocity.field && split.couples(other, saddle.field)
            };
            pressures.push(match Schur::new(&split, saddle, velocity, cycles) {
                // A pressure that no equation feels is a null vector of the whole matrix.
                Err(SolveError::Singular { dof }) if !(0..fields.fields.len()).any(is_felt_by) => {
                    return Err(SolveError::Singular { dof: field.dofs[dof] as usize });
                }
                schur => schur.map_err(|error| blame(error, field))?,
            });
        }
        Ok(Self { split, pressures, others })
    }

    /// Whether convection rules a velocity, which takes several times the iterations.
    pub fn is_convective(&self) -> bool {
        self.pressures.iter().any(|schur| schur.mobility.regime == Regime::Convective)
    }

    fn turns(&self) -> Vec<Turn<'_>> {
        let pressures =
            self.pressures.iter().map(|schur| Turn { field: schur.field, inverse: schur.map(&self.split) });
        let others = self.others.iter().map(|own| Turn { field: own.field, inverse: self.inverse_of(own) });
        pressures.chain(others).collect()
    }

    /// The errors of one cycle on a velocity would slow the iteration on its pressure more, the finer the mesh is.
    fn inverse_of<'a>(&'a self, own: &'a Elliptic) -> LinearMap<'a> {
        let pressure = self.pressures.iter().find(|schur| schur.vector == own.field);
        let reduction = match pressure.map(|schur| schur.mobility.regime) {
            None | Some(Regime::Reactive) => return own.cycle(),
            Some(Regime::Viscous) => VISCOUS_REDUCTION,
            Some(Regime::Convective) => CONVECTIVE_REDUCTION,
        };
        let mut iteration = own.iteration(&self.split);
        Box::new(move |load, solution| _ = iteration.solve(load, solution, reduction))
    }
}

/// Makes the error of one field's multigrid one of the system.
fn blame(error: SolveError, field: &Field) -> SolveError {
    let reason = match error {
        SolveError::Singular { .. } => "its own block is singular, as without a Dirichlet condition",
        SolveError::Indefinite => "its own block is indefinite, as with too small a penalty",
        SolveError::MultigridUnsuitable { reason, .. } => reason,
        other => return other,
    };
    SolveError::MultigridUnsuitable { reason, field: Some(field.name.clone()) }
}

impl Inverse for Blocks {
    fn map(&self) -> LinearMap<'_> {
        let split = &self.split;
        let mut turns = self.turns();
        let order: Vec<usize> = turns.iter().map(|turn| turn.field).collect();
        let mut loads = split.zeros();
        let mut solutions = split.zeros();
        Box::new(move |residual, correction| {
            for (done, Turn { field, inverse }) in turns.iter_mut().enumerate() {
                let own = &split.fields[*field].field;
                let load = &mut loads[*field];
                own.gather(residual, load);
                for &earlier in &order[..done] {
                    update(load, &split.times(*field, earlier, &solutions[earlier]), |load, effect| {
                        load - effect
                    });
                }
                inverse(load, &mut solutions[*field]);
                own.scatter(&solutions[*field], correction);
            }
        })
    }
}
