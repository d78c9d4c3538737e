//! Artificial diffusion for the levels on which convection rules. A sweep would diverge there without it.

use crate::distribution::{Alone, Distribution};
use crate::inspect::Inspected;
use crate::sparse::{Rows, Sparse, fill, sample};

/// The largest sum of the magnitudes in a row of the skew part, beside the diagonal. Sweeps diverge at about 3.
const MOST_SKEW: f64 = 1.7;
/// A level gets diffusion if one row in so many has more. The Krylov method makes up for fewer.
const RARE: usize = 50;

/// (A − Aᵀ) / 2, with sorted columns.
pub(crate) fn skew_part(a: Rows) -> Sparse {
    let transpose = Sparse::transpose(a, a.len());
    Sparse::summed(a.len(), |sums, row| {
        sums.add(0.5, a.row(row));
        sums.add(-0.5, transpose.rows().row(row));
    })
}

/// The sum of the magnitudes in one row of the skew part, as far as the row has entries.
pub(crate) fn skew_size(a: Rows, row: usize) -> f64 {
    a.row(row).map(|(column, entry)| 0.5 * (entry - a.get(column, row)).abs()).sum()
}

/// The matrix with just enough diffusion for a sweep, unless it needs none.
pub(super) fn upwinded(matrix: &Inspected) -> Option<Sparse> {
    if matrix.symmetric { None } else { upwinded_terms(matrix.rows, &matrix.diagonal, &Alone) }
}

/// The same for this process's term `a`. Each pair of dofs gets a share of the convection between them as its
/// diffusion. `diagonal` has full values.
pub(crate) fn upwinded_terms(a: Rows, diagonal: &[f64], distribution: &dyn Distribution) -> Option<Sparse> {
    let convective = sample(a.len()).filter(|&row| skew_size(a, row) > MOST_SKEW * diagonal[row].abs());
    if !distribution.any(convective.count() * RARE > sample(a.len()).count()) {
        return None;
    }
    let skew = skew_part(a);
    let skew = skew.rows();
    let mut sizes = vec![0.0; a.len()];
    fill(&mut sizes, |row| skew.row(row).map(|(_, entry)| entry.abs()).sum());
    distribution.sum_terms(&mut sizes);
    let share = |row: usize| (1.0 / MOST_SKEW - diagonal[row].abs() / sizes[row]).max(0.0);
    let shares: Vec<f64> = (0..a.len()).map(share).collect();
    let sign = distribution.sum(diagonal.iter().sum()).signum();
    Some(Sparse::summed(a.len(), |sums, row| {
        let diffusion =
            skew.row(row).map(|(column, entry)| (column, entry.abs() * shares[row].max(shares[column])));
        sums.add(1.0, a.row(row));
        sums.add(-sign, diffusion.clone());
        sums.add(sign, std::iter::once((row, diffusion.map(|(_, entry)| entry).sum::<f64>())));
    }))
}
