//! What can be written in and around `glued`.

use mmfem::prelude::*;
use mmfem::{Matrix, PerPart};

use super::forms::{WalledConduction, direct, square};
use crate::forms::{three_plates, two_boxes};

fn largest_entry(matrix: &Matrix<2>) -> f64 {
    matrix.csr().data().iter().fold(0.0, |largest, entry| entry.abs().max(largest))
}

/// Two parts whose cells are not cut, so that there is no ghost penalty.
fn abutting() -> Result<MultiMesh<2>> {
    MultiMesh::new([square(4)?, Mesh::rectangle([1.0, 0.0], [2.0, 1.0], [3, 5])?])
}

form! {
    GluedTransport {
        cell: Triangle;
        degree k: 0..=1;
        trial u: DiscontinuousLagrange(k);
        test v: DiscontinuousLagrange(k);
        constant b: Vector;
        constant by_parts: Scalar;

        let transport = (1 - by_parts) * dot(b, grad(u)) * v - by_parts * u * dot(b, grad(v));
        bilinear = glued(transport * dx_visible) + glued_to(u, 0, ds_boundary);
    }
}

form! {
    UpwindTransport {
        cell: Triangle;
        degree k: 0..=1;
        trial u: DiscontinuousLagrange(k);
        test v: DiscontinuousLagrange(k);
        constant b: Vector;

        let leaving = |normal| max(dot(b, normal), 0);
        let upwind = |i, j| (leaving(n[i]) * u[i] - leaving(n[j]) * u[j]) * jump(v);
        bilinear = -u * dot(b, grad(v)) * dx_visible + leaving(n) * u * v * ds_boundary
            + upwind(i, j) * dS_inner(i, j) + upwind(i, j) * dS_interface(i, j);
    }
}

#[test]
fn transport_is_upwinded_whether_it_is_integrated_by_parts_or_not() -> Result<()> {
    let b = [0.7, -0.4];
    for degree in 0..=1 {
        let space = Space::discontinuous_lagrange(&abutting()?, degree)?;
        let upwind = UpwindTransport { b }.matrix(&space)?;
        for by_parts in [0.0, 0.5, 1.0] {
            let difference = GluedTransport { b, by_parts }.matrix(&space)?.plus(-1.0, &upwind)?;
            assert!(largest_entry(&difference) < 1e-14, "degree {degree}, {by_parts} by parts");
        }
    }
    Ok(())
}

form! {
    Strengthened {
        cell: Triangle;
        trial u: Lagrange(1);
        test v: Lagrange(1);
        constant strength: Scalar;
        bilinear = glued(dot(grad(u), grad(v)) * dx_visible, strength);
    }
}

#[test]
fn the_strength_multiplies_the_penalty() -> Result<()> {
    let space = Space::lagrange(&abutting()?, 1)?;
    let step = Function::interpolate(&space, PerPart::new([0.0, 1.0]))?;
    let energy = |strength| Strengthened { strength }.matrix(&space)?.multiply(&step)?.dot(&step);
    // Four times the harmonic sum of 2 / height, for the heights 1/4 and 1/3, along a side of length 1.
    let penalty = 4.0 / (0.25 / 2.0 + 1.0 / 3.0 / 2.0);
    for (strength, factor) in [(1.0, 1.0), (5.0, 5.0), (-3.0, 1.0)] {
        assert!((energy(strength)? / (factor * penalty) - 1.0).abs() < 1e-12, "{strength}");
    }
    Ok(())
}

