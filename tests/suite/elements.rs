//! Element tensors against values derived by hand or integrated independently, for each way in which
//! the compiler builds a kernel.

use mmfem::__private::with_scalar_kernels;
use mmfem::prelude::*;

use crate::elements_oracle::{Boxes, Piecewise, assert_close, cubes, one_cell, squares};

form! {
    Reaction {
        cell: Triangle | Tetrahedron;
        degree p: 1..=4;
        trial u: Lagrange(p);
        test v: Lagrange(p);
        constant diffusion, reaction: Scalar;

        bilinear = (diffusion * dot(grad(u), grad(v)) + reaction * u * v) * dx_visible;
        linear = x.x * x.y * v * dx_visible;
    }
}

form! {
    /// Nothing here is symmetric, so that no swap of sides or arguments goes unseen.
    Transport {
        cell: Triangle | Tetrahedron;
        degree p: 1..=2;
        trial u: Lagrange(p);
        test v: Lagrange(p);
        given k: Scalar;

        bilinear = (k * dot(grad(u), grad(v)) + dot(x, grad(u)) * v + u * v) * dx_visible
            + dot(grad(u), n) * v / h * ds_boundary
            + (dot(avg(grad(u)), n[j]) * jump(v) + k[j] * h[i] * u[i] * v[j]) * dS_interface(i, j)
            + (dot(jump(grad(u)), grad(v)[j]) + u[j] * v[i] / h[i]) * dO_overlap(i, j);
    }
}

form! {
    Elasticity {
        cell: Triangle | Tetrahedron;
        trial u: VectorLagrange(2);
        test v: VectorLagrange(2);
        constant mu, lambda: Scalar;
        given f: Vector;

        bilinear = (2 * mu * inner(sym(grad(u)), sym(grad(v))) + lambda * div(u) * div(v)) * dx_visible;
        linear = dot(f, v) * dx_visible;
    }
}

form! {
    Stokes {
        cell: Triangle;
        trial u: VectorLagrange(2), p: Lagrange(1);
        test v: VectorLagrange(2), q: Lagrange(1);

        bilinear = (inner(grad(u), grad(v)) - p * div(v) - q * div(u)) * dx_visible
            + dot(div(grad(u)) - grad(p), div(grad(v)) + grad(q)) * dx_visible(1)
            + (avg(p) * dot(jump(v), n[i]) + avg(q) * dot(jump(u), n[i])) * dS_interface(i, j);
    }
}

form! {
    Gradient {
        cell: Triangle;
        trial u: Lagrange(3);
        test v: VectorLagrange(1);
        given w: VectorLagrange(2), s: Lagrange(1);

        bilinear = dot(grad(grad(u)) * w, v) * dx_visible + s[i] * jump(u) * dot(w[j], v[i]) * dO_overlap(i, j);
    }
}

form! {
    Lumped {
        cell: Triangle;
        trial u: Lagrange(1);
        test v: Lagrange(1);

        bilinear = u * v * dx_visible.degree(1);
    }
}

form! {
    /// Its rule is too large for a table of the basis.
    Steep {
        cell: Tetrahedron;
        test v: Lagrange(1);

        linear = pow(x.x, 29) * v * dx_visible.degree(30);
    }
}

/// Checks vᵀ A u on the vector and on the scalar path.
#[track_caller]
fn assert_pairing<const D: usize>(
    form: &impl BilinearForm<D>,
    u: &Piecewise<D>,
    v: &Piecewise<D>,
    expected: f64,
) {
    let (u, v) = (&u.function, &v.function);
    let assemble = || form.matrix_between(v.space(), u.space()).unwrap();
    let (vector, scalar) = (assemble(), with_scalar_kernels(assemble));
    assert_close(vector.multiply(u).unwrap().dot(v).unwrap(), expected);
    vector.csr().data().iter().zip(scalar.csr().data()).for_each(|(&a, &b)| assert_close(a, b));
}

/// Checks a one-cell matrix, whose entries `expected` gives by the positions of the two nodes.
fn assert_entries<const D: usize>(
    form: &impl BilinearForm<D>,
    space: &Space<D>,
    expected: impl Fn(Point<f64, D>, Point<f64, D>) -> f64,
) {
    let (matrix, nodes) = (form.matrix(space).unwrap(), space.dof_positions());
    assert_eq!(matrix.csr().nnz(), nodes.len().pow(2));
    for (&entry, (a, b)) in matrix.csr() {
        assert_close(entry, expected(nodes[a as usize], nodes[b as usize]));
    }
}

