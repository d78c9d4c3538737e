//! Smoothed-aggregation multigrid: builds the hierarchy.
//!
//! Coarse matrices are computed in double precision, which keeps their small eigenvalues. The cycle only
//! has to be an approximate inverse, so it runs in single precision, on copies scaled to a unit diagonal.

mod aggregate;
mod chebyshev;
mod coarsen;
mod cycle;
mod interface;
mod sliced;
mod smoother;
mod two_level;
pub(crate) mod upwind;

use crate::direct::Direct;
use crate::inspect::{Inspected, first_non_finite};
use crate::memory::zeroed_vec;
use crate::sparse::{Sparse, fill, ranges};
use crate::threads;
use crate::vector::{BLOCK, largest_entry, noise, norm, scale};
use crate::{Csr, SolveError, Structure};
use coarsen::{Coarsening, Dofs};
pub(crate) use interface::coupling_rows;
use interface::{Interface, Role};
use sliced::SlicedMatrix;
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
    prolongation: SlicedMatrix,
    restriction: SlicedMatrix,
    /// The entries of the level's matrix.
    entries: usize,
    visited_twice: bool,
}

/// A level's matrix as the builder needs it.
#[derive(Clone, Copy)]
struct Stage<'a> {
    matrix: &'a Inspected<'a>,
    scales: &'a [f64],
    dofs: &'a Dofs,
    role: Role,
    /// That of the finest diagonal.
    sign: f64,
}

/// Some levels from the coarsest up, and the factors below them.
struct Hierarchy {
    levels: Vec<Level>,
    coarsest: Option<Direct>,
}

/// What a level needs of the coarser ones.
struct Below {
    prolongation: SlicedMatrix,
    restriction: SlicedMatrix,
    hierarchy: Hierarchy,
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
        let first_aggregated = 1 + usize::from(linear_interpolation.is_some());
        let scales = Smoother::scales(finest);
        let stage = Stage { matrix: finest, scales: &scales, dofs: &dofs, role, sign };
        let Hierarchy { mut levels, coarsest } = stage.hierarchy(linear_interpolation)?;
        levels.reverse();

        let mut multigrid = Self { scales, sign, levels, coarsest };
        let lowest_energy = multigrid.check_coarsest(finest)?;
        multigrid.choose_second_visits(lowest_energy, first_aggregated);
        Ok(multigrid)
    }

    /// A V-cycle loses a little with each level. Visiting the cheap levels twice stops that, so the number of
    /// iterations does not grow with the mesh. The second visit needs a residual, which is only as good as the
    /// level's lowest eigenvalue is large beside single precision. On the `first_aggregated` level it gains
    /// nothing, since the smoother above is the weaker link.
    fn choose_second_visits(&mut self, lowest_energy: f64, first_aggregated: usize) {
        let (finest_dofs, finest_entries) = (self.scales.len() as f64, self.levels[0].entries);
        let mut visits = 1;
        for (depth, level) in self.levels.iter_mut().enumerate().skip(1) {
            if depth == first_aggregated {
                continue;
            }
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
            threads::sum(ranges(mode.len(), BLOCK), |rows| rows.map(term).sum())
        };
        let energy =
            sum(&|i| mode[i] * finest.rows.row_dot(i, &mode)) / sum(&|i| f64::from(scaled[i]).powi(2));
        if energy.abs() < SINGULAR_ENERGY {
            return Err(SolveError::Singular { dof: largest_entry(&mode) });
        }
        if coarsest.is_indefinite() { Err(SolveError::Indefinite) } else { Ok(energy.abs()) }
    }
}

impl Stage<'_> {
    /// This level and all below it. Coarsening and factorising both have serial stretches, so they run side by side.
    fn hierarchy(self, embedding: Option<Csr>) -> Result<Hierarchy, SolveError> {
        let Self { matrix, scales, dofs, role, .. } = self;
        let smoothers =
            || (Interface::new(matrix, scales, &dofs.on_interface, role), Smoother::new(matrix, scales));
        let (below, (interface, smoother)) = threads::join(|| self.below(embedding), smoothers);
        let interface = interface?;
        let Below { prolongation, restriction, mut hierarchy } = below?;
        let entries = matrix.rows.values.len();
        let level = Level { smoother, interface, prolongation, restriction, entries, visited_twice: false };
        hierarchy.levels.push(level);
        Ok(hierarchy)
    }

    fn below(self, embedding: Option<Csr>) -> Result<Below, SolveError> {
        let Self { matrix, scales, dofs, role, sign } = self;
        let Coarsening { prolongation, coarse: dofs } = match embedding {
            Some(embedding) => {
                coarsen::embed_linear(matrix.rows, (&embedding).into(), embedding.cols(), dofs)
            }
            None => coarsen::smoothed_aggregation(matrix, scales, dofs),
        };
        let restriction = Sparse::transpose(prolongation.rows(), dofs.on_interface.len());
        let product = coarsen::galerkin_product(restriction.rows(), matrix.rows, prolongation.rows());
        let coarse = Inspected::derived(product.rows(), matrix.symmetric);
        let is_coarsest = coarse.rows.len() <= COARSEST_DOFS;
        let upwinded = if is_coarsest { None } else { upwinded(&coarse) };
        let coarse = upwinded.as_ref().map_or(coarse, |matrix| Inspected::derived(matrix.rows(), false));
        if coarse.diagonal.iter().any(|d| d * sign < 0.0) {
            return Err(not_definite(matrix));
        }

        let coarse_scales = Smoother::scales(&coarse);
        let ratio = |i: usize, j: usize| coarse_scales[j] / scales[i];
        let transfers = || (rescaled(prolongation, ratio), rescaled(restriction, |j, i| ratio(i, j)));
        let hierarchy = || {
            if is_coarsest {
                return Ok(Hierarchy {
                    levels: Vec::new(),
                    coarsest: factorise_coarsest(&coarse, &coarse_scales)?,
                });
            }
            let stage =
                Stage { matrix: &coarse, scales: &coarse_scales, dofs: &dofs, role: role.coarser(), sign };
            stage.hierarchy(None).map_err(|error| match error {
                // The number of a coarse dof would mean nothing to the user.
                SolveError::Singular { .. } => SolveError::unsuitable("a coarse matrix is singular"),
                error => error,
            })
        };
        let (hierarchy, (prolongation, restriction)) = threads::join(hierarchy, transfers);
        Ok(Below { prolongation, restriction, hierarchy: hierarchy? })
    }
}

fn not_definite(matrix: &Inspected) -> SolveError {
    let reason = "its diagonal, or a coarse level's, has zeros or both signs";
    if matrix.symmetric { SolveError::Indefinite } else { SolveError::unsuitable(reason) }
}

/// A transfer between levels, made to act on scaled vectors.
fn rescaled(transfer: Sparse<f32>, factor: impl Fn(usize, usize) -> f64 + Sync) -> SlicedMatrix {
    SlicedMatrix::mapped(transfer.rows(), |i, j, weight| (f64::from(weight) * factor(i, j)) as f32)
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
