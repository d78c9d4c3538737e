//! Multigrid for an operator of a high degree that is not stored: polynomial smoothing and the interface's, over the usual
//! hierarchy of its projection on degree 1.
//!
//! All vectors are zero on the fixed dofs.

use std::sync::Arc;

use super::chebyshev::{Chebyshev, Start, Workspace};
use super::coarsen::galerkin_product;
use super::interface::{Interface, Role};
use super::{Multigrid, not_definite};
use crate::inspect::{Inspected, first_non_finite, is_symmetric};
use crate::memory::zeroed_vec;
use crate::operator::Operator;
use crate::sparse::{Rows, Sparse, fill};
use crate::threads::on_pool;
use crate::vector::{max_norm, power_of_two, scale, update};
use crate::{Csr, Method, SolveError, SolveReport, SolverOptions, Structure, krylov};

/// A row of a high degree has about this many times its diagonal in magnitudes.
const ROW_SUM: f64 = 4.0;

/// Sets its second argument to the operator's product with its first.
type Product<'a> = dyn Fn(&[f64], &mut [f64]) + Sync + 'a;

/// What is known of the entries of an operator, which is a stored matrix plus a rest.
pub struct Pieces {
    /// The stored matrix.
    pub stored: Arc<Csr>,
    /// Whether each dof needs more than Jacobi's method. The rest has nothing in its row.
    pub is_stiff: Vec<bool>,
    /// The diagonal of the rest.
    pub diagonal: Vec<f64>,
    /// The projection of the rest on degree 1.
    pub projected: Arc<Csr>,
}

/// The solver. Each call is lent the operator's product.
pub struct TwoLevel {
    known: Known,
    options: SolverOptions,
    smoother: Chebyshev,
    stiff: Option<Stiff>,
    prolongation: Sparse,
    restriction: Sparse,
    coarse: Multigrid,
}

struct Known {
    stored: Arc<Csr>,
    diagonal: Vec<f64>,
    fixed: Vec<usize>,
    symmetric: bool,
}

impl TwoLevel {
    /// The `structure` has the interpolation from degree 1, and else describes that space. A singular dof is one of it.
    pub fn new(
        product: &Product,
        pieces: Pieces,
        fixed: Vec<usize>,
        structure: Structure,
        options: &SolverOptions,
    ) -> Result<Self, SolveError> {
        options.validate()?;
        on_pool(|| Self::build(product, pieces, fixed, structure, options.clone()))
    }

    fn build(
        product: &Product,
        pieces: Pieces,
        fixed: Vec<usize>,
        mut structure: Structure,
        options: SolverOptions,
    ) -> Result<Self, SolveError> {
        let Pieces { stored, mut is_stiff, mut diagonal, projected } = pieces;
        let embedding = structure.linear_interpolation.take();
        let embedding = embedding.ok_or_else(|| SolveError::unsuitable("it has no coarser degree"))?;
        let mut inspected = Inspected::derived(Rows::from(&*stored), false);
        update(&mut diagonal, &inspected.diagonal, |rest, stored| rest + stored);
        inspected.diagonal = (&diagonal).into();

        let Coarse { prolongation, restriction, matrix } =
            Coarse::new(&inspected, &projected, embedding, &fixed);
        drop(projected);
        let mut coarse = Inspected::derived(matrix.rows(), false);
        let symmetric =
            is_symmetric(inspected.rows, &diagonal) && is_symmetric(coarse.rows, &coarse.diagonal);
        coarse.symmetric = symmetric;
        inspected.symmetric = symmetric;
        inspected.diagonal_sign().ok_or_else(|| not_definite(&inspected))?;
        let dimension = structure.dimension;
        let coarse = Multigrid::new(&coarse, structure)?;

        let stiff = Stiff::new(&inspected, &is_stiff, &fixed, dimension)?;
        fixed.iter().for_each(|&dof| is_stiff[dof] = true);
        let known = Known { stored, diagonal, fixed, symmetric };
        let smoother = Chebyshev::new(&Free { known: &known, product }, &is_stiff)?;
        Ok(Self { known, options, smoother, stiff, prolongation, restriction, coarse })
    }