#[test]
fn linear_stiffness_is_the_product_of_the_opposite_edges_over_four_areas() {
    // Clockwise, with area 7.
    let corners = [[1.0, 1.0], [2.0, 5.0], [5.0, 3.0]];
    let opposite = |node: Point2<f64>| {
        let k = corners.iter().position(|&corner| Point2::from(corner) == node).unwrap();
        Point2::from(corners[(k + 1) % 3]) - Point2::from(corners[(k + 2) % 3])
    };
    let space = Space::lagrange(&one_cell(&corners), 1).unwrap();
    assert_entries(&Reaction { diffusion: 1.0, reaction: 0.0 }, &space, |a, b| {
        opposite(a).dot(&opposite(b)) / 28.0
    });
}

#[test]
fn the_linear_mass_matrix_of_a_tetrahedron_has_tenths_and_twentieths_of_its_volume() {
    let cell = one_cell(&[[0.0, 0.0, 0.0], [2.0, 0.0, 0.0], [1.0, 3.0, 0.0], [1.0, 1.0, 5.0]]);
    let mass = Reaction { diffusion: 0.0, reaction: 1.0 };
    assert_entries(&mass, &Space::lagrange(&cell, 1).unwrap(), |a, b| if a == b { 0.5 } else { 0.25 });
}

#[test]
fn a_chosen_degree_holds_on_whole_cells_too() {
    let space = Space::lagrange(&one_cell(&[[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]]), 1).unwrap();
    assert_entries(&Lumped, &space, |_, _| 0.5 / 9.0);
}

#[test]
fn the_highest_rule_is_exact() {
    let cell = one_cell(&[[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]]);
    let space = Space::lagrange(&cell, 1).unwrap();
    let abscissa = Function::interpolate(&space, |x: Point3<f64>| x.x).unwrap();
    assert_close(Steep.vector(&space).unwrap().dot(&abscissa).unwrap() * (31.0 * 32.0 * 33.0), 1.0);
}

#[test]
fn stiffness_mass_and_load_are_exact_for_every_cell_and_degree() {
    fn check<const D: usize>(boxes: &Boxes<D>) {
        for degree in 1..=4 {
            let space = Space::lagrange(&boxes.multimesh, degree).unwrap();
            let [u, v] = [1, 2].map(|seed| Piecewise::random(&space, [degree], seed));
            let form = Reaction { diffusion: 0.7, reaction: 1.9 };
            let expected = boxes.visible(|part, x| {
                let (u, v) = (&u.parts[part][0], &v.parts[part][0]);
                0.7 * u.gradient(x).dot(&v.gradient(x)) + 1.9 * u.value(x) * v.value(x)
            });
            assert_pairing(&form, &u, &v, expected);
            let load = boxes.visible(|part, x| x[0] * x[1] * v.parts[part][0].value(x));
            assert_close(form.vector(&space).unwrap().dot(&v.function).unwrap(), load);
        }
    }
    check(&squares());
    check(&cubes());
}

#[test]
fn unsymmetric_terms_with_a_coefficient_are_exact_on_every_measure() {
    fn check<const D: usize>(boxes: &Boxes<D>) {
        let k = |x: SVector<f64, D>| 1.0 + x[0] * x[D - 1];
        let h = [0, 1].map(|part| boxes.multimesh.parts()[part].mesh_size());
        for degree in 1..=2 {
            let space = Space::lagrange(&boxes.multimesh, degree).unwrap();
            let [trial, test] = [3, 4].map(|seed| Piecewise::random(&space, [degree], seed));
            let [u, v] = [&trial, &test].map(|w| [&w.parts[0][0], &w.parts[1][0]]);
            let visible = boxes.visible(|i, x| {
                k(x) * u[i].gradient(x).dot(&v[i].gradient(x))
                    + (x.dot(&u[i].gradient(x)) + u[i].value(x)) * v[i].value(x)
            });
            let boundary = boxes.boundary(|x, n| u[0].gradient(x).dot(&n) * v[0].value(x) / h[0]);
            let interface = boxes.interface(|x, n| {
                -(u[0].gradient(x) + u[1].gradient(x)).dot(&n) / 2.0 * (v[1].value(x) - v[0].value(x))
                    + k(x) * h[1] * u[1].value(x) * v[0].value(x)
            });
            let overlap = boxes.overlap(|x| {
                (u[0].gradient(x) - u[1].gradient(x)).dot(&v[1].gradient(x))
                    + u[1].value(x) * v[0].value(x) / h[0]
            });
            let form = Transport { k: |x: Point<f64, D>| k(x.coords) };
            assert_pairing(&form, &trial, &test, visible + boundary + interface + overlap);
        }
    }
    check(&squares());
    check(&cubes());
}

