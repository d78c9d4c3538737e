//! Imposes fixed dofs on a linear system, keeping a symmetric matrix symmetric.

use std::sync::Arc;

use super::{Matrix, Vector};
use crate::conditions::{Constraints, Elimination, Lifting};
use crate::space::Function;
use crate::{Error, Result};

const ALL_AT_ONCE: &str = "Constraints cannot be applied in turn: give all conditions to one `Constraints::new`. \
                           To change them, assemble it again";

impl<const D: usize> Constraints<D> {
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
        let own = self.for_form(matrix.is_glued());
        if matrix.elimination.is_none() {
            let elimination = Elimination::new(Arc::make_mut(&mut matrix.csr), &own.dofs, &self.space);
            matrix.elimination = Some(Arc::new(elimination));
        }
        own.elimination_of(matrix).map(drop)
    }

    fn elimination_of<'a>(&self, matrix: &'a Matrix<D>) -> Result<&'a Arc<Elimination>> {
        let elimination = matrix.elimination.as_ref().filter(|elimination| elimination.dofs == self.dofs);
        let mismatch = || {
            Error::invalid(match matrix.elimination {
                Some(_) => {
                    format!("the matrix is not constrained on these dofs, but on others. {ALL_AT_ONCE}")
                }
                None => "the matrix is not constrained on these dofs: use `apply`".to_owned(),
            })
        };
        self.space.multimesh().team().agree(elimination.ok_or_else(mismatch))
    }

    pub(crate) fn check_load(&self, load: &Vector<D>) -> Result<()> {
        if load.lifting.is_some() {
            return Err(Error::invalid(format!(
                "the load is constrained already. {ALL_AT_ONCE}, or keep a clone from before"
            )));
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
        let own = self.for_form(matrix.is_glued());
        let elimination = own.elimination_of(matrix)?;
        let replaced = own.dofs.iter().map(|&dof| std::mem::take(&mut load.values_mut()[dof])).collect();
        let lifting = Lifting { elimination: elimination.clone(), values: own.values.clone(), replaced };
        self.space
            .add_terms(load.values_mut(), |load| lifting.terms().for_each(|(row, term)| load[row] += term));
        load.lifting = Some(lifting);
        Ok(())
    }
}

impl<const D: usize> Matrix<D> {
    /// What holds the fixed dofs of a `solution` in place: A u − b there, of the matrix and the load as they were
    /// before they were constrained. It is zero elsewhere.
    ///
    /// Its [`dot`](Vector::dot) with a function that is a unit vector on one wall, and zero on the others, is the
    /// force of that wall on the medium. That is far more accurate than an integral of the stress.
    ///
    /// The stress is the form's own. Without the transposed gradient, it misses some of the torque of a wall that turns.
    pub fn reactions(&self, load: &Vector<D>, solution: &Function<D>) -> Result<Vector<D>> {
        self.check_load(load)?;
        solution.space().check_matches("the solution", self.trial_space(), "the matrix's columns")?;
        let mut reactions = vec![0.0; load.values().len()];
        if let (Some(elimination), Some(lifting)) = (&self.elimination, &load.lifting) {
            elimination.add_fixed_rows_times(solution.values(), &mut reactions);
            self.test_space().sum_over_ranks(&mut reactions);
            elimination.dofs.iter().zip(&lifting.replaced).for_each(|(&dof, load)| reactions[dof] -= load);
        }
        Vector::from_values(self.test_space(), reactions)
    }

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

    pub(crate) fn is_fixed(&self, dof: usize) -> bool {
        self.fixed_dofs().binary_search(&dof).is_ok()
    }
}

impl<const D: usize> Vector<D> {
    /// The entries of this constrained load for another operator than its matrix. `response` is the product of
    /// that operator with a function that has the fixed values, and is zero elsewhere.
    pub(crate) fn lifted_by(&self, response: impl FnOnce(Vec<f64>) -> Result<Self>) -> Result<Vec<f64>> {
        let mut entries = self.values().to_vec();
        let Some(lifting) = &self.lifting else { return Ok(entries) };
        let fixed = &lifting.elimination.dofs;
        let mut boundary_values = vec![0.0; entries.len()];
        fixed.iter().zip(&lifting.values).for_each(|(&dof, &value)| boundary_values[dof] = value);
        let response = response(boundary_values)?;
        self.space()
            .add_terms(&mut entries, |entries| lifting.terms().for_each(|(row, term)| entries[row] -= term));
        entries.iter_mut().zip(response.values()).for_each(|(entry, response)| *entry -= response);
        fixed.iter().for_each(|&dof| entries[dof] = self.values()[dof]);
        Ok(entries)
    }
}
