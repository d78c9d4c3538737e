//! The eigenvalues of K x = λ M x that are nearest a shift σ, for a symmetric K and a semidefinite M.
//!
//! T = (K − σM)⁻¹ M is self-adjoint in the product that M gives, and its eigenvalues θ = 1 / (λ − σ) are largest for
//! those. A run of Lanczos's iteration sees only one vector of each eigenspace. So what a run finds is locked, and
//! runs from fresh vectors follow until one finds nothing nearer.
//!
//! faer's own iteration has neither that product nor vectors that ranks share, so it solves only the projected problem.

use faer::{Mat, Side};

use crate::distribution::Distribution;
use crate::sparse::fill;
use crate::vector::{scale, update};

/// A run keeps only the θ within this share of its largest, whose rounding errors would spoil the others.
const RANGE: f64 = 1e-3;
/// A random vector has nothing new if locking leaves this share of it.
const EXHAUSTED: f64 = 1e-6;
/// The most times that the basis of one run is shortened.
const MAX_RESTARTS: usize = 100;

/// What the iteration needs of the two matrices. Vectors are zero on any fixed dofs.
pub trait Pencil {
    /// (K − σM)⁻¹ times `load`, or `None` if that fails.
    fn solve(&mut self, load: &[f64]) -> Option<Vec<f64>>;

    /// M times `x`.
    fn weigh(&self, x: &[f64]) -> Vec<f64>;

    /// A new random vector.
    fn noise(&mut self) -> Vec<f64>;

    /// That of the vectors.
    fn distribution(&self) -> &dyn Distribution;
}

/// Which eigenvalues are wanted.
#[derive(Clone, Copy)]
pub struct Wanted {
    /// How many.
    pub count: usize,
    /// The target that they are to be nearest, less σ.
    pub target: f64,
    /// Any that is further than this from σ is infinite but for rounding.
    pub horizon: f64,
    /// The relative residual of an eigenpair of T.
    pub tolerance: f64,
}

/// An eigenvector of unit norm under M.
pub struct Mode {
    /// λ − σ
    pub offset: f64,
    /// Its entries.
    pub vector: Vec<f64>,
}

/// Why the eigenvalues were not found.
pub enum Failure {
    /// [`Pencil::solve`] has failed.
    Solve,
    /// M gives some vector a negative square.
    IndefiniteMass,
    /// There are only so many finite eigenvalues.
    TooFew(usize),
    /// A run has ended above the tolerance.
    NotConverged {
        /// Its solves.
        iterations: usize,
        /// The largest of its wanted pairs.
        residual: f64,
    },
}

/// The wanted eigenpairs, in rising order, with each eigenvalue as often as it is repeated.
pub fn nearest(pencil: &mut dyn Pencil, wanted: Wanted) -> Result<Vec<Mode>, Failure> {
    let distance = |mode: &Mode| (mode.offset - wanted.target).abs();
    let mut search = Search { pencil, wanted, locked: Vec::new() };
    loop {
        let found = search.run(wanted.count.saturating_sub(search.locked.len()).max(1))?;
        let Some(first) = found.first().filter(|first| first.offset.abs() <= wanted.horizon) else { break };
        let least_left = first.offset.abs() * (1.0 + wanted.tolerance) - wanted.target.abs();
        if search.locked.get(wanted.count - 1).is_some_and(|last| distance(last) <= least_left) {
            break;
        }
        search.locked.extend(found.into_iter().filter(|mode| mode.offset.abs() <= wanted.horizon));
        search.locked.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
    }
    let mut modes = search.locked;
    if modes.len() < wanted.count {
        return Err(Failure::TooFew(modes.len()));
    }
    modes.truncate(wanted.count);
    modes.sort_by(|a, b| a.offset.total_cmp(&b.offset));
    Ok(modes)
}

struct Search<'a> {
    pencil: &'a mut dyn Pencil,
    wanted: Wanted,
    /// The nearest to the target first.
    locked: Vec<Mode>,
}

/// What orthogonalising has done to a vector.
struct Projection {
    /// Its components along the basis.
    components: Vec<f64>,
    /// Its norm before and after.
    whole: f64,
    rest: f64,
}

/// An eigenpair of T's projection on a basis.
struct Ritz {
    value: f64,
    weights: Vec<f64>,
}

