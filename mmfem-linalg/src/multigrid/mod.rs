//! Smoothed-aggregation multigrid: builds the hierarchy.
//!
//! Coarse matrices are computed in double precision, which keeps their small eigenvalues. The cycle only
//! has to be an approximate inverse, so it runs in single precision, on copies scaled to a unit diagonal.

mod aggregate;
mod coarsen;
mod cycle;
mod grouped;
mod interface;
mod smoother;

use rayon::prelude::*;

use crate::direct::Direct;
use crate::inspect::{Inspected, first_non_finite};
use crate::sparse::{Sparse, fill, ranges};
use crate::vector::{BLOCK, largest_entry, noise, norm, ordered_sum, scale};
use crate::{SolveError, Structure};
use coarsen::{Coarsening, Dofs};
use grouped::Operator;
use interface::{Effort, Interface};
use smoother::Smoother;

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
}

impl Multigrid {
    pub(crate) fn new(finest: &Inspected, structure: Structure) -> Result<Self, SolveError> {
        let unsuitable = SolveError::MultigridUnsuitable { reason: "its diagonal has zeros or both signs" };
        let refusal = if finest.symmetric { SolveError::Indefinite } else { unsuitable };
        let sign = finest.diagonal_sign().ok_or(refusal.clone())?;
        check_sizes(finest.rows.len(), &structure)?;
        let Structure { dimension, components, near_null_space, mut linear_interpolation, parts } = structure;
        let on_interface = interface::coupling_rows(finest.rows, &parts);
        let mut dofs = Dofs { width: components.max(1), modes: near_null_space, on_interface };

        let (mut smoother, mut scales) = Smoother::new(finest);
        let mut multigrid = Self { scales: scales.clone(), sign, levels: Vec::new(), coarsest: None };
        let mut coarse: Option<(Sparse, Vec<f64>)> = None;
        loop {
            let derived = coarse.as_mut().map(|(a, diagonal)| Inspected {
                rows: a.rows(),
                diagonal: std::mem::take(diagonal),
                symmetric: finest.symmetric,
            });
            let matrix = derived.as_ref().unwrap_or(finest);
            let depth = multigrid.levels.len();
            let effort = if depth < (if dimension < 3 { 1.0 } else { 0.0 }) as usize {
                Effort::Exact
            } else {
                Effort::Sweeps(if depth == 0 { 2.0f64 } else { 1.0f64 } as usize)
            };
            let interface = if matches!(effort, Effort::Sweeps(0)) {
                None
            } else {
                Interface::new(matrix, &scales, &dofs.on_interface, effort)?
            };
            let Coarsening { prolongation, coarse: coarse_dofs } = match linear_interpolation.take() {
                Some(embedding) => {
                    coarsen::embed_linear(matrix.rows, (&embedding).into(), embedding.cols(), dofs)
                }
                None => coarsen::smoothed_aggregation(matrix, &scales, dofs),
            };
            dofs = coarse_dofs;
            let restriction = Sparse::transpose(prolongation.rows(), dofs.on_interface.len());
            let product = coarsen::galerkin_product(restriction.rows(), matrix.rows, prolongation.rows());
            let next = Inspected::derived(product.rows(), finest.symmetric);
            if next.diagonal.iter().any(|d| d * sign < 0.0) {
                return Err(refusal);
            }

            let (next_smoother, next_scales) = Smoother::new(&next);
            let ratio = |fine: usize, coarse: usize| next_scales[coarse] / scales[fine];
            let (p, r) = (prolongation.rows(), restriction.rows());
            multigrid.levels.push(Level {
                smoother,
                interface,
                prolongation: Operator::new(p.len(), |i| {
                    p.row(i).map(move |(j, p)| (j, f64::from(p) * ratio(i, j)))
                }),
                restriction: Operator::new(r.len(), |j| {
                    r.row(j).map(move |(i, r)| (i, f64::from(r) * ratio(i, j)))
                }),
            });
            if next.rows.len() <= COARSEST_DOFS {
                multigrid.coarsest = factorise_coarsest(&next, &next_scales)?;
                multigrid.check_coarsest(finest)?;
                return Ok(multigrid);
            }
            let diagonal = next.diagonal;
            (smoother, scales, coarse) = (next_smoother, next_scales, Some((product, diagonal)));
        }
    }

    /// The coarsest space holds the null vectors of the matrix. Inverse iteration there finds one, and
    /// its energy on the finest level tells whether it is one.
    fn check_coarsest(&self, finest: &Inspected) -> Result<(), SolveError> {
        let (Some(coarsest), Some(last)) = (&self.coarsest, self.levels.last()) else { return Ok(()) };
        let mut lowest = noise(last.restriction.rows());
        for _ in 0..3 {
            coarsest.solve_in_place(&mut lowest);
            let length = norm(&lowest);
            scale(&mut lowest, 1.0 / length);
        }
        let mut scaled: Vec<f32> = lowest.into_iter().map(|x| x as f32).collect();
        for level in self.levels.iter().rev() {
            let coarse = std::mem::replace(&mut scaled, vec![0.0; level.prolongation.rows()]);
            level.prolongation.multiply(&coarse, true, &mut scaled);
        }
        let mut mode = vec![0.0; scaled.len()];
        fill(&mut mode, |i| f64::from(scaled[i]) * self.scales[i]);
        let sum = |term: &(dyn Fn(usize) -> f64 + Sync)| {
            ordered_sum(ranges(mode.len(), BLOCK).map(|rows| rows.map(term).sum()))
        };
        let energy =
            sum(&|i| mode[i] * finest.rows.row_dot(i, &mode)) / sum(&|i| f64::from(scaled[i]).powi(2));
        if energy.abs() < SINGULAR_ENERGY {
            return Err(SolveError::Singular { dof: largest_entry(&mode) });
        }
        if coarsest.is_indefinite() { Err(SolveError::Indefinite) } else { Ok(()) }
    }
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
