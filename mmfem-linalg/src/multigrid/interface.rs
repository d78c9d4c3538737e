//! The extra smoothing of the rows that couple two parts.
//!
//! The penalties make these rows stiff against jumps, but not against errors on which both parts agree.
//! A pointwise sweep barely moves such errors, and they are too rough for the coarse level.

use super::sliced::SlicedMatrix;
use super::smoother::Smoother;
use crate::SolveError;
use crate::direct::Direct;
use crate::inspect::Inspected;
use crate::sparse::{Rows, Sparse, fill};

/// Marks the rows with a nonzero in another part's columns.
pub(crate) fn coupling_rows(a: Rows, parts: &[u32]) -> Vec<bool> {
    let mut marks = vec![false; a.len()];
    if !parts.is_empty() {
        fill(&mut marks, |i| a.row(i).any(|(j, a)| parts[j] != parts[i] && a != 0.0));
    }
    marks
}

/// The usual penalties make the mean P1 diagonal here about four times its neighbours'. Beyond this factor sweeps fall behind.
const STIFF: f64 = 15.0;
/// The interface of a 3D domain is a surface, whose factors grow faster than its dofs.
const MOST_FACTORISED_IN_3D: usize = 25_000;

/// The place of a level in the hierarchy, which decides how hard its interface is smoothed.
#[derive(Clone, Copy)]
pub(super) enum Role {
    HighOrder { dimension: usize },
    Linear { dimension: usize },
    Aggregated,
}

enum Effort {
    Factorise,
    /// This many pairs of a forward and a backward sweep.
    Sweep(usize),
}

impl Role {
    pub(super) fn coarser(self) -> Self {
        match self {
            Self::HighOrder { dimension } => Self::Linear { dimension },
            _ => Self::Aggregated,
        }
    }

    fn effort(self, dofs: usize, stiffness: f64) -> Effort {
        match self {
            Self::Aggregated => Effort::Sweep(if stiffness > STIFF { 3 } else { 1 }),
            Self::Linear { .. } if stiffness <= STIFF => Effort::Sweep(2),
            Self::Linear { dimension } | Self::HighOrder { dimension } => {
                if dimension < 3 || dofs <= MOST_FACTORISED_IN_3D {
                    Effort::Factorise
                } else {
                    Effort::Sweep(3)
                }
            }
        }
    }
}

/// Corrects the interface dofs of a level, with all others held fixed.
pub(super) struct Interface {
    dofs: Vec<usize>,
    /// The other dofs that couple to them.
    neighbours: Vec<usize>,
    /// The negated rows of `dofs`, and the negated block of `neighbours` × `dofs`, in the level's scaling.
    rows: SlicedMatrix,
    neighbour_rows: SlicedMatrix,
    solver: BlockSolver,
}

enum BlockSolver {
    Exact(Direct),
    Sweeps { smoother: Smoother, scales: Vec<f32>, pairs: usize },
}

#[derive(PartialEq)]
enum Residual {
    Wanted,
    Unwanted,
}

impl Interface {
    pub(super) fn new(
        matrix: &Inspected,
        scales: &[f64],
        marks: &[bool],
        role: Role,
    ) -> Result<Option<Self>, SolveError> {
        let (a, n) = (matrix.rows, matrix.rows.len());
        let dofs: Vec<usize> = (0..n).filter(|&i| marks[i] && scales[i] > 0.0).collect();
        if dofs.is_empty() {
            return Ok(None);
        }
        let (mut local, mut near) = (vec![u32::MAX; n], vec![false; n]);
        for (k, &i) in dofs.iter().enumerate() {
            local[i] = k as u32;
            a.row(i).for_each(|(j, _)| near[j] = true);
        }
        let neighbours: Vec<usize> = (0..n).filter(|&i| near[i] && !marks[i]).collect();

        let scaled_row = |i: usize| {
            let scale = scales[i].copysign(matrix.diagonal[i]);
            let without_dust = |a: f64| if a.abs() > f64::EPSILON { a } else { 0.0 };
            a.row(i).map(move |(j, a)| (j, without_dust(a * scale * scales[j])))
        };
        // With zeros for the entries in other columns.
        let block_row =
            |i| scaled_row(i).map(|(j, a)| (local[j] as usize, if local[j] == u32::MAX { 0.0 } else { a }));
        let block = Sparse::build(
            dofs.len(),
            || (),
            |(), k, block| block_row(dofs[k]).for_each(|(j, a)| block.push_if(a != 0.0, j, a)),
        );
        let mean_diagonal =
            |dofs: &[usize]| dofs.iter().map(|&i| matrix.diagonal[i].abs()).sum::<f64>() / dofs.len() as f64;
        let effort = role.effort(dofs.len(), mean_diagonal(&dofs) / mean_diagonal(&neighbours));
        let solver = match BlockSolver::new(&Inspected::derived(block.rows(), matrix.symmetric), effort) {
            Err(SolveError::Singular { dof }) => return Err(SolveError::Singular { dof: dofs[dof] }),
            solver => solver?,
        };
        let negated = |(j, a): (usize, f64)| (j, -a as f32);
        let rows = SlicedMatrix::new(dofs.len(), |k| scaled_row(dofs[k]).map(negated));
        let neighbour_rows = SlicedMatrix::new(neighbours.len(), |k| block_row(neighbours[k]).map(negated));
        Ok(Some(Self { dofs, neighbours, rows, neighbour_rows, solver }))
    }