    /// The fixed dofs.
    pub fn fixed(&self) -> &[usize] {
        &self.known.fixed
    }

    /// Overwrites `solution`, with zeros on the fixed dofs. The load's entries there are ignored.
    pub fn solve(
        &self,
        product: &Product,
        mut load: Vec<f64>,
        solution: &mut [f64],
    ) -> Result<SolveReport, SolveError> {
        if let Some(row) = first_non_finite(&load) {
            return Err(SolveError::NotFinite { what: "right-hand side", row });
        }
        self.fixed().iter().for_each(|&dof| load[dof] = 0.0);
        solution.fill(0.0);
        let size = max_norm(&load);
        if size == 0.0 {
            return Ok(SolveReport {
                method: Method::Multigrid,
                iterations: 0,
                residual: 0.0,
                indefinite: false,
            });
        }
        on_pool(|| {
            // The squares in the norms could else leave the range of f64.
            let unit = power_of_two(size);
            scale(&mut load, 1.0 / unit);
            let operator = Free { known: &self.known, product };
            let report = krylov::solve(&operator, self.cycle(&operator), &load, solution, &self.options)?;
            scale(solution, unit);
            first_non_finite(solution)
                .map_or(Ok(report), |row| Err(SolveError::NotFinite { what: "solution", row }))
        })
    }

    fn cycle(&self, operator: &dyn Operator) -> impl FnMut(&[f64], &mut [f64]) {
        let [residual, step, image] = [(); 3].map(|()| zeroed_vec(operator.diagonal().len()));
        let mut work = Workspace { residual, step, image };
        let [mut coarse_load, mut correction] = [(); 2].map(|()| zeroed_vec(self.restriction.rows().len()));
        let mut coarse_cycle = self.coarse.preconditioner();
        let mut correct_stiff = self.stiff.as_ref().map(Stiff::corrector);
        let mut finish_step = move |x: &mut [f64], work: &mut Workspace| {
            operator.apply(&work.step, &mut work.image);
            correct_stiff.iter_mut().for_each(|correct| correct(x, work));
        };
        move |load, x| {
            self.smoother.smooth(operator, Start::Zero(load), x, &mut work);
            finish_step(x, &mut work);
            update(&mut work.residual, &work.image, |residual, image| residual - image);
            self.restriction.rows().multiply_short_rows(&work.residual, &mut coarse_load);
            coarse_cycle(&coarse_load, &mut correction);
            self.prolongation.rows().multiply(&correction, &mut work.step);
            finish_step(x, &mut work);
            self.smoother.smooth(operator, Start::Correction, x, &mut work);
        }
    }
}

/// The interface's smoother, which works in single precision on a unit diagonal.
struct Stiff {
    interface: Interface,
    /// Zero for fixed dofs.
    scales: Vec<f64>,
    sign: f64,
}

impl Stiff {
    fn new(
        stored: &Inspected,
        is_stiff: &[bool],
        fixed: &[usize],
        dimension: usize,
    ) -> Result<Option<Self>, SolveError> {
        if !is_stiff.contains(&true) {
            return Ok(None);
        }
        let mut scales = zeroed_vec(is_stiff.len());
        fill(&mut scales, |dof| 1.0 / stored.diagonal[dof].abs().sqrt());
        fixed.iter().for_each(|&dof| scales[dof] = 0.0);
        match Interface::new(stored, &scales, is_stiff, Role::HighOrder { dimension }) {
            Err(SolveError::Singular { .. }) => {
                Err(SolveError::unsuitable("its terms at the cuts are singular"))
            }
            interface => {
                Ok(interface?.map(|interface| Self { interface, scales, sign: stored.diagonal[0].signum() }))
            }
        }
    }