/// A quarter of the penalty is the least that the trace inequality allows.
#[test]
fn the_penalty_has_a_margin_of_almost_four() -> Result<()> {
    for turn in [0.1, 0.4, 0.7] {
        let patch = Mesh::rectangle([0.3; 2], [0.7; 2], [5; 2])?.rotated(turn, [0.5; 2])?;
        let space =
            Space::lagrange(&MultiMesh::new([Mesh::rectangle([0.0; 2], [1.0; 2], [12; 2])?, patch])?, 1)?;
        let usual = Strengthened { strength: 1.0 }.matrix(&space)?;
        let penalty = Strengthened { strength: 2.0 }.matrix(&space)?.plus(-1.0, &usual)?;
        let is_indefinite = |share: f64| -> Result<bool> {
            let (mut matrix, mut load) = (usual.plus(share - 1.0, &penalty)?, mmfem::Vector::zero(&space));
            Constraints::new(&space, &[Dirichlet::outer_boundary(1.0)])?.apply(&mut matrix, &mut load)?;
            Ok(Solver::new(&matrix, &super::forms::direct())?.solve(&load)?.1.is_indefinite())
        };
        assert!(!is_indefinite(0.26)? && is_indefinite(0.05)?, "turned by {turn}");
    }
    Ok(())
}

#[test]
fn the_derived_terms_can_be_read() {
    let source = Strengthened { strength: 1.0 }.generated_source();
    for words in [
        "let weight_u = ",
        "let flux_u = ",
        "let penalty_u_u = ",
        "jump(v)",
        "* dS_interface(i, j);",
        "* dG_ghost(a, b);",
    ] {
        assert!(source.contains(words), "{words}");
    }
    assert!(source.contains("derived dS_interface(i, j): quadrature degree 2, symmetric"));
}

form! {
    /// The names of the gluing functions can be indices.
    Indexed {
        cell: Triangle;
        given k: Scalar;
        functional step = (k[glued] - k[glued_to]) * dS_interface(glued, glued_to);
    }
}

#[test]
fn an_index_hides_the_gluing_functions() -> Result<()> {
    assert!((Indexed { k: PerPart::new([1.0, 4.0]) }.step(&abutting()?)? - 3.0).abs() < 1e-14);
    Ok(())
}

form! {
    /// A flux that is imposed on each material, as a thermal stress or a magnetisation is.
    Polarised {
        cell: Triangle;
        trial u: Lagrange(1);
        test v: Lagrange(1);
        given k: Scalar;
        given imposed: Vector;
        bilinear = glued(k * dot(grad(u), grad(v)) * dx_visible);
        linear = glued(dot(imposed, grad(v)) * dx_visible);
    }
}

#[test]
fn a_load_has_a_flux_too() -> Result<()> {
    let multimesh = MultiMesh::new([square(9)?, Mesh::rectangle([0.5, 0.0], [1.0, 1.0], [4, 7])?])?;
    let form = Polarised { k: PerPart::new([2.0, 50.0]), imposed: PerPart::new([[6.0, 0.0], [-50.0, 0.0]]) };
    let u = form.solve(&Space::lagrange(&multimesh, 1)?, &[Dirichlet::marked("left", 0.0)])?;
    assert!(u.l2_error(|x: Point2<f64>| 3.0 * x.x.min(0.5) - (x.x - 0.5).max(0.0))? < 1e-12);
    Ok(())
}

form! {
    /// Flow in SI units that is held on some walls, and slips along the others.
    Slipping {
        cell: Triangle | Tetrahedron;
        unknown u: VectorLagrange(2), p: Lagrange(1);
        test v: VectorLagrange(2), q: Lagrange(1);
        constant density, viscosity: Scalar;
        given held: Vector;
        marker fixed, smooth;

        let stress = viscosity * grad(u) - p * I;
        residual = glued((inner(stress, grad(v)) + density * dot(grad(u) * u, v) - q * div(u)) * dx_visible)
            + glued_to(u, held, ds_boundary.marked(fixed))
            + glued_to(dot(u, n), 0, ds_boundary.marked(smooth));
    }
}

