//! Builds the next coarser space, by embedding P1 or by smoothed aggregation, and its matrix.

use super::aggregate::Aggregates;
use crate::accumulator::Accumulator;
use crate::inspect::Inspected;
use crate::sparse::{Rows, Sparse};
use crate::vector::block_dot;

/// Theory takes 4/3 over the spectral radius, which the row sums overestimate. Any step below 2 lowers the energy.
const JACOBI_STEP: f64 = 1.65;
/// Interpolation weights below this share of their row's largest cost more than they give.
const SMALL_WEIGHT: f64 = 0.05;

/// What coarsening must know about the dofs of a level.
pub(super) struct Dofs {
    /// The dofs of each node.
    pub width: usize,
    /// The vectors that the coarse space must contain. Empty means the constants of each component.
    pub modes: Vec<Vec<f64>>,
    /// Whether each dof couples two parts.
    pub on_interface: Vec<bool>,
}

pub(super) struct Coarsening {
    pub prolongation: Sparse<f32>,
    pub coarse: Dofs,
}

/// Whether a row couples to no other, as an eliminated Dirichlet row.
fn is_isolated(a: Rows, i: usize) -> bool {
    a.row(i).all(|(j, a)| a == 0.0 || j == i)
}

/// The P1 space, less its Dirichlet dofs. `dofs.modes` are already given on it.
pub(super) fn embed_linear(a: Rows, embedding: Rows, linear_dofs: usize, dofs: &Dofs) -> Coarsening {
    let (mut fixed, mut on_interface) = (vec![false; linear_dofs], vec![false; linear_dofs]);
    for i in 0..a.len() {
        if let (&[vertex], _) = embedding.slices(i) {
            fixed[vertex as usize] = is_isolated(a, i);
        }
        if dofs.on_interface[i] {
            embedding.row(i).for_each(|(vertex, _)| on_interface[vertex] = true);
        }
    }
    let prolongation = Sparse::build(
        a.len(),
        || (),
        |(), i, p| {
            if !is_isolated(a, i) {
                embedding.row(i).filter(|&(j, _)| !fixed[j]).for_each(|(j, weight)| p.push(j, weight as f32));
            }
        },
    );
    Coarsening { prolongation, coarse: Dofs { width: dofs.width, modes: dofs.modes.clone(), on_interface } }
}

/// The modes cut into one piece for each aggregate, and then smoothed to lower their energy.
pub(super) fn smoothed_aggregation(matrix: &Inspected, scales: &[f64], dofs: &Dofs) -> Coarsening {
    let aggregates = Aggregates::new(matrix, scales, dofs.width);
    let coarse_width = if dofs.modes.is_empty() { dofs.width } else { dofs.modes.len() };
    let coarse_dofs = aggregates.count * coarse_width;
    let mut on_interface = vec![false; coarse_dofs];
    for i in (0..matrix.rows.len()).filter(|&i| dofs.on_interface[i]) {
        if let Some(aggregate) = aggregates.of(i / dofs.width) {
            on_interface[aggregate * coarse_width..][..coarse_width].fill(true);
        }
    }
    let (prolongation, modes) = if dofs.width == 1 && dofs.modes.is_empty() {
        let piece = |i: usize| aggregates.of(i).map(|aggregate| (aggregate, 1.0)).into_iter();
        (smooth(matrix, coarse_dofs, piece, drop_small_weights), Vec::new())
    } else {
        let (pieces, modes) = orthonormal_pieces(matrix.rows, &aggregates, dofs, coarse_width);
        (smooth(matrix, coarse_dofs, |i| pieces.rows().row(i), |_| ()), modes)
    };
    Coarsening { prolongation, coarse: Dofs { width: coarse_width, modes, on_interface } }
}

