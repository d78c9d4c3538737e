//! Solves a system with global fields, whose rows and columns are a dense border around a sparse interior.

mod condensed;
mod floating;

use std::sync::OnceLock;

use mmfem_linalg::{Method, SolveError, SolveReport, SolverOptions, external};

use super::carried::Legacy;
use super::choice::engine_for;
use super::engine::Engine;
use crate::assemble::Matrix;
use crate::base::lazy::get_or_try;
use crate::{Error, Result};
use condensed::Condensed;

pub(super) struct BorderedEngine<const D: usize> {
    matrix: Matrix<D>,
    may_factorise: bool,
    condensed: Option<Condensed<D>>,
    /// The factors of the whole matrix, which need no regular interior. They are made when condensing fails.
    whole: OnceLock<Box<dyn Engine>>,
}

impl<const D: usize> BorderedEngine<D> {
    pub(super) fn new(
        matrix: &Matrix<D>,
        options: &SolverOptions,
        legacy: Option<Legacy<D>>,
    ) -> Result<Self> {
        let space = matrix.trial_space();
        matrix.test_space().check_matches("the matrix's rows", space, "its columns")?;
        space.check_finite("the matrix", &matrix.row_sums(|_, entry| 0.0 * entry))?;
        let (method, ..) = external::settings(options)?;
        let may_factorise =
            method == Method::Direct || external::patience(options, space.dof_count(), D).is_some();
        let mut engine =
            Self { matrix: matrix.clone(), may_factorise, condensed: None, whole: OnceLock::new() };
        engine.condensed =
            match space.without_globals().map(|local| Condensed::new(matrix, local, options, legacy)) {
                Some(Err(error)) if engine.may_recover_from(&error) => None,
                outcome => outcome.transpose()?,
            };
        if engine.condensed.is_none() {
            engine.whole()?;
        }
        Ok(engine)
    }

    pub(super) fn legacy(&self) -> Option<Legacy<D>> {
        self.condensed.as_ref()?.interior.legacy()
    }

    fn may_recover_from(&self, error: &Error) -> bool {
        use SolveError::{MultigridUnsuitable, NotConverged, Singular};
        self.may_factorise
            && matches!(
                error,
                Error::Singular { .. }
                    | Error::Solve(Singular { .. } | MultigridUnsuitable { .. } | NotConverged { .. })
            )
    }

    /// The ordering of a factorisation puts dense rows last, so they cause no fill.
    fn whole(&self) -> Result<&dyn Engine> {
        let factorise = || engine_for(&self.matrix, &SolverOptions::default().method(Method::Direct));
        get_or_try(&self.whole, factorise).map(|engine| &**engine)
    }
}

impl<const D: usize> Engine for BorderedEngine<D> {
    fn solve(&self, load: &[f64], values: &mut [f64], enough: f64) -> Result<SolveReport> {
        self.matrix.trial_space().check_finite("the load", load)?;
        if let Some(condensed) = self.condensed.as_ref().filter(|_| self.whole.get().is_none()) {
            match condensed.solve(load, values, enough) {
                Err(error) if self.may_recover_from(&error) => {}
                outcome => return outcome,
            }
        }
        self.whole()?.solve(load, values, enough)
    }
}
