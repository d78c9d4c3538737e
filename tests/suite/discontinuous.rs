//! Discontinuous elements, the measures between neighbouring cells, and the sizes of cells.

use mmfem::prelude::*;
use mmfem::{CellStatus, PerCell};

use crate::forms::{InteriorPenalty, Laplace, three_plates, two_boxes};

fn assert_close(found: f64, expected: f64) {
    assert!((found - expected).abs() <= 1e-12 * expected.abs().max(1.0), "{found} instead of {expected}");
}

fn error_of_interior_penalty<const D: usize>(parts: Vec<Mesh<D>>, degree: usize) -> Result<f64> {
    let exact = |x: Point<f64, D>| (2.0 * x.coords.sum()).sin();
    let space = Space::discontinuous_lagrange(&MultiMesh::new(parts)?, degree)?;
    InteriorPenalty { f: |x| 4.0 * D as f64 * exact(x), g: exact }.solve(&space, &[])?.l2_error(exact)
}

#[test]
fn interior_penalties_converge_optimally() -> Result<()> {
    for degree in 1..=2 {
        let plane = error_of_interior_penalty(three_plates(16)?, degree)?
            / error_of_interior_penalty(three_plates(32)?, degree)?;
        let space = error_of_interior_penalty(two_boxes(4)?, degree)?
            / error_of_interior_penalty(two_boxes(8)?, degree)?;
        assert!(plane.log2() > degree as f64 + 0.9 && space.log2() > degree as f64 + 0.8, "{plane}, {space}");
    }
    Ok(())
}

#[test]
fn multigrid_solves_interior_penalties_alike_on_any_number_of_threads() -> Result<()> {
    let on = |threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let space = Space::discontinuous_lagrange(&MultiMesh::new(three_plates(48)?)?, 2)?;
            let exact = |x: Point2<f64>| x.x * x.y;
            let options = SolverOptions::default().method(Method::Multigrid);
            let (u, report) = InteriorPenalty { f: 0.0, g: exact }.solve_with(&space, &[], &options)?;
            assert!(u.l2_error(exact)? < 1e-8 && report.iterations() < 60, "{report:?}");
            Ok::<_, Error>(u.values().to_vec())
        })
    };
    assert!(on(1)? == on(5)?);
    Ok(())
}

fn assert_polynomials_are_kept<const D: usize>(parts: Vec<Mesh<D>>, shift: [f64; D]) -> Result<()> {
    let before = MultiMesh::new(parts)?;
    let after = before.with_part(1, before.parts()[1].translated(shift)?)?;
    let statuses =
        (0..before.parts().len()).map(|part| before.cell_statuses(part)).collect::<Result<Vec<_>>>()?;
    let active = statuses.concat().iter().filter(|&&status| status != CellStatus::Hidden).count();
    for degree in 0..=4 {
        let space = Space::vector_discontinuous_lagrange(&before, degree)?;
        assert_eq!(space.dof_count(), active * D * (1..=D).fold(1, |nodes, k| nodes * (degree + k) / k));
        let exact = |x: Point<f64, D>| x.coords.map(|own| (own + x.coords.sum()).powi(degree as i32));
        let u = Function::interpolate(&space, exact)?;
        assert!(u.l2_error(exact)? < 1e-12);
        assert!(u.transferred_to(&space.on(&after)?)?.l2_error(exact)? < 1e-10);
        assert!((u.evaluate_vector([0.4; D])? - exact([0.4; D].into())).norm() < 1e-12);
    }
    Ok(())
}

#[test]
fn each_degree_interpolates_and_transfers_its_polynomials() -> Result<()> {
    assert_polynomials_are_kept(three_plates(8)?, [0.1, -0.05])?;
    assert_polynomials_are_kept(two_boxes(4)?, [0.1, -0.05, 0.02])
}

