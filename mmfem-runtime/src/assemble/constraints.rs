//! Imposes fixed dofs on a linear system, keeping a symmetric matrix symmetric.

use std::sync::Arc;

use super::dirichlet::Fixed;
use super::elimination::{Elimination, Lifting};
use super::{Dirichlet, Matrix, Vector};
use crate::base::precompile::precompiled;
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
            matrix.elimination = Some(Arc::new(Elimination::new(&mut matrix.csr, &self.dofs, &self.space)));
        }
        self.elimination_of(matrix).map(drop)
    }

    fn elimination_of<'a>(&self, matrix: &'a Matrix<D>) -> Result<&'a Arc<Elimination>> {
        let elimination = matrix.elimination.as_ref().filter(|elimination| elimination.dofs == self.dofs);
        let mismatch = || {
            Error::invalid("the matrix is not constrained on these dofs: assemble it again and use `apply`")
        };
        self.space.multimesh().team().agree(elimination.ok_or_else(mismatch))
    }

    fn check_load(&self, load: &Vector<D>) -> Result<()> {
        if load.lifting.is_some() {
            return Err(Error::invalid(
                "the load is constrained already: assemble it again, or keep a clone from before",
            ));
        }
        load.space().check_matches("the load", &self.space, "the constraints")
    }

    /// Prepares another load for a matrix that is constrained already, on the same dofs but
    /// possibly with other values. A solver for that matrix stays valid.
    ///
    /// The load then holds the matrix's response to the fixed values. Solving it with a matrix that
    /// responds otherwise is an error.
    pub fn apply_to_load(&self, matrix: &Matrix<D>, load: &mut Vector<D>) -> Result<()> {
        matrix.test_space().check_matches("the matrix's rows", &self.space, "the constraints")?;
        self.check_load(load)?;
        let elimination = self.elimination_of(matrix)?;
        let lifting = Lifting { elimination: elimination.clone(), values: self.values.clone() };
        self.dofs.iter().for_each(|&dof| load.values_mut()[dof] = 0.0);
        self.space
            .add_terms(load.values_mut(), |load| lifting.terms().for_each(|(row, term)| load[row] += term));
        load.lifting = Some(lifting);
        Ok(())
    }
}

impl<const D: usize> Matrix<D> {
    /// Checks that `load` belongs to this matrix: both are constrained alike, or neither is.
    pub(crate) fn check_load(&self, load: &Vector<D>) -> Result<()> {
        load.space().check_matches("the load", self.test_space(), "the matrix's rows")?;
        let team = self.test_space().multimesh().team();
        match (&self.elimination, &load.lifting) {
            (None, None) => Ok(()),
            (Some(elimination), Some(lifting)) if team.any(!lifting.suits(elimination)) => {
                Err(Error::invalid(
                    "the load was constrained against another matrix, and would give wrong values with this one: \
                 assemble it again, or keep a clone from before, and use `Constraints::apply_to_load`",
                ))
            }
            (Some(_), Some(_)) => Ok(()),
            _ => Err(Error::invalid(
                "only one of the matrix and the load is constrained: use `Constraints::apply`",
            )),
        }
    }

    /// Whether constraints have cleared the row and the column of `dof`.
    pub(crate) fn is_fixed(&self, dof: usize) -> bool {
        self.elimination.as_ref().is_some_and(|elimination| elimination.dofs.binary_search(&dof).is_ok())
    }
}

fn collect<const D: usize>(space: &Space<D>, conditions: &[Dirichlet<'_, D>]) -> Result<Constraints<D>> {
    let team = space.multimesh().team();
    let mut all = Fixed::default();
    for (position, condition) in conditions.iter().enumerate() {
        let name = format!("condition {position} ({condition:?})");
        let mut own = Fixed::default();
        team.agree(condition.fix_into(&name, space, &mut own))?;
        condition.warn_of_interruptions(space.multimesh())?;
        if !team.any(!own.proper.is_empty() || !own.overhanging.is_empty()) {
            return Err(Error::EmptyCondition { condition: name });
        }
        all.proper.extend(space.complete(own.proper));
        all.overhanging.extend(space.complete(own.overhanging));
    }
    let mut fixed = [all.overhanging, all.proper].concat();
    // The sort is stable, so after reversing the latest condition comes first and stays.
    fixed.reverse();
    fixed.sort_by_key(|&(dof, _)| dof);
    fixed.dedup_by_key(|&mut (dof, _)| dof);
    let (dofs, values) = fixed.into_iter().unzip();
    Ok(Constraints { space: space.clone(), dofs, values })
}
