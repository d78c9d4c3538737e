//! Imposes fixed dofs on a linear system, keeping a symmetric matrix symmetric.

use super::{Dirichlet, Matrix, Vector};
use crate::precompile::precompiled;
use crate::space::Space;
use crate::{DofId, Error, Result};

/// The dofs of a space that Dirichlet conditions fix, with their values. [`Solver`](crate::Solver) has an example.
#[derive(Debug, Clone)]
pub struct Constraints<const D: usize> {
    space: Space<D>,
    /// Sorted.
    pub(crate) dofs: Vec<usize>,
    pub(crate) values: Vec<f64>,
}

/// What was taken out of a matrix, which each right-hand side needs.
#[derive(Debug, Clone)]
pub(super) struct Elimination {
    dofs: Vec<usize>,
    /// The diagonal entry of each of `dofs`.
    diagonal: Vec<f64>,
    /// The row, the position in `dofs` of the column, and the entry.
    removed: Vec<(u32, u32, f64)>,
}

impl<const D: usize> Constraints<D> {
    /// Finds the dofs of `conditions` and evaluates their values.
    pub fn new(space: &Space<D>, conditions: &[Dirichlet<'_, D>]) -> Result<Self> {
        precompiled!(collect as fn(&Space<D>, &[Dirichlet<'_, D>]) -> Result<Constraints<D>>)(
            space, conditions,
        )
    }

    /// Each fixed dof with its value, in rising order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (DofId, f64)> + '_ {
        self.dofs.iter().zip(&self.values).map(|(&dof, &value)| (dof.into(), value))
    }

    /// Changes the system so that its solution takes the fixed values. Their rows and columns are
    /// cleared but for the diagonal, and `load` makes up for it.
    ///
    /// The matrix remembers what was cleared, for [`apply_to_load`](Self::apply_to_load).
    pub fn apply(&self, matrix: &mut Matrix<D>, load: &mut Vector<D>) -> Result<()> {
        self.check_load(load)?;
        self.apply_to_matrix(matrix)?;
        self.apply_to_load(matrix, load)
    }

    /// The matrix's half of [`apply`](Self::apply). It does nothing to a matrix that has had it.
    pub fn apply_to_matrix(&self, matrix: &mut Matrix<D>) -> Result<()> {
        matrix.test_space().check_matches("the matrix's rows", &self.space, "the constraints")?;
        matrix.trial_space().check_matches("the matrix's columns", &self.space, "the constraints")?;
        if matrix.elimination.is_none() {
            matrix.elimination = Some(eliminate(&mut matrix.csr, &self.dofs));
        }
        self.elimination_of(matrix).map(drop)
    }

    fn elimination_of<'a>(&self, matrix: &'a Matrix<D>) -> Result<&'a Elimination> {
        let elimination = matrix.elimination.as_ref().filter(|elimination| elimination.dofs == self.dofs);
        let mismatch = || {
            Error::invalid("the matrix is not constrained on these dofs: assemble it again and use `apply`")
        };
        self.space.multimesh().team().agree(elimination.ok_or_else(mismatch))
    }

    fn check_load(&self, load: &Vector<D>) -> Result<()> {
        if load.is_constrained {
            return Err(Error::invalid(
                "the load is constrained already: assemble it again, or keep a clone from before",
            ));
        }
        load.space().check_matches("the load", &self.space, "the constraints")
    }

    /// Prepares another load for a matrix that is constrained already, on the same dofs but
    /// possibly with other values. A solver for that matrix stays valid.
    pub fn apply_to_load(&self, matrix: &Matrix<D>, load: &mut Vector<D>) -> Result<()> {
        matrix.test_space().check_matches("the matrix's rows", &self.space, "the constraints")?;
        self.check_load(load)?;
        let elimination = self.elimination_of(matrix)?;
        load.is_constrained = true;
        let load = load.values_mut();
        self.dofs.iter().for_each(|&dof| load[dof] = 0.0);
        self.space.add_terms(load, |load| {
            for &(row, fixed, entry) in &elimination.removed {
                load[row as usize] -= entry * self.values[fixed as usize];
            }
            for ((&dof, value), diagonal) in self.dofs.iter().zip(&self.values).zip(&elimination.diagonal) {
                load[dof] += diagonal * value;
            }
        });
        Ok(())
    }
}

impl<const D: usize> Matrix<D> {
    /// Checks that `load` belongs to this matrix: both are constrained, or neither is.
    pub(crate) fn check_load(&self, load: &Vector<D>) -> Result<()> {
        load.space().check_matches("the load", self.test_space(), "the matrix's rows")?;
        if self.elimination.is_some() != load.is_constrained {
            return Err(Error::invalid(
                "only one of the matrix and the load is constrained: use `Constraints::apply`",
            ));
        }
        Ok(())
    }
}

fn collect<const D: usize>(space: &Space<D>, conditions: &[Dirichlet<'_, D>]) -> Result<Constraints<D>> {
    let (team, mut fixed) = (space.multimesh().team(), Vec::new());
    for (position, condition) in conditions.iter().enumerate() {
        let (name, mut own) = (format!("condition {position} ({condition:?})"), Vec::new());
        team.agree(condition.fix_into(&name, space, &mut own))?;
        if !team.any(!own.is_empty()) {
            return Err(Error::EmptyCondition { condition: name });
        }
        if let Some(sharing) = space.sharing() {
            // A rank may have a node without having the facet that fixes it.
            let mut values = vec![f64::NAN; space.local_dof_count()];
            own.iter().for_each(|&(dof, value)| values[dof] = value);
            sharing.merge(&mut values, |ours, theirs| if ours.is_nan() { theirs } else { ours });
            own = values.into_iter().enumerate().filter(|(_, value)| !value.is_nan()).collect();
        }
        fixed.append(&mut own);
    }
    // The sort is stable, so after reversing the latest condition comes first and stays.
    fixed.reverse();
    fixed.sort_by_key(|&(dof, _)| dof);
    fixed.dedup_by_key(|&mut (dof, _)| dof);
    let (dofs, values) = fixed.into_iter().unzip();
    Ok(Constraints { space: space.clone(), dofs, values })
}

/// The pattern is symmetric, so a fixed dof's row tells which other rows have its column.
fn eliminate(csr: &mut sprs::CsMatI<f64, u32, usize>, dofs: &[usize]) -> Elimination {
    let mut is_fixed = vec![false; csr.rows()];
    dofs.iter().for_each(|&dof| is_fixed[dof] = true);
    let (mut diagonal, mut removed) = (Vec::with_capacity(dofs.len()), Vec::new());
    for (position, &dof) in (0..).zip(dofs) {
        let range = csr.indptr().outer_inds_sz(dof);
        // Keeping the diagonal keeps the scale of the row. A saddle point has none to keep.
        let largest = csr.data()[range.clone()].iter().fold(0.0, |largest, entry| entry.abs().max(largest));
        let own = csr.get(dof, dof).copied().unwrap_or(0.0);
        let kept = if own.abs() > 1e-8 * largest {
            own
        } else if largest > 0.0 {
            largest
        } else {
            1.0
        };
        diagonal.push(kept);
        for place in range {
            let other = csr.indices()[place];
            csr.data_mut()[place] = if other as usize == dof { kept } else { 0.0 };
            if !is_fixed[other as usize]
                && let Some(entry) = csr.get_mut(other as usize, dof)
            {
                removed.push((other, position, std::mem::take(entry)));
            }
        }
    }
    Elimination { dofs: dofs.to_vec(), diagonal, removed }
}