#[test]
fn jumps_survive_a_transfer_to_a_refined_mesh() -> Result<()> {
    let mesh = Mesh::rectangle([0.0; 2], [1.0; 2], [4; 2])?;
    let step = |x: Point2<f64>| if x.x < 0.5 { 1.0 } else { 3.0 };
    let by_cell = PerCell::new([mesh.centroids().map(step)]);
    for degree in 0..=2 {
        let u = Function::interpolate(
            &Space::discontinuous_lagrange(&MultiMesh::new([mesh.clone()])?, degree)?,
            &by_cell,
        )?;
        assert!(
            u.transferred_to(&u.space().on(&MultiMesh::new([mesh.refined()?])?)?)?.l2_error(step)? < 1e-14
        );
    }
    Ok(())
}

form! {
    Sizes {
        cell: Triangle | Tetrahedron;
        marker wall, body;

        functional inner = 1 * dS_inner(a, b);
        functional upper_inner = 1 * dS_inner(a, b).part(1);
        functional on_wall = 1 * dS_inner(a, b).marked(wall);
        functional facets = 1 / facet_measure * dS_inner(a, b);
        functional cones = facet_measure * avg(height) / dim / avg(cell_measure) / facet_measure * dS_inner(a, b);
        functional cells = 1 / visible_measure * dx_visible;
        functional least_height = height * dx_visible;
        functional heights_across = (height[i] + 10 * height[j]) * dS_interface(i, j);
        functional pairs = 0.5 / avg(cell_measure) * dG_ghost(a, b);
        functional body_pairs = 0.5 / avg(cell_measure) * dG_ghost(a, b).marked(body);
        functional pair_moment = x.x * dG_ghost(a, b);
        // Released forms may have such indices.
        functional hidden_names = h[height] / h[height] * dS_interface(height, dS_inner);
    }
}

/// A 4 × 1 grid on [0, 4] × [0, 1], whose last cell and a half lie under a single quadrilateral.
#[test]
fn measures_and_sizes_have_the_values_worked_out_by_hand() -> Result<()> {
    let lower = Mesh::rectangle([0.0; 2], [4.0, 1.0], [4, 1])?.with_cells_where("body", |x| x.x > 2.0);
    let wall: Vec<usize> =
        lower.vertices().enumerate().filter(|(_, x)| x.x == 1.0).map(|(vertex, _)| vertex).collect();
    let multimesh = MultiMesh::new([
        lower.with_facets("wall", [wall])?,
        Mesh::rectangle([2.5, 0.0], [4.0, 1.0], [1, 1])?,
    ])?;
    let sizes = Sizes { wall: "wall", body: "body" };
    let upper_diagonal = 1.5f64.hypot(1.0);
    assert_close(sizes.inner(&multimesh)?, 2.0 + 2.5 * 2f64.sqrt() + upper_diagonal);
    assert_close(sizes.upper_inner(&multimesh)?, upper_diagonal);
    assert_close(sizes.on_wall(&multimesh)?, 1.0);
    assert_close(sizes.facets(&multimesh)?, 5.5);
    assert_close(sizes.cones(&multimesh)?, 5.5);
    assert_close(sizes.cells(&multimesh)?, 8.0);
    assert_close(sizes.least_height(&multimesh)?, 2.5 / 2f64.sqrt() + 1.5 * 1.5 / upper_diagonal);
    assert_close(sizes.heights_across(&multimesh)?, 1.5 + 10.0);
    assert_close(sizes.pairs(&multimesh)?, 2.0);
    assert_close(sizes.body_pairs(&multimesh)?, 1.0);
    assert_close(sizes.pair_moment(&multimesh)?, 2.5 + 2.0);
    assert_close(sizes.hidden_names(&multimesh)?, 1.0);

    // Kuhn's six tetrahedra have six inner faces, each half of a diagonal plane.
    let cube = Mesh::cuboid([0.0; 3], [1.0; 3], [1; 3])?.with_cells_where("body", |_| true);
    let cube = MultiMesh::new([cube])?;
    assert_close(sizes.inner(&cube)?, 3.0 * 2f64.sqrt());
    assert_close(sizes.facets(&cube)?, 6.0);
    assert_close(sizes.least_height(&cube)?, 0.5f64.sqrt());
    Ok(())
}