    /// The dofs at which [`correct_with_residual`](Self::correct_with_residual) reads or writes.
    pub(super) fn touched(&self) -> impl Iterator<Item = usize> + Clone {
        self.dofs.iter().chain(&self.neighbours).copied()
    }

    /// Corrects x, whose residual is r, and keeps r up to date.
    pub(super) fn correct_with_residual(&self, x: &mut [f32], r: &mut [f32]) {
        let mut residual = gather(r, &self.dofs);
        let correction = self.solver.solve(&mut residual, Residual::Wanted);
        for ((&i, correction), residual) in self.dofs.iter().zip(&correction).zip(residual) {
            x[i] += correction;
            r[i] = residual;
        }
        let mut outer = gather(r, &self.neighbours);
        self.neighbour_rows.add_product(&correction, &mut outer);
        self.neighbours.iter().zip(outer).for_each(|(&i, residual)| r[i] = residual);
    }

    /// Corrects x for the right-hand side b.
    pub(super) fn correct(&self, b: &[f32], x: &mut [f32]) {
        let mut residual = gather(b, &self.dofs);
        self.rows.add_product(x, &mut residual);
        self.dofs
            .iter()
            .zip(self.solver.solve(&mut residual, Residual::Unwanted))
            .for_each(|(&i, correction)| x[i] += correction);
    }
}

fn gather(values: &[f32], dofs: &[usize]) -> Vec<f32> {
    dofs.iter().map(|&i| values[i]).collect()
}

impl BlockSolver {
    fn new(block: &Inspected, effort: Effort) -> Result<Self, SolveError> {
        match effort {
            Effort::Factorise => Direct::new(block).and_then(|direct| {
                if direct.is_indefinite() { Err(SolveError::Indefinite) } else { Ok(Self::Exact(direct)) }
            }),
            Effort::Sweep(pairs) => {
                let scales = Smoother::scales(block);
                Ok(Self::Sweeps {
                    smoother: Smoother::new(block, &scales),
                    scales: scales.into_iter().map(|scale| scale as f32).collect(),
                    pairs,
                })
            }
        }
    }

    /// Returns the solution, and turns the right-hand side into its residual if that is wanted.
    fn solve(&self, b: &mut [f32], residual: Residual) -> Vec<f32> {
        match self {
            Self::Exact(direct) => {
                let mut x: Vec<f64> = b.iter_mut().map(|b| std::mem::take(b).into()).collect();
                direct.solve_in_place(&mut x);
                x.into_iter().map(|x| x as f32).collect()
            }
            Self::Sweeps { smoother, scales, pairs } => {
                b.iter_mut().zip(scales).for_each(|(b, scale)| *b *= scale);
                let mut swept = smoother.sweep_to_and_fro(*pairs, b);
                if residual == Residual::Wanted {
                    smoother.subtract_swept(&swept, b);
                    b.iter_mut().zip(scales).for_each(|(r, scale)| *r /= scale);
                }
                swept.x.iter_mut().zip(scales).for_each(|(x, scale)| *x *= scale);
                swept.x
            }
        }
    }
}
