//! The direct solve on ranks: rank 0 gathers the whole matrix and factorises it.

use bytemuck::{Pod, Zeroable};
use mmfem_linalg::external::{self, Factors, Failure};
use mmfem_linalg::{Csr, SolveError, SolveReport};

use super::system::System;

pub(super) struct Gathered {
    /// On rank 0 alone.
    factors: Option<Box<Factors>>,
    indefinite: bool,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Entry {
    row: u32,
    column: u32,
    value: f64,
}

impl Gathered {
    pub(super) fn new<const D: usize>(system: &System<'_, D>) -> Result<Self, SolveError> {
        let factors = on_all_ranks(system, whole_matrix(system).map(Factors::new).transpose())?;
        let indefinite = system.team().any(factors.as_ref().is_some_and(Factors::is_indefinite));
        Ok(Self { factors: factors.map(Box::new), indefinite })
    }

    pub(super) fn solve<const D: usize>(
        &self,
        system: &System<'_, D>,
        load: &[f64],
        values: &mut [f64],
    ) -> Result<SolveReport, SolveError> {
        let load_norm = system.space().norm(load);
        if load_norm == 0.0 {
            values.fill(0.0);
            return Ok(external::direct_report(0.0, self.indefinite));
        }
        let loads = system.team().send_to_first(system.sharing.of_owned(load));
        let outcome = self.factors.as_ref().map(|factors| factors.solve(&loads.concat())).transpose();
        let mut solution = on_all_ranks(system, outcome)?.into_iter().flatten();
        let pieces: Vec<Vec<f64>> =
            loads.iter().map(|load| solution.by_ref().take(load.len()).collect()).collect();
        values.copy_from_slice(&system.sharing.spread(&system.team().exchange(&pieces)[0]));
        let residual = system.space().norm(&system.residual(load, values)) / load_norm;
        Ok(external::direct_report(residual, self.indefinite))
    }
}

/// The sum of the ranks' matrices, on rank 0.
fn whole_matrix<const D: usize>(system: &System<'_, D>) -> Option<Csr> {
    let number = |dof: u32| system.sharing.global[dof as usize];
    let entries = system.matrix.csr().iter();
    let own =
        entries.map(|(&value, (row, column))| Entry { row: number(row), column: number(column), value });
    let all = system.team().send_to_first(own.collect());
    (system.team().rank() == 0).then(|| {
        let mut triplets = sprs::TriMatI::new((system.sharing.total, system.sharing.total));
        for entry in all.into_iter().flatten() {
            triplets.add_triplet(entry.row as usize, entry.column as usize, entry.value);
        }
        triplets.to_csr()
    })
}

/// Makes rank 0's failure that of all ranks.
fn on_all_ranks<T, const D: usize>(
    system: &System<'_, D>,
    outcome: Result<T, Failure>,
) -> Result<T, SolveError> {
    let failure = system.first(outcome.as_ref().err().copied());
    Ok(failure.map_or(outcome, Err)?)
}