#[test]
fn elasticity_is_exact_and_exactly_symmetric() {
    fn check<const D: usize>(boxes: &Boxes<D>) {
        let space = Space::vector_lagrange(&boxes.multimesh, 2).unwrap();
        let [u, v] = [5, 6].map(|seed| Piecewise::random(&space, [2; D], seed));
        let form = Elasticity { mu: 0.8, lambda: 1.3, f: |x: Point<f64, D>| x.coords * x[1] };
        let expected = boxes.visible(|part, x| {
            let (du, dv) = (u.jacobian(part, x), v.jacobian(part, x));
            0.8 * (du + du.transpose()).dot(&dv) + 1.3 * du.trace() * dv.trace()
        });
        assert_pairing(&form, &u, &v, expected);
        let load = boxes.visible(|part, x| x[1] * x.dot(&v.vector(part, x)));
        assert_close(form.vector(&space).unwrap().dot(&v.function).unwrap(), load);
        let matrix = form.matrix(&space).unwrap();
        assert!(
            matrix
                .csr()
                .iter()
                .all(|(entry, (a, b))| matrix.csr().get(b as usize, a as usize) == Some(entry))
        );
    }
    check(&squares());
    check(&cubes());
}

#[test]
fn mixed_fields_and_second_derivatives_land_in_their_blocks() {
    let boxes = squares();
    let fields = [("u", Element::vector_lagrange(2)), ("p", Element::lagrange(1))];
    let space = Space::mixed(&boxes.multimesh, fields).unwrap();
    let [u, v] = [7, 8].map(|seed| Piecewise::random(&space, [2, 2, 1], seed));
    let pressure = |w: &Piecewise<2>, part: usize, x| w.parts[part][2].value(x);
    let visible = boxes.visible(|part, x| {
        let (du, dv) = (u.jacobian(part, x), v.jacobian(part, x));
        du.dot(&dv) - pressure(&u, part, x) * dv.trace() - pressure(&v, part, x) * du.trace()
    });
    let least_squares = boxes.overlap(|x| {
        let laplacian = |w: &Piecewise<2>| Vector2::from_fn(|k, _| w.parts[1][k].hessian(x).trace());
        (laplacian(&u) - u.parts[1][2].gradient(x)).dot(&(laplacian(&v) + v.parts[1][2].gradient(x)))
    });
    let interface = boxes.interface(|x, n| {
        let term = |a, b: &Piecewise<2>| {
            (pressure(a, 0, x) + pressure(a, 1, x)) / 2.0 * (b.vector(1, x) - b.vector(0, x)).dot(&n)
        };
        term(&u, &v) + term(&v, &u)
    });
    assert_pairing(&Stokes, &u, &v, visible + least_squares + interface);
}

#[test]
fn trial_test_and_given_functions_may_all_have_different_elements() {
    let boxes = squares();
    let multimesh = &boxes.multimesh;
    let u = Piecewise::random(&Space::lagrange(multimesh, 3).unwrap(), [3], 9);
    let v = Piecewise::random(&Space::vector_lagrange(multimesh, 1).unwrap(), [1; 2], 10);
    let w = Piecewise::random(&Space::vector_lagrange(multimesh, 2).unwrap(), [2; 2], 11);
    let s = Piecewise::random(&Space::lagrange(multimesh, 1).unwrap(), [1], 12);
    let visible =
        boxes.visible(|part, x| (u.parts[part][0].hessian(x) * w.vector(part, x)).dot(&v.vector(part, x)));
    let overlap = boxes.overlap(|x| {
        let jump = u.parts[0][0].value(x) - u.parts[1][0].value(x);
        s.parts[0][0].value(x) * jump * w.vector(1, x).dot(&v.vector(0, x))
    });
    assert_pairing(&Gradient { w: &w.function, s: s.function.clone() }, &u, &v, visible + overlap);
}
