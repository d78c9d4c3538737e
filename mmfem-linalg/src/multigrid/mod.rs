//! Smoothed-aggregation multigrid: builds the hierarchy.
//!
//! Coarse matrices are computed in double precision, which keeps their small eigenvalues. The cycle only
//! has to be an approximate inverse, so it runs in single precision, on copies scaled to a unit diagonal.

mod aggregate;
mod chebyshev;
mod coarsen;
mod cycle;
mod grouped;
mod interface;
mod smoother;
mod two_level;
pub(crate) mod upwind;

use rayon::prelude::*;

use crate::direct::Direct;
use crate::inspect::{Inspected, first_non_finite};
use crate::memory::zeroed_vec;
use crate::sparse::{Sparse, fill, ranges};
use crate::vector::{BLOCK, copy_of, largest_entry, noise, norm, ordered_sum, scale};
use crate::{Csr, SolveError, Structure};
use coarsen::{Coarsening, Dofs};
use grouped::Operator;
pub(crate) use interface::coupling_rows;
use interface::{Interface, Role};
use smoother::Smoother;
pub use two_level::{Pieces, TwoLevel};
use upwind::upwinded;

/// A coarse level of at most this many dofs is factorised.
const COARSEST_DOFS: usize = 600;
/// A vector whose energy is below this, beside the diagonal's, is a null vector rounded to single precision.
const SINGULAR_ENERGY: f64 = 1e-13;

pub(crate) struct Multigrid {
    /// The scales that give the finest matrix a unit diagonal, and the sign of its own.
    scales: Vec<f64>,
    sign: f64,
    levels: Vec<Level>,
    /// The factors of the scaled matrix below the last level, unless aggregation left nothing there.
    coarsest: Option<Direct>,
}

struct Level {
    smoother: Smoother,
    interface: Option<Interface>,
    prolongation: Operator,
    restriction: Operator,
    /// The entries of the level's matrix.
    entries: usize,
    visited_twice: bool,
}

/// A level's matrix as the builder needs it.
struct Stage<'a> {
    matrix: &'a Inspected<'a>,
    smoother: Smoother,
    scales: Vec<f64>,
    dofs: Dofs,
    role: Role,
}

impl Multigrid {
    pub(crate) fn new(finest: &Inspected, structure: Structure) -> Result<Self, SolveError> {
        check_sizes(finest.rows.len(), &structure)?;
        let on_interface = coupling_rows(finest.rows, &structure.parts);
        Self::with_interface(finest, structure, on_interface)
    }

    /// For a matrix that does not show which of its rows are stiff.
    pub(crate) fn with_interface(
        finest: &Inspected,
        structure: Structure,
        on_interface: Vec<bool>,
    ) -> Result<Self, SolveError> {
        let upwinded = upwinded(finest);
        let upwinded = upwinded.as_ref().map(|matrix| Inspected::derived(matrix.rows(), false));
        let finest = upwinded.as_ref().unwrap_or(finest);
        let sign = finest.diagonal_sign().ok_or_else(|| not_definite(finest))?;
        let Structure { dimension, components, near_null_space, linear_interpolation, .. } = structure;
        let dofs = Dofs { width: components.max(1), modes: near_null_space, on_interface };
        let role = if linear_interpolation.is_some() {
            Role::HighOrder { dimension }
        } else {
            Role::Linear { dimension }
        };
        let (smoother, scales) = Smoother::new(finest);

        let mut multigrid = Self { scales: copy_of(&scales), sign, levels: Vec::new(), coarsest: None };
        multigrid.descend(Stage { matrix: finest, smoother, scales, dofs, role }, linear_interpolation)?;
        let lowest_energy = multigrid.check_coarsest(finest)?;
        multigrid.choose_second_visits(lowest_energy);
        Ok(multigrid)
    }

    /// Appends the level of `stage` and all below it.
    fn descend(&mut self, stage: Stage, embedding: Option<Csr>) -> Result<(), SolveError> {
        let Stage { matrix, smoother, scales, dofs, role } = stage;
        let interface = match Interface::new(matrix, &scales, &dofs.on_interface, role) {
            // The number of a coarse dof would mean nothing to the user.
            Err(SolveError::Singular { .. }) if !self.levels.is_empty() => {
                return Err(SolveError::unsuitable("a coarse matrix is singular"));
            }
            interface => interface?,
        };
        let Coarsening { prolongation, coarse: dofs } = match embedding {
            Some(embedding) => {
                coarsen::embed_linear(matrix.rows, (&embedding).into(), embedding.cols(), dofs)
            }
            None => coarsen::smoothed_aggregation(matrix, &scales, dofs),
        };
        let restriction = Sparse::transpose(prolongation.rows(), dofs.on_interface.len());
        let product = coarsen::galerkin_product(restriction.rows(), matrix.rows, prolongation.rows());
        let coarse = Inspected::derived(product.rows(), matrix.symmetric);
        let is_coarsest = coarse.rows.len() <= COARSEST_DOFS;
        let upwinded = if is_coarsest { None } else { upwinded(&coarse) };
        let coarse = upwinded.as_ref().map_or(coarse, |matrix| Inspected::derived(matrix.rows(), false));
        if coarse.diagonal.iter().any(|d| d * self.sign < 0.0) {
            return Err(not_definite(matrix));
        }

        let (coarse_smoother, coarse_scales) = Smoother::new(&coarse);
        let ratio = |i: usize, j: usize| coarse_scales[j] / scales[i];
        self.levels.push(Level {
            smoother,
            interface,
            prolongation: rescaled(prolongation, &ratio),
            restriction: rescaled(restriction, &|j, i| ratio(i, j)),
            entries: matrix.rows.values.len(),
            visited_twice: false,
        });
        drop(scales);
        if is_coarsest {
            self.coarsest = factorise_coarsest(&coarse, &coarse_scales)?;
            return Ok(());
        }
        let role = if let Role::HighOrder { dimension } = role {
            Role::Linear { dimension }
        } else {
            Role::Aggregated
        };
        self.descend(
            Stage { matrix: &coarse, smoother: coarse_smoother, scales: coarse_scales, dofs, role },
            None,
        )
    }

