//! Every operator against nalgebra, the standard library or finite differences, in 2D and 3D.
//!
//! The rule of degree 1 has a single point, the centroid, so on one cell a functional is the cell's
//! measure times its integrand there.

use mmfem::nalgebra::DMatrix;
use mmfem::prelude::*;

use crate::elements_oracle::{Piecewise, assert_close, one_cell};

/// One cell, with arbitrary constants.
struct Case<const D: usize> {
    cell: MultiMesh<D>,
    measure: f64,
    x: SVector<f64, D>,
    b: SVector<f64, D>,
    m: SMatrix<f64, D, D>,
}

impl<const D: usize> Case<D> {
    fn new(vertices: &[[f64; D]], measure: f64) -> Self {
        let x =
            vertices.iter().map(|&vertex| SVector::from(vertex)).sum::<SVector<f64, D>>() / (D + 1) as f64;
        let m = SMatrix::from_fn(|row, column| {
            [[1.5, -0.4, 0.3], [0.9, 2.0, -1.1], [0.2, 0.6, 1.2]][row][column]
        });
        Case { cell: one_cell(vertices), measure, x, b: SVector::from_fn(|k, _| [0.3, -0.2, 0.4][k]), m }
    }

    /// Checks a scalar, vector or matrix functional against its integrand at the centroid.
    #[track_caller]
    fn assert<T: mmfem::Value>(&self, functional: Result<T>, expected: T) {
        let [found, expected] =
            [functional.unwrap(), expected].map(|value| mmfem::__private::components(&value));
        found.iter().zip(expected).for_each(|(found, expected)| assert_close(found / self.measure, expected));
    }
}

fn triangle() -> Case<2> {
    Case::new(&[[0.0, 0.0], [2.0, 0.0], [0.8, 1.5]], 1.5)
}

fn tetrahedron() -> Case<3> {
    Case::new(&[[0.0, 0.0, 0.0], [2.0, 0.0, 0.0], [1.0, 1.5, 0.0], [0.5, 0.5, 1.0]], 0.5)
}

form! {
    Algebra {
        cell: Triangle | Tetrahedron;
        constant b: Vector, M: Matrix;
        let A = M + outer(x, b);
        let dx = dx_visible.degree(1);

        // Weights that differ keep the terms from hiding one another.
        functional parts = (transpose(A) + 3 * sym(A) + 7 * skew(A) + 13 * dev(A) + I / 4) * dx;
        functional inverses = (inv(A) + 5 * cofactor(A)) * dx;
        functional products = (A * M + 3 * dot(M, A)) * dx;
        functional invariants = (tr(A) + 3 * det(A) + 7 * inner(A, M) + 13 * norm(A) + 17 * norm(x)) * dx;
        functional actions = (A * x + 3 * dot(x, A) - x * dot(x, b) / 2) * dx;
        functional reductions = (sum(x) + 3 * product(sin(pi * x)) + 7 * dim) * dx;
        functional entries = (A.0.1 + 3 * A.y.x + 7 * component(x, dim - 1) + 13 * dot(A.1, x)) * dx;
        functional literals = det([[x.x, 2], [b.y, x.1]]) * vector(|k| pow(component(x, k), k + 1)) * dx;
        functional crossed = (if dim == 2 { cross(x, b) * b } else { cross(x, b) }) * dx;
        functional size = (diameter + 3 * h) * dx;
    }
}

#[test]
fn tensor_algebra_agrees_with_nalgebra() {
    fn check<const D: usize>(case: &Case<D>, crossed: SVector<f64, D>) {
        let Case { cell, x, b, m, .. } = case;
        let (form, a) = (Algebra { b: *b, M: *m }, m + x * b.transpose());
        let (at, identity) = (a.transpose(), SMatrix::<f64, D, D>::identity());
        let deviator = a - identity * a.trace() / D as f64;
        case.assert(
            form.parts(cell),
            at + 1.5 * (a + at) + 3.5 * (a - at) + 13.0 * deviator + identity / 4.0,
        );
        let determinant = DMatrix::from_column_slice(D, D, a.as_slice()).determinant();
        let inverse = a.try_inverse().unwrap();
        case.assert(form.inverses(cell), inverse + 5.0 * determinant * inverse.transpose());
        case.assert(form.products(cell), a * m + 3.0 * m * a);
        let invariants = a.trace() + 3.0 * determinant + 7.0 * a.dot(m) + 13.0 * a.norm() + 17.0 * x.norm();
        case.assert(form.invariants(cell), invariants);
        case.assert(form.actions(cell), a * x + 3.0 * at * x - x * x.dot(b) / 2.0);
        let waves = x.map(|x| (std::f64::consts::PI * x).sin()).product();
        case.assert(form.reductions(cell), x.sum() + 3.0 * waves + 7.0 * D as f64);
        case.assert(form.entries(cell), a[(0, 1)] + 3.0 * a[(1, 0)] + 7.0 * x[D - 1] + 13.0 * (a * x)[1]);
        let powers = SVector::<f64, D>::from_fn(|k, _| x[k].powi(k as i32 + 1));
        case.assert(form.literals(cell), (x[0] * x[1] - 2.0 * b[1]) * powers);
        case.assert(form.crossed(cell), crossed);
        case.assert(form.size(cell), 2.0 + 3.0 * cell.parts()[0].mesh_size());
    }
    let (flat, solid) = (triangle(), tetrahedron());
    check(&flat, flat.x.perp(&flat.b) * flat.b);
    check(&solid, solid.x.cross(&solid.b));
}