/// Poiseuille's flow of water through half of a channel, `width` wide, whose middle plane is a smooth wall.
fn check_channel<const D: usize>(unit: Vec<Mesh<D>>) -> Result<()> {
    let width = 1e-3;
    let speed = 2e-2;
    let viscosity = 1e-3;
    let near = |value: f64, wall: f64| (value - wall).abs() < 1e-9;
    let mut parts = unit;
    parts[0] = parts[0]
        .with_facets_where("fixed", |x| near(x[0], 0.0) || near(x[1], 1.0))
        .with_facets_where("smooth", |x| {
            near(x[1], 0.0) || (D == 3 && (near(x[D - 1], 0.0) || near(x[D - 1], 1.0)))
        });
    let parts = parts.iter().map(|mesh| mesh.mapped(|x| x * width)).collect::<Result<Vec<_>>>()?;
    let space = Space::mixed(
        &MultiMesh::new(parts)?,
        [("u", Element::vector_lagrange(2)), ("p", Element::lagrange(1))],
    )?;
    let held = |x: Point<f64, D>| {
        SVector::<f64, D>::from_fn(|axis, _| f64::from(axis == 0) * speed * (1.0 - (x[1] / width).powi(2)))
    };
    let flow = Slipping { density: 1e3, viscosity, held, fixed: "fixed", smooth: "smooth" };
    let w = flow.solve(&Function::zero(&space), &[])?;
    let drop = 2.0 * viscosity * speed / width;
    let unit_norm = width.powi(D as i32).sqrt();
    assert!(w.field("u")?.l2_error(held)? < 1e-9 * speed * unit_norm);
    assert!(
        w.field("p")?.l2_error(|x: Point<f64, D>| drop * (1.0 - x[0] / width))? < 1e-8 * drop * unit_norm
    );
    Ok(())
}

#[test]
fn walls_hold_a_flow_or_let_it_slip() -> Result<()> {
    check_channel(three_plates(8)?)?;
    check_channel(two_boxes(4)?)
}

form! {
    BrokenConduction {
        cell: Triangle | Tetrahedron;
        trial u: DiscontinuousLagrange(2);
        test v: DiscontinuousLagrange(2);
        constant k: Matrix;

        let exact = x.x * x.y + x.x * x.x;
        bilinear = glued(dot(k * grad(u), grad(v)) * dx_visible) + glued_to(u, exact, ds_boundary);
        linear = -div(k * grad(exact)) * v * dx_visible;
    }
}

fn check_broken<const D: usize>(parts: Vec<Mesh<D>>, rule: CutRule) -> Result<()> {
    let space = Space::discontinuous_lagrange(&MultiMesh::with_rule(parts, rule)?, 2)?;
    let k = SMatrix::<f64, D, D>::from_fn(|i, j| if i == j { 1.0 + 30.0 * i as f64 } else { 2.0 });
    let (u, report) = BrokenConduction { k }.solve_with(&space, &[], &direct())?;
    assert!(!report.is_indefinite() && u.l2_error(|x: Point<f64, D>| x[0] * x[1] + x[0] * x[0])? < 1e-11);
    Ok(())
}

#[test]
fn discontinuous_elements_are_glued_under_both_cut_rules() -> Result<()> {
    for rule in [CutRule::Clip, CutRule::InclusionExclusion] {
        check_broken(three_plates(8)?, rule)?;
        check_broken(two_boxes(4)?, rule)?;
    }
    Ok(())
}

#[test]
fn the_matrix_does_not_depend_on_the_threads() -> Result<()> {
    let entries = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| {
            let space = Space::lagrange(&MultiMesh::new(three_plates(64)?)?, 2)?;
            let form = WalledConduction { k: |x: Point2<f64>| 1.0 + x.x, f: 0.0, g: 0.0 };
            Ok::<_, Error>(form.matrix(&space)?.csr().data().to_vec())
        })
    };
    assert!(entries(1)? == entries(3)?);
    Ok(())
}

#[test]
fn a_coefficient_that_is_not_finite_is_named() -> Result<()> {
    let space = Space::lagrange(&MultiMesh::new(three_plates(8)?)?, 1)?;
    let form = WalledConduction { k: |x: Point2<f64>| (x.x - 0.5).sqrt(), f: 0.0, g: 0.0 };
    let message = form.matrix(&space).map(drop).unwrap_err().to_string();
    assert!(message.contains("`k` of `WalledConduction` is not finite"), "{message}");
    Ok(())
}