    /// A function that corrects x for the residual less the image, and adds the correction's own image to that.
    fn corrector(&self) -> impl FnMut(&mut [f64], &mut Workspace) {
        let [mut correction, mut scaled] = [(); 2].map(|()| vec![0f32; self.scales.len()]);
        move |x, Workspace { residual, image, .. }| {
            let touched = self.interface.touched().filter(|&dof| self.scales[dof] > 0.0);
            let left = |dof: usize| (residual[dof] - image[dof]) * self.scales[dof] * self.sign;
            let unit = power_of_two(touched.clone().map(|dof| left(dof).abs()).fold(0.0, f64::max));
            touched.clone().for_each(|dof| scaled[dof] = (left(dof) / unit) as f32);
            self.interface.correct_with_residual(&mut correction, &mut scaled);
            for dof in touched {
                x[dof] += f64::from(std::mem::take(&mut correction[dof])) * unit * self.scales[dof];
                image[dof] = residual[dof] - f64::from(scaled[dof]) * unit * self.sign / self.scales[dof];
            }
        }
    }
}

/// The level of degree 1.
struct Coarse {
    prolongation: Sparse,
    restriction: Sparse,
    matrix: Sparse,
}

impl Coarse {
    fn new(stored: &Inspected, projected: &Csr, embedding: Csr, fixed: &[usize]) -> Self {
        let size = embedding.cols();
        let embedding = Rows::from(&embedding);
        let mut is_fixed = vec![false; embedding.len()];
        // For each fixed vertex, the diagonal entry that it keeps.
        let mut kept = vec![None; size];
        // What holds the other vertices, through fixed dofs between them. The projection knows nothing of those.
        let mut held = vec![0.0; size];
        for &dof in fixed {
            is_fixed[dof] = true;
            embedding
                .row(dof)
                .for_each(|(vertex, weight)| held[vertex] += weight * weight * stored.diagonal[dof]);
            if let (&[vertex], _) = embedding.slices(dof) {
                kept[vertex as usize] = Some(stored.diagonal[dof]);
            }
        }
        let is_free = |&(vertex, _): &(usize, f64)| kept[vertex].is_none();
        let prolongation = Sparse::build(
            embedding.len(),
            || (),
            |(), dof, rows| {
                if !is_fixed[dof] {
                    embedding.row(dof).filter(is_free).for_each(|(vertex, weight)| rows.push(vertex, weight));
                }
            },
        );
        let restriction = Sparse::transpose(prolongation.rows(), size);
        let of_stored = (!stored.rows.values.is_empty())
            .then(|| galerkin_product(restriction.rows(), stored.rows, prolongation.rows()));
        let matrix = Sparse::summed(size, |sums, vertex| match kept[vertex] {
            Some(diagonal) => sums.add(1.0, std::iter::once((vertex, diagonal))),
            None => {
                sums.add(1.0, std::iter::once((vertex, held[vertex])));
                sums.add(1.0, Rows::from(projected).row(vertex).filter(is_free));
                of_stored.iter().for_each(|matrix| sums.add(1.0, matrix.rows().row(vertex)));
            }
        });
        Self { prolongation, restriction, matrix }
    }
}

/// The operator on the dofs that are not fixed.
struct Free<'a> {
    known: &'a Known,
    product: &'a Product<'a>,
}

impl Operator for Free<'_> {
    fn diagonal(&self) -> &[f64] {
        &self.known.diagonal
    }

    fn is_symmetric(&self) -> bool {
        self.known.symmetric
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        (self.product)(x, y);
        self.known.fixed.iter().for_each(|&dof| y[dof] = 0.0);
    }

    fn apply_magnitudes(&self, x: &[f64], y: &mut [f64]) {
        let stored = Rows::from(&*self.known.stored);
        fill(y, |row| {
            let own: f64 = stored.row(row).map(|(column, entry)| (entry * x[column]).abs()).sum();
            own.max(ROW_SUM * (self.known.diagonal[row] * x[row]).abs())
        });
    }
}