form! {
    /// `entry` picks a function of a scalar. Some of the others are NaN where it is evaluated.
    Elementary {
        cell: Triangle | Tetrahedron;
        constant b: Vector, entry: Scalar;
        let s = dot(b, x);
        let f = if entry == 0 { sqrt(s) }
            else if entry == 1 { exp(s) }
            else if entry == 2 { ln(s) }
            else if entry == 3 { sin(s) + 3 * cos(s) + 7 * s.tan() }
            else if entry == 4 { asin(s) + 3 * acos(s) + 7 * atan(s) }
            else if entry == 5 { sinh(s) + 3 * cosh(s) + 7 * tanh(s) }
            else if entry == 6 { abs(s) + 3 * sign(s) }
            else if entry == 7 { min(s, s * s) + 3 * max(2 * s, 0.1) }
            else if entry == 8 { pow(s, 5) + pow(s, -2) + s.powi(0) + 1 / (2 - s) }
            else if entry == 9 { pow(s, 1.7) + pow(2, s) + s.powf(s) + pow(s, 0.5) }
            else if entry == 10 { atan2(s, s * s - 1) }
            else if entry == 11 { sqrt(max(s, 0)) }
            else if s > 0 && !(s >= 1) { s }
            else if s <= -1 || entry != 12 { 3 * s }
            else { s * s };

        functional value = f * dx_visible.degree(1);
        functional slope = grad(f) * dx_visible.degree(1);
    }
}

const FUNCTIONS: [fn(f64) -> f64; 14] = [
    f64::sqrt,
    f64::exp,
    f64::ln,
    |s| s.sin() + 3.0 * s.cos() + 7.0 * s.tan(),
    |s| s.asin() + 3.0 * s.acos() + 7.0 * s.atan(),
    |s| s.sinh() + 3.0 * s.cosh() + 7.0 * s.tanh(),
    |s| s.abs() + 3.0 * s.signum(),
    |s| s.min(s * s) + 3.0 * (2.0 * s).max(0.1),
    |s| s.powi(5) + s.powi(-2) + 1.0 + 1.0 / (2.0 - s),
    |s| s.powf(1.7) + s.exp2() + s.powf(s) + s.sqrt(),
    |s| s.atan2(s * s - 1.0),
    |s| s.max(0.0).sqrt(),
    |s| match s {
        0.0..1.0 => s,
        ..=-1.0 => 3.0 * s,
        _ => s * s,
    },
    |s| if (0.0..1.0).contains(&s) { s } else { 3.0 * s },
];

#[test]
fn functions_of_a_scalar_and_their_derivatives_are_right_beside_branches_that_are_nan() {
    fn check<const D: usize>(case: &Case<D>) {
        for (entry, function) in FUNCTIONS.iter().enumerate() {
            for s in [-1.3, -0.4, 0.6, 1.4].into_iter().filter(|&s| function(s).is_finite()) {
                let form = Elementary { b: case.b * s / case.b.dot(&case.x), entry: entry as f64 };
                case.assert(form.value(&case.cell), function(s));
                let expected = form.b * (function(s + 1e-6) - function(s - 1e-6)) / 2e-6;
                let error = (form.slope(&case.cell).unwrap() / case.measure - expected).norm();
                assert!(error < 1e-7 * (1.0 + expected.norm()), "entry {entry} at {s}: {error}");
            }
        }
    }
    check(&triangle());
    check(&tetrahedron());
}

form! {
    /// The same derivatives of a function that kernels interpolate, and of one that the runtime samples.
    Calculus {
        cell: Triangle | Tetrahedron;
        given nodal: VectorLagrange(2), sampled: Vector, M: Matrix;
        let w = nodal + 3 * sampled;
        let dx = dx_visible.degree(1);

        functional gradient = (grad(w) + M) * dx;
        functional hessian = grad(grad(w.y)) * dx;
        functional divergences = (div(w) * x + 3 * div(grad(w)) + 7 * div(outer(x, w))) * dx;
        functional rotation = (if dim == 2 { curl(w) * x + 3 * curl(w.x) } else { curl(w) }) * dx;
        functional manufactured = -div(grad(product(sin(pi * x)))) * dx;
    }
}

#[test]
fn derivatives_of_functions_agree_with_closed_forms() {
    fn check<const D: usize>(case: &Case<D>, rotation: impl Fn(SMatrix<f64, D, D>) -> SVector<f64, D>) {
        let Case { cell, x, m, .. } = case;
        let space = Space::vector_lagrange(cell, 2).unwrap();
        let [nodal, sampled] = [1, 2].map(|seed| Piecewise::random(&space, [2; D], seed));
        let form = Calculus { nodal: &nodal.function, sampled: &sampled.function, M: *m };
        let w = nodal.vector(0, *x) + 3.0 * sampled.vector(0, *x);
        let gradient = nodal.jacobian(0, *x) + 3.0 * sampled.jacobian(0, *x);
        let hessian = |k: usize| nodal.parts[0][k].hessian(*x) + 3.0 * sampled.parts[0][k].hessian(*x);
        case.assert(form.gradient(cell), gradient + m);
        case.assert(form.hessian(cell), hessian(1));
        let laplacian = SVector::<f64, D>::from_fn(|k, _| hessian(k).trace());
        case.assert(form.divergences(cell), 8.0 * gradient.trace() * x + 3.0 * laplacian + 7.0 * w);
        case.assert(form.rotation(cell), rotation(gradient));
        let pi = std::f64::consts::PI;
        case.assert(form.manufactured(cell), D as f64 * pi * pi * x.map(|x| (pi * x).sin()).product());
    }
    let flat = triangle();
    check(&flat, |d| (d.m21 - d.m12) * flat.x + 3.0 * Vector2::new(d.m12, -d.m11));
    check(&tetrahedron(), |d| Vector3::new(d.m32 - d.m23, d.m13 - d.m31, d.m21 - d.m12));
}