impl Search<'_> {
    fn apply(&mut self, x: &[f64]) -> Result<Vec<f64>, Failure> {
        let load = self.pencil.weigh(x);
        self.pencil.solve(&load).ok_or(Failure::Solve)
    }

    /// Makes `x` a unit vector that is orthogonal to the locked ones and to `basis`, unless nothing is left of it.
    fn orthonormalise(&self, x: &mut [f64], basis: &[Vec<f64>]) -> Result<Projection, Failure> {
        let distribution = self.pencil.distribution();
        let mut components = vec![0.0; basis.len()];
        let mut weighed = self.pencil.weigh(x);
        let whole = distribution.dot(x, &weighed).abs();
        // The second pass removes what rounding leaves in the first.
        for _ in 0..2 {
            for (position, other) in
                basis.iter().chain(self.locked.iter().map(|mode| &mode.vector)).enumerate()
            {
                let component = distribution.dot(other, &weighed);
                update(x, other, |x, other| x - component * other);
                components.get_mut(position).into_iter().for_each(|sum| *sum += component);
            }
            weighed = self.pencil.weigh(x);
        }
        let square = distribution.dot(x, &weighed);
        if square < -EXHAUSTED * EXHAUSTED * whole {
            return Err(Failure::IndefiniteMass);
        }
        let rest = square.max(0.0).sqrt();
        scale(x, if rest > 0.0 { 1.0 / rest } else { 0.0 });
        Ok(Projection { components, whole: whole.sqrt(), rest })
    }

    /// Up to `count` new eigenpairs, the nearest to σ first. There are none only if all are locked.
    fn run(&mut self, count: usize) -> Result<Vec<Mode>, Failure> {
        let mut start = self.pencil.noise();
        let Projection { whole, rest, .. } = self.orthonormalise(&mut start, &[])?;
        let mut next = self.apply(&start)?;
        if rest <= EXHAUSTED * whole || self.orthonormalise(&mut next, &[])?.rest == 0.0 {
            return Ok(Vec::new());
        }
        let most = 2 * count + 40;
        let mut basis = Vec::new();
        // The upper triangle of T's projection, by columns.
        let mut columns: Vec<Vec<f64>> = Vec::new();
        let mut residual = f64::NAN;
        for _ in 0..MAX_RESTARTS * most {
            let image = self.apply(&next)?;
            basis.push(std::mem::replace(&mut next, image));
            let projection = self.orthonormalise(&mut next, &basis)?;
            columns.push(projection.components);
            let Some(pairs) = ritz_pairs(&columns) else { break };
            let leading =
                pairs.iter().take(count).take_while(|pair| pair.value.abs() >= RANGE * pairs[0].value.abs());
            let residual_of =
                |pair: &Ritz| (projection.rest * pair.weights[basis.len() - 1] / pair.value).abs();
            residual = leading.clone().map(residual_of).fold(0.0, f64::max);
            if residual <= self.wanted.tolerance {
                return self.purified(leading.map(|pair| combine(&basis, &pair.weights)).collect());
            }
            if basis.len() == most {
                let kept = &pairs[..count + (most - count) / 3];
                basis = kept.iter().map(|pair| combine(&basis, &pair.weights)).collect();
                columns = (0..)
                    .zip(kept)
                    .map(|(position, pair)| [vec![0.0; position], vec![pair.value]].concat())
                    .collect();
            }
        }
        Err(Failure::NotConverged { iterations: MAX_RESTARTS * most, residual })
    }

    /// One more product removes what M does not see, such as an arbitrary pressure, and sharpens the value.
    fn purified(&mut self, vectors: Vec<Vec<f64>>) -> Result<Vec<Mode>, Failure> {
        let mut offsets = Vec::new();
        let mut pure = Vec::new();
        for vector in vectors {
            let mut image = self.apply(&vector)?;
            offsets.push(1.0 / self.pencil.distribution().dot(&image, &self.pencil.weigh(&vector)));
            self.orthonormalise(&mut image, &pure)?;
            pure.push(image);
        }
        Ok(offsets.into_iter().zip(pure).map(|(offset, vector)| Mode { offset, vector }).collect())
    }
}

/// Those of the symmetric matrix with these `columns` above its diagonal, the largest in magnitude first.
fn ritz_pairs(columns: &[Vec<f64>]) -> Option<Vec<Ritz>> {
    let size = columns.len();
    let matrix = Mat::from_fn(size, size, |row, column| columns[row.max(column)][row.min(column)]);
    let eigen = matrix.self_adjoint_eigen(Side::Lower).ok()?;
    let pair = |position: usize| Ritz {
        value: eigen.S()[position],
        weights: eigen.U().col(position).iter().copied().collect(),
    };
    let mut pairs: Vec<Ritz> = (0..size).map(pair).collect();
    pairs.sort_by(|a, b| b.value.abs().total_cmp(&a.value.abs()));
    Some(pairs)
}

fn combine(basis: &[Vec<f64>], weights: &[f64]) -> Vec<f64> {
    let mut sum = vec![0.0; basis[0].len()];
    fill(&mut sum, |dof| basis.iter().zip(weights).map(|(vector, weight)| weight * vector[dof]).sum());
    sum
}
