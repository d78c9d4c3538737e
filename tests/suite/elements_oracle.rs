//! Integrals of polynomials by means that share nothing with the compiler: Gauss–Legendre product
//! rules, and functions whose derivatives are known in closed form.

use mmfem::nalgebra::DMatrix;
use mmfem::prelude::*;

/// Points with their weights.
pub(crate) type Rule<const D: usize> = Vec<(SVector<f64, D>, f64)>;

/// The rule of degree 15 on the unit cube, from the eigenvectors of Legendre's recurrence.
fn unit_rule<const D: usize>() -> Rule<D> {
    const POINTS: usize = 8;
    let coupling = |k: usize| k as f64 / ((4 * k * k - 1) as f64).sqrt();
    let recurrence =
        DMatrix::from_fn(POINTS, POINTS, |a, b| if a.abs_diff(b) == 1 { coupling(a.max(b)) } else { 0.0 });
    let line = recurrence.symmetric_eigen();
    let node = |code: usize| {
        let along = |axis: usize| code / POINTS.pow(axis as u32) % POINTS;
        let weight = (0..D).map(|axis| line.eigenvectors[(0, along(axis))].powi(2)).product();
        (SVector::from_fn(|axis, _| (1.0 + line.eigenvalues[along(axis)]) / 2.0), weight)
    };
    (0..POINTS.pow(D as u32)).map(node).collect()
}

/// A box, or with one side of length zero, a face.
pub(crate) fn box_rule<const D: usize>(low: SVector<f64, D>, high: SVector<f64, D>) -> Rule<D> {
    let measure: f64 = (high - low).iter().filter(|&&length| length > 0.0).product();
    unit_rule()
        .into_iter()
        .map(|(t, weight)| (low + (high - low).component_mul(&t), weight * measure))
        .collect()
}

/// Each face's outward normal and rule.
pub(crate) fn faces<const D: usize>(
    low: SVector<f64, D>,
    high: SVector<f64, D>,
) -> Vec<(SVector<f64, D>, Rule<D>)> {
    let face = |axis, sign, level| {
        let (mut low, mut high) = (low, high);
        (low[axis], high[axis]) = (level, level);
        (SVector::from_fn(|k, _| if k == axis { sign } else { 0.0 }), box_rule(low, high))
    };
    (0..D).flat_map(|axis: usize| [face(axis, -1.0, low[axis]), face(axis, 1.0, high[axis])]).collect()
}

pub(crate) fn integral<const D: usize>(rule: &Rule<D>, integrand: impl Fn(SVector<f64, D>) -> f64) -> f64 {
    rule.iter().map(|&(x, weight)| weight * integrand(x)).sum()
}

/// A sum of powers of random affine functions. Such powers span all polynomials of their degree, so
/// a matrix with any wrong entry gives a wrong product with two of them.
pub(crate) struct Polynomial<const D: usize> {
    degree: i32,
    ridges: [(f64, SVector<f64, D>); 3],
}

impl<const D: usize> Polynomial<D> {
    pub(crate) fn random(degree: usize, random: &mut fastrand::Rng) -> Self {
        let ridge = |_| (random.f64(), SVector::from_fn(|_, _| 2.0 * random.f64() - 1.0));
        Polynomial { degree: degree as i32, ridges: std::array::from_fn(ridge) }
    }

    /// For each ridge, the derivative of `order` of its power, and its slope.
    fn terms(&self, x: SVector<f64, D>, order: i32) -> impl Iterator<Item = (f64, SVector<f64, D>)> {
        let falling = f64::from((0..order).map(|k| self.degree - k).product::<i32>());
        self.ridges
            .iter()
            .map(move |(shift, slope)| (falling * (shift + slope.dot(&x)).powi(self.degree - order), *slope))
    }

    pub(crate) fn value(&self, x: SVector<f64, D>) -> f64 {
        self.terms(x, 0).map(|term| term.0).sum()
    }

    pub(crate) fn gradient(&self, x: SVector<f64, D>) -> SVector<f64, D> {
        self.terms(x, 1).map(|(factor, slope)| factor * slope).sum()
    }

    pub(crate) fn hessian(&self, x: SVector<f64, D>) -> SMatrix<f64, D, D> {
        self.terms(x, 2).map(|(factor, slope)| factor * slope * slope.transpose()).sum()
    }
}

/// A function of a space that is a different polynomial in each part and component.
pub(crate) struct Piecewise<const D: usize> {
    pub function: Function<D>,
    /// `[part][component]`
    pub parts: Vec<Vec<Polynomial<D>>>,
}