form! {
    Ghost {
        cell: Triangle;
        degree p: 1..=2;
        trial u: Lagrange(p);
        test v: Lagrange(p);
        bilinear = jump(u) * jump(v) * dG_ghost(a, b);
    }
}

#[test]
fn a_ghost_penalty_feels_a_kink_but_no_polynomial() -> Result<()> {
    let parts =
        [Mesh::rectangle([0.0; 2], [4.0, 1.0], [4, 1])?, Mesh::rectangle([2.5, 0.0], [4.0, 1.0], [1, 1])?];
    let space = Space::lagrange(&MultiMesh::new(parts)?, 2)?;
    let matrix = Ghost.matrix(&space)?;
    let energy = |u: Function<2>| matrix.multiply(&u)?.dot(&u);
    assert_close(energy(Function::interpolate(&space, |x: Point2<f64>| x.x * x.y - x.y * x.y)?)?, 0.0);
    // The two sides differ by x − 2, whose square has the integral 1/12 over each triangle at x = 2.
    assert_close(energy(Function::interpolate(&space, |x: Point2<f64>| (x.x - 2.0).max(0.0))?)?, 1.0 / 6.0);
    Ok(())
}

#[test]
fn only_a_form_with_a_measure_has_its_entries_and_any_two_patterns_add() -> Result<()> {
    let space = Space::lagrange(&MultiMesh::new(three_plates(8)?)?, 2)?;
    let glued = Laplace { f: 0.0 }.matrix(&space)?;
    let ghost = Ghost.matrix(&space)?;
    let sum = glued.plus(3.0, &ghost)?;
    assert!(sum.csr().nnz() > glued.csr().nnz().max(ghost.csr().nnz()));
    assert_eq!(Laplace { f: 0.0 }.matrix(&space)?.csr(), glued.csr());
    assert_eq!(sum.csr().to_dense(), glued.csr().to_dense() + 3.0 * ghost.csr().to_dense());
    let mut reused = glued;
    Ghost.reassemble(&mut reused)?;
    assert_eq!(reused.csr().to_dense(), ghost.csr().to_dense());
    Ok(())
}

form! {
    /// Stokes flow with a pressure that is constant on each cell.
    Stokes {
        cell: Triangle;
        trial u: VectorLagrange(2), p: DiscontinuousLagrange(0);
        test v: VectorLagrange(2), q: DiscontinuousLagrange(0);
        bilinear = (inner(grad(u), grad(v)) - p * div(v) - q * div(u)) * dx_visible;
        linear = 2 * v.x * dx_visible;
    }
}

#[test]
fn a_mixed_space_takes_a_field_of_degree_zero() -> Result<()> {
    let multimesh = MultiMesh::new([Mesh::rectangle([0.0; 2], [1.0; 2], [5; 2])?])?;
    let space = Space::mixed(
        &multimesh,
        [("u", Element::vector_lagrange(2)), ("p", Element::discontinuous_lagrange(0))],
    )?;
    let flow = |x: Point2<f64>| [x.y * (1.0 - x.y), 0.0];
    let solution = Stokes.solve(
        &space,
        &[Dirichlet::outer_boundary(flow).field("u"), Dirichlet::at_point([0.5, 0.45], 7.0).field("p")],
    )?;
    assert!(solution.field("u")?.l2_error(flow)? < 1e-12 && solution.field("p")?.l2_error(7.0)? < 1e-11);
    let refusal = Constraints::new(&space, &[Dirichlet::outer_boundary(0.0).field("p")]).unwrap_err();
    assert!(refusal.to_string().contains("impose it weakly"), "{refusal}");
    assert!(matches!(Space::discontinuous_lagrange(&multimesh, 5), Err(Error::UnsupportedDegree { .. })));
    assert!(matches!(Space::lagrange(&multimesh, 0), Err(Error::UnsupportedDegree { .. })));
    Ok(())
}