/// An orthonormal basis of the modes on each aggregate, and the modes in those bases. A mode that an
/// aggregate is too small to tell from the others leaves an empty column.
fn orthonormal_pieces(
    a: Rows,
    aggregates: &Aggregates,
    dofs: &Dofs,
    count: usize,
) -> (Sparse<f32>, Vec<Vec<f64>>) {
    let membership = Sparse::build(
        a.len(),
        || (),
        |(), i, membership| {
            if let Some(aggregate) = aggregates.of(i / dofs.width).filter(|_| !is_isolated(a, i)) {
                membership.push(aggregate, ());
            }
        },
    );
    let members = Sparse::transpose(membership.rows(), aggregates.count);
    let value = |mode: usize, i: usize| {
        dofs.modes.get(mode).map_or(f64::from(i % dofs.width == mode), |mode| mode[i])
    };
    let mut coarse_modes = vec![vec![0.0; aggregates.count * count]; count];
    let mut values = vec![0.0; a.len() * count];
    let mut basis = Vec::new();
    for aggregate in 0..aggregates.count {
        let (members, _) = members.rows().slices(aggregate);
        basis.clear();
        for (mode, coarse_mode) in coarse_modes.iter_mut().enumerate() {
            basis.extend(members.iter().map(|&i| value(mode, i as usize)));
            let (earlier, vector) = basis.split_at_mut(mode * members.len());
            orthonormalise(earlier, vector, &mut coarse_mode[aggregate * count..][..=mode]);
            members
                .iter()
                .zip(vector)
                .for_each(|(&i, value)| values[i as usize * count + mode] = *value as f32);
        }
    }
    let pieces = Sparse::build(
        a.len(),
        || (),
        |(), i, pieces| {
            let first = aggregates.of(i / dofs.width).unwrap_or(0) * count;
            let row = (first..).zip(&values[i * count..][..count]);
            row.filter(|&(_, &value)| value != 0.0).for_each(|(column, &value)| pieces.push(column, value));
        },
    );
    (pieces, coarse_modes)
}

/// One step of modified Gram–Schmidt. `coordinates` gets those of the vector in the extended basis.
fn orthonormalise(basis: &[f64], vector: &mut [f64], coordinates: &mut [f64]) {
    let before = block_dot(vector, vector).sqrt();
    for (earlier, coordinate) in basis.chunks(vector.len().max(1)).zip(&mut *coordinates) {
        *coordinate = block_dot(earlier, vector);
        vector.iter_mut().zip(earlier).for_each(|(v, q)| *v -= *coordinate * q);
    }
    let after = block_dot(vector, vector).sqrt();
    if after > 1e-9 * before {
        vector.iter_mut().for_each(|v| *v /= after);
        coordinates[coordinates.len() - 1] = after;
    } else {
        vector.fill(0.0);
    }
}

/// One Jacobi step on the columns of a prolongation. Dividing each row by its absolute sum bounds the
/// spectrum by 1, with no eigenvalue estimate that the stiff interface rows would spoil for all others.
fn smooth<R: Iterator<Item = (usize, f32)>>(
    matrix: &Inspected,
    coarse_dofs: usize,
    rough: impl Fn(usize) -> R + Sync + Send,
    thin_out: fn(&mut Vec<(usize, f64)>),
) -> Sparse<f32> {
    let a = matrix.rows;
    let workspace = || (Accumulator::new(coarse_dofs), Vec::new());
    Sparse::build(a.len(), workspace, |(sums, row), i, p| {
        let step = -(JACOBI_STEP / a.row(i).map(|(_, a)| a.abs()).sum::<f64>()).copysign(matrix.diagonal[i]);
        sums.add(1.0, rough(i));
        a.row(i).filter(|&(_, a)| a != 0.0).for_each(|(j, a)| sums.add(step * a, rough(j)));
        row.clear();
        sums.drain(|column, weight| row.push((column, weight)));
        thin_out(row);
        row.iter().for_each(|&(column, weight)| p.push(column, weight as f32));
    })
}

/// Moves the small weights of a row to its largest, so that constants are still interpolated exactly.
fn drop_small_weights(row: &mut Vec<(usize, f64)>) {
    let largest = row.iter().fold(0.0, |largest: f64, entry| largest.max(entry.1.abs()));
    let mut dropped = 0.0;
    row.retain(|&(_, weight)| {
        let keep = weight.abs() >= SMALL_WEIGHT * largest;
        dropped += if keep { 0.0 } else { weight };
        keep
    });
    if let Some(entry) = row.iter_mut().find(|entry| entry.1.abs() == largest) {
        entry.1 += dropped;
    }
}

/// The coarse matrix RAP, a row at a time, so that neither RA nor AP is ever stored.
pub(super) fn galerkin_product<T: Copy + Into<f64> + Sync>(
    restriction: Rows<T>,
    a: Rows,
    prolongation: Rows<T>,
) -> Sparse {
    let accumulators = || (Accumulator::new(a.len()), Accumulator::new(restriction.len()));
    Sparse::build(restriction.len(), accumulators, |(fine, coarse), row, product| {
        restriction.row(row).for_each(|(i, weight)| fine.add(weight.into(), a.row(i)));
        fine.drain(|j, value| coarse.add(value, prolongation.row(j)));
        coarse.sort();
        coarse.drain(|column, value| product.push(column, value));
    })
}