    /// A V-cycle loses a little with each level. Visiting the cheap levels twice stops that, so the number of
    /// iterations does not grow with the mesh. The second visit needs a residual, which is only as good as the
    /// level's lowest eigenvalue is large beside single precision.
    fn choose_second_visits(&mut self, lowest_energy: f64) {
        let (finest_dofs, finest_entries) = (self.scales.len() as f64, self.levels[0].entries);
        let mut visits = 1;
        for (depth, level) in self.levels.iter_mut().enumerate().skip(1) {
            let lowest_eigenvalue = lowest_energy * finest_dofs / level.prolongation.rows() as f64;
            let cheap = 2 * visits * level.entries <= finest_entries / (depth + 1);
            level.visited_twice = cheap && lowest_eigenvalue > 100.0 * f64::from(f32::EPSILON);
            visits *= if level.visited_twice { 2 } else { 1 };
        }
    }

    /// The coarsest space holds the null vectors of the matrix. Inverse iteration there finds one, and
    /// its energy on the finest level tells whether it is one. Returns that energy.
    fn check_coarsest(&self, finest: &Inspected) -> Result<f64, SolveError> {
        let (Some(coarsest), Some(last)) = (&self.coarsest, self.levels.last()) else { return Ok(0.0) };
        let mut lowest = noise(last.restriction.rows());
        for _ in 0..3 {
            coarsest.solve_in_place(&mut lowest);
            let length = norm(&lowest);
            scale(&mut lowest, 1.0 / length);
        }
        let mut scaled: Vec<f32> = lowest.into_iter().map(|x| x as f32).collect();
        for level in self.levels.iter().rev() {
            let coarse = std::mem::replace(&mut scaled, zeroed_vec(level.prolongation.rows()));
            level.prolongation.add_product(&coarse, &mut scaled);
        }
        let mut mode = zeroed_vec(scaled.len());
        fill(&mut mode, |i| f64::from(scaled[i]) * self.scales[i]);
        let sum = |term: &(dyn Fn(usize) -> f64 + Sync)| {
            ordered_sum(ranges(mode.len(), BLOCK).map(|rows| rows.map(term).sum()))
        };
        let energy =
            sum(&|i| mode[i] * finest.rows.row_dot(i, &mode)) / sum(&|i| f64::from(scaled[i]).powi(2));
        if energy.abs() < SINGULAR_ENERGY {
            return Err(SolveError::Singular { dof: largest_entry(&mode) });
        }
        if coarsest.is_indefinite() { Err(SolveError::Indefinite) } else { Ok(energy.abs()) }
    }
}

fn not_definite(matrix: &Inspected) -> SolveError {
    let reason = "its diagonal, or a coarse level's, has zeros or both signs";
    if matrix.symmetric { SolveError::Indefinite } else { SolveError::unsuitable(reason) }
}

/// A transfer between levels, made to act on scaled vectors.
fn rescaled(transfer: Sparse<f32>, factor: &(impl Fn(usize, usize) -> f64 + Sync)) -> Operator {
    let rows = transfer.rows();
    Operator::new(rows.len(), |i| rows.row(i).map(move |(j, weight)| (j, f64::from(weight) * factor(i, j))))
}

fn factorise_coarsest(matrix: &Inspected, scales: &[f64]) -> Result<Option<Direct>, SolveError> {
    let scaled = Sparse::build(
        scales.len(),
        || (),
        |(), i, scaled| {
            if scales[i] == 0.0 {
                return scaled.push(i, 1.0);
            }
            // The shift rules out an exactly zero pivot, so that `check_coarsest` gets to name the fine dof.
            let scale = scales[i].copysign(matrix.diagonal[i]);
            matrix
                .rows
                .row(i)
                .for_each(|(j, a)| scaled.push(j, a * scale * scales[j] + 1e-14 * f64::from(i == j)));
        },
    );
    (!scales.is_empty())
        .then(|| Direct::factorise(&Inspected::derived(scaled.rows(), matrix.symmetric)))
        .transpose()
}

fn check_sizes(rows: usize, structure: &Structure) -> Result<(), SolveError> {
    let check = |what, expected, found| {
        if found == expected { Ok(()) } else { Err(SolveError::SizeMismatch { what, expected, found }) }
    };
    let embedding = structure.linear_interpolation.as_ref();
    if embedding.is_some_and(|embedding| !embedding.is_csr()) {
        return Err(SolveError::StoredByColumns);
    }
    let (height, linear_dofs) = embedding.map_or((rows, rows), |embedding| embedding.shape());
    check("linear interpolation", rows, height)?;
    if !structure.parts.is_empty() {
        check("list of the dofs' parts", rows, structure.parts.len())?;
    }
    check(
        "list of interleaved components",
        linear_dofs.next_multiple_of(structure.components.max(1)),
        linear_dofs,
    )?;
    structure.near_null_space.iter().try_for_each(|mode| {
        check("near-null vector", linear_dofs, mode.len())?;
        first_non_finite(mode)
            .map_or(Ok(()), |row| Err(SolveError::NotFinite { what: "near-null vector", row }))
    })
}
