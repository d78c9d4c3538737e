//! What the passes decide for whole forms: quadrature degrees, symmetry and operation counts.

use crate::diagnostics::Errors;
use crate::emit::Cost;
use crate::{check, compile, parse};

/// The generated source and the kernels' costs. Each integral has its whole-cell kernel first.
fn compiled(body: &str) -> (String, Vec<Cost>) {
    let mut errors = Errors::default();
    let form = parse::form(format!("Form {{ {body} }}").parse().unwrap(), &mut errors).unwrap();
    let signature = check::check(&form, &mut errors);
    let module = compile::compile(&signature, &mut errors).module;
    assert!(errors.is_empty(), "{}", errors.into_tokens());
    let costs = module.costs.clone();
    (module.finish(&signature), costs)
}

fn scalar_form(cell: &str, degree: usize, definitions: &str) -> (String, Vec<Cost>) {
    let declarations = "trial u: Lagrange(p); test v: Lagrange(p); given f: Scalar; constant c: Scalar;";
    compiled(&format!("cell: {cell}; degree p: {degree}; {declarations} {definitions}"))
}

const LAPLACE: &str = "bilinear = dot(grad(u), grad(v)) * dx_visible;";
const NEO_HOOKEAN: &str = "cell: Tetrahedron; unknown u: VectorLagrange(2); constant mu, lambda: Scalar;
    let F = I + grad(u);
    energy = (mu / 2 * (inner(F, F) - 3) - mu * ln(det(F)) + lambda / 2 * pow(ln(det(F)), 2)) * dx_visible;";

#[test]
fn polynomials_get_their_exact_degree_and_other_integrands_a_capped_one() {
    for (integrand, expected) in [
        ("u * v * dx_visible", "degree 6"),
        ("c * sqrt(h) * dot(grad(u), grad(v)) * dx_visible", "degree 4"),
        ("x.x * x.y * div(grad(u)) * v * dx_visible", "degree 6"),
        ("f * u * v * dx_visible", "degree 10"),
        ("exp(sin(f)) * u * v * dx_visible", "degree 8"),
        ("pow(f, 40) * u * v * dx_visible", "degree 20"),
        ("u * v * dx_visible.degree(p - 1)", "degree 2"),
    ] {
        let (source, _) = scalar_form("Triangle", 3, &format!("bilinear = {integrand};"));
        assert!(source.contains(&format!("dx_visible(i): quadrature {expected}")), "{integrand}");
    }
}

#[test]
fn a_jacobian_keeps_the_rule_of_its_energy() {
    assert_eq!(compiled(NEO_HOOKEAN).0.matches("dx_visible(i): quadrature degree 6").count(), 3);
}

#[test]
fn symmetry_is_found_however_it_is_written_and_only_where_it_holds() {
    let is_symmetric =
        |terms: &str| scalar_form("Triangle", 2, &format!("bilinear = {terms};")).0.contains("symmetric");
    assert!(is_symmetric("((c + f) * u * grad(v).x + c * grad(u).x * v + v * f * grad(u).x) * dx_visible"));
    assert!(is_symmetric("(jump(u) * avg(v) + (u[i] + u[j]) / 2 * jump(v)) * dS_interface(i, j)"));
    assert!(!is_symmetric("(c * u * grad(v).x + f * grad(u).x * v) * dx_visible"));
    assert!(!is_symmetric("jump(u) * avg(v) * dS_interface(i, j)"));
    assert!(compiled(NEO_HOOKEAN).0.contains("matrix, dx_visible(i): quadrature degree 6, symmetric"));
}

#[test]
fn terms_that_vanish_get_no_kernel() {
    for terms in ["div(grad(u)) * v * dx_cut", "((c + f) * (c - f) - c * c + f * f) * u * v * dx_visible"] {
        assert_eq!(scalar_form("Triangle", 1, &format!("bilinear = {terms};")).1, []);
    }
}

#[test]
fn linear_stiffness_on_a_piece_is_its_measure_times_a_constant() {
    let (source, costs) = scalar_form("Tetrahedron", 1, LAPLACE);
    assert!(source.contains("constant integrand"));
    assert_eq!(costs[1].per_point, 1);
}

/// The bound is the geometry plus one product for each entry of the two upper triangles.
#[test]
fn whole_cell_laplace_kernels_have_no_loop_and_use_both_symmetries() {
    for (cell, geometry, metric, nodes) in
        [("Triangle", 25, 3, [3, 6, 10]), ("Tetrahedron", 75, 6, [4, 10, 20])]
    {
        for (degree, nodes) in (1..).zip(nodes) {
            let Cost { per_item, per_point, .. } = scalar_form(cell, degree, LAPLACE).1[0];
            assert_eq!(per_point, 0);
            assert!(per_item <= geometry + metric * nodes * (nodes + 1) / 2, "{cell} P{degree}: {per_item}");
        }
    }
}

#[test]
fn a_variable_coefficient_leaves_the_geometry_outside_the_loop() {
    let costs = scalar_form("Tetrahedron", 2, "bilinear = f * dot(grad(u), grad(v)) * dx_visible;").1;
    // The weight, 6 entries of the metric, 10 gradients times it, and 55 dot products.
    assert_eq!(costs[0].per_point, 1 + 6 + 10 * 9 + 55 * 3);
}

#[test]
fn the_equal_blocks_of_a_vector_laplacian_are_computed_once() {
    let vector = "cell: Tetrahedron; trial u: VectorLagrange(3); test v: VectorLagrange(3);
        bilinear = inner(grad(u), grad(v)) * dx_visible;";
    assert_eq!(compiled(vector).1, scalar_form("Tetrahedron", 3, LAPLACE).1);
}

#[test]
fn code_does_not_grow_with_the_size_of_a_large_element() {
    let sizes = [3, 4].map(|degree| scalar_form("Tetrahedron", degree, LAPLACE).1[0].variables);
    assert_eq!(sizes[0], sizes[1]);
}

#[test]
fn expansion_is_deterministic() {
    assert!(compiled(NEO_HOOKEAN) == compiled(NEO_HOOKEAN));
}