impl<const D: usize> Piecewise<D> {
    /// `degrees` has an entry for each of the space's `C` components.
    pub(crate) fn random<const C: usize>(space: &Space<D>, degrees: [usize; C], seed: u64) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let (mut values, mut parts) = (vec![0.0; space.dof_count()], Vec::new());
        let part_count = space.multimesh().parts().len();
        for part in 0..part_count {
            let components = degrees.map(|degree| Polynomial::random(degree, &mut random));
            let everywhere =
                |x: Point<f64, D>| SVector::<f64, C>::from_fn(|k, _| components[k].value(x.coords));
            let mask = mmfem::PerPart::new(
                (0..part_count).map(|other| SVector::<f64, C>::repeat(f64::from(other == part))),
            );
            let everywhere = Function::interpolate(space, everywhere).unwrap();
            let mask = Function::interpolate(space, mask).unwrap();
            for ((sum, value), mask) in values.iter_mut().zip(everywhere.values()).zip(mask.values()) {
                *sum += mask * value;
            }
            parts.push(components.into());
        }
        Piecewise { function: Function::from_values(space, values).unwrap(), parts }
    }

    /// The first D components on `part`.
    pub(crate) fn vector(&self, part: usize, x: SVector<f64, D>) -> SVector<f64, D> {
        SVector::from_fn(|k, _| self.parts[part][k].value(x))
    }

    pub(crate) fn jacobian(&self, part: usize, x: SVector<f64, D>) -> SMatrix<f64, D, D> {
        SMatrix::from_fn(|k, axis| self.parts[part][k].gradient(x)[axis])
    }
}

/// A small box over the unit box. No cell is hidden, so the overlap is the small box, and there are
/// both cut and whole cells.
pub(crate) struct Boxes<const D: usize> {
    pub multimesh: MultiMesh<D>,
    pub low: SVector<f64, D>,
    pub high: SVector<f64, D>,
}

/// Moves the middle of the unit box, so that cells have no right angles.
fn skewed<const D: usize>(mesh: Mesh<D>) -> Mesh<D> {
    let shift = SVector::from_fn(|axis, _| [0.07, -0.04, 0.05][axis]);
    mesh.mapped(|x| if x.iter().all(|&x| x == 0.5) { x + shift } else { x }).unwrap()
}

pub(crate) fn squares() -> Boxes<2> {
    let (low, high) = (Vector2::new(0.31, 0.22), Vector2::new(0.68, 0.43));
    let background = skewed(Mesh::rectangle([0.0; 2], [1.0; 2], [2; 2]).unwrap());
    Boxes {
        multimesh: MultiMesh::new([background, Mesh::rectangle(low, high, [2, 1]).unwrap()]).unwrap(),
        low,
        high,
    }
}

pub(crate) fn cubes() -> Boxes<3> {
    let (low, high) = (Vector3::new(0.31, 0.22, 0.13), Vector3::new(0.68, 0.43, 0.39));
    let background = skewed(Mesh::cuboid([0.0; 3], [1.0; 3], [2; 3]).unwrap());
    Boxes {
        multimesh: MultiMesh::new([background, Mesh::cuboid(low, high, [2, 1, 1]).unwrap()]).unwrap(),
        low,
        high,
    }
}

impl<const D: usize> Boxes<D> {
    pub(crate) fn overlap(&self, integrand: impl Fn(SVector<f64, D>) -> f64) -> f64 {
        integral(&box_rule(self.low, self.high), integrand)
    }

    /// The integrand takes the part and the position.
    pub(crate) fn visible(&self, integrand: impl Fn(usize, SVector<f64, D>) -> f64) -> f64 {
        integral(&box_rule(SVector::zeros(), SVector::repeat(1.0)), |x| integrand(0, x))
            + self.overlap(|x| integrand(1, x) - integrand(0, x))
    }

    /// The integrand takes the position and the normal out of the small box.
    pub(crate) fn interface(&self, integrand: impl Fn(SVector<f64, D>, SVector<f64, D>) -> f64) -> f64 {
        faces(self.low, self.high).iter().map(|(n, rule)| integral(rule, |x| integrand(x, *n))).sum()
    }

    pub(crate) fn boundary(&self, integrand: impl Fn(SVector<f64, D>, SVector<f64, D>) -> f64) -> f64 {
        let faces = faces(SVector::zeros(), SVector::repeat(1.0));
        faces.iter().map(|(n, rule)| integral(rule, |x| integrand(x, *n))).sum()
    }
}

/// A multimesh of one cell.
pub(crate) fn one_cell<const D: usize>(vertices: &[[f64; D]]) -> MultiMesh<D> {
    MultiMesh::new([Mesh::new(vertices.iter().copied(), [Vec::from_iter(0..=D)]).unwrap()]).unwrap()
}

#[track_caller]
pub(crate) fn assert_close(found: f64, expected: f64) {
    assert!((found - expected).abs() <= 1e-11 * expected.abs().max(1.0), "{found} instead of {expected}");
}
