//! Each rank solves every problem twice, alone and with the others, and compares the numbers.

use std::path::Path;

use mmfem::mpi::World;
use mmfem::prelude::*;

use crate::forms::{Elasticity, InteriorPenalty, Laplace, glue, three_plates, two_boxes};

form! {
    /// Its Jacobian is not symmetric.
    NonlinearDiffusion {
        use glue;
        cell: Triangle;
        unknown u: Lagrange(1);
        test v: Lagrange(1);

        residual = (dot(grad(u), grad(v)) + u * grad(u).x * v + pow(u, 3) * v - 20 * v) * dx_visible + glue(u, v, 1);
        functional mean = u * dx_visible;
    }
}

form! {
    Pair {
        use glue;
        cell: Triangle;
        trial a: Lagrange(2), b: Lagrange(1);
        test v: Lagrange(2), w: Lagrange(1);

        bilinear = (dot(grad(a), grad(v)) + dot(grad(b), grad(w)) + b * v - a * w) * dx_visible + glue(a, v, 2) + glue(b, w, 1);
        linear = v * dx_visible;
    }
}

form! {
    Neighbours {
        cell: Triangle | Tetrahedron;
        functional facets = x.x * visible_measure[a] * height[b] * dS_inner(a, b);
        functional pairs = x.y * visible_measure[b] * dG_ghost(a, b);
    }
}

/// The relative difference that an iterative solve may leave in a small error norm.
const SOLVED: f64 = 1e-5;
/// That of numbers which differ only by the order of a sum.
const SUMMED: f64 = 1e-12;

fn assert_agree(world: &World, name: &str, [alone, shared]: [Vec<f64>; 2], tolerance: f64) {
    let agree = alone.len() == shared.len()
        && alone.iter().zip(&shared).all(|(a, b)| (a - b).abs() <= tolerance * a.abs());
    assert!(agree, "{name}: {shared:?} on rank {}, but {alone:?} alone", world.rank());
}

/// The `numbers` of a solve must be the same whether `parts` are shared or not, and so must their measures.
pub(crate) fn compare<const D: usize>(
    world: &World,
    name: &str,
    parts: Vec<Mesh<D>>,
    numbers: impl Fn(&MultiMesh<D>) -> Result<Vec<f64>>,
) -> Result<()> {
    compare_under(CutRule::Clip, world, name, parts, numbers)
}

fn compare_under<const D: usize>(
    rule: CutRule,
    world: &World,
    name: &str,
    parts: Vec<Mesh<D>>,
    numbers: impl Fn(&MultiMesh<D>) -> Result<Vec<f64>>,
) -> Result<()> {
    let alone = MultiMesh::with_rule(parts.clone(), rule)?;
    let shared = world.multimesh_with_rule(parts, rule)?;
    for part in 0..alone.parts().len() {
        assert_eq!(alone.cell_statuses(part)?, shared.cell_statuses(part)?, "{name}");
    }
    assert_agree(world, name, [measures(&alone)?, measures(&shared)?], SUMMED);
    assert_agree(world, name, [numbers(&alone)?, numbers(&shared)?], SOLVED);
    Ok(())
}

fn measures<const D: usize>(multimesh: &MultiMesh<D>) -> Result<Vec<f64>> {
    let mut measures =
        vec![multimesh.boundary_measure(), Neighbours.facets(multimesh)?, Neighbours.pairs(multimesh)?];
    measures.extend(multimesh.visible_measures());
    measures.extend(
        multimesh.interface_measures().into_values().chain(multimesh.overlap_measures().into_values()),
    );
    Ok(measures)
}

fn interior_penalty<const D: usize>(multimesh: &MultiMesh<D>) -> Result<Vec<f64>> {
    let space = Space::discontinuous_lagrange(multimesh, 1)?;
    let u = InteriorPenalty { f: 1.0, g: |x: Point<f64, D>| x[0] }.solve(&space, &[])?;
    let moved = multimesh.with_part(1, multimesh.parts()[1].translated([0.03; D])?)?;
    let means = u.transferred_to(&Space::discontinuous_lagrange(&moved, 0)?)?;
    Ok(vec![
        space.dof_count() as f64,
        u.l2_error(0.0)?,
        u.evaluate_gradient([0.44; D])?[0],
        means.l2_error(0.0)?,
    ])
}

fn poisson<const D: usize>(multimesh: &MultiMesh<D>, degree: usize) -> Result<Vec<f64>> {
    let (space, exact) =
        (Space::lagrange(multimesh, degree)?, |x: Point<f64, D>| (3.0 * x.coords.sum()).sin());
    let u =
        Laplace { f: |x| 9.0 * D as f64 * exact(x) }.solve(&space, &[Dirichlet::outer_boundary(exact)])?;
    Ok(vec![space.dof_count() as f64, u.l2_error(exact)?, u.evaluate([0.45; D])?])
}

pub(crate) fn check(world: &World, folder: &Path) -> Result<()> {
    for degree in 1..=2 {
        compare(world, "Poisson in 2D", three_plates(16)?, |multimesh| poisson(multimesh, degree))?;
        compare(world, "Poisson in 3D", two_boxes(6)?, |multimesh| poisson(multimesh, degree))?;
    }
    compare(
        world,
        "fewer cells than ranks",
        vec![Mesh::rectangle([0.0; 2], [1.0; 2], [1; 2])?],
        |multimesh| poisson(multimesh, 2),
    )?;
    compare(world, "interior penalties in 2D", three_plates(16)?, interior_penalty)?;
    compare(world, "interior penalties in 3D", two_boxes(4)?, interior_penalty)?;
    compare_under(
        CutRule::InclusionExclusion,
        world,
        "signed pieces in 2D",
        three_plates(16)?,
        |multimesh| poisson(multimesh, 2),
    )?;
    compare_under(CutRule::InclusionExclusion, world, "signed pieces in 3D", two_boxes(4)?, |multimesh| {
        poisson(multimesh, 1)
    })?;
    // The four plates wind around a square with sides of one ulp.
    let [a, b] = [0.4, 0.4f64.next_up()];
    let corners = [
        ([0.0, 0.0], [1.0, 1.0]),
        ([0.0, 0.0], [b, a]),
        ([b, 0.0], [1.0, b]),
        ([a, b], [1.0, 1.0]),
        ([0.0, a], [a, 1.0]),
    ];
    let plates =
        corners.into_iter().map(|(low, high)| Mesh::rectangle(low, high, [7; 2])).collect::<Result<_>>()?;
    compare(world, "a pinhole", plates, |multimesh| {
        assert!(multimesh.cell_statuses(0)?.iter().all(|&status| status == mmfem::CellStatus::Hidden));
        poisson(multimesh, 1)
    })?;
    let ring = Mesh::annulus([0.45, 0.2], 0.1, 0.12, [1, 12])?.with_hole("inner")?;
    compare(world, "a hole", vec![Mesh::rectangle([0.0; 2], [1.0; 2], [9; 2])?, ring], |multimesh| {
        poisson(multimesh, 1)
    })?;
    compare(world, "going on after an error", three_plates(8)?, |multimesh| {
        let corner = |x: Point2<f64>| if x.x + x.y > 1.8 { f64::NAN } else { 1.0 };
        assert!(matches!(
            Laplace { f: corner }.vector(&Space::lagrange(multimesh, 1)?),
            Err(Error::NotFinite { .. })
        ));
        poisson(multimesh, 1)
    })?;
    compare(world, "elasticity", three_plates(16)?, |multimesh| {
        let u = Elasticity
            .solve(&Space::vector_lagrange(multimesh, 2)?, &[Dirichlet::marked("left", [0.1, 0.0])])?;
        Ok(vec![u.space().dof_count() as f64, u.l2_error([0.0; 2])?, u.evaluate_vector([0.9, 0.8])?.y])
    })?;
    compare(world, "Newton", three_plates(16)?, |multimesh| {
        let (start, conditions) =
            (Function::zero(&Space::lagrange(multimesh, 1)?), [Dirichlet::marked("top", 1.0)]);
        let (u, report) = NonlinearDiffusion.solve_with(&start, &conditions, &NewtonOptions::default())?;
        Ok(vec![u.l2_error(0.0)?, NonlinearDiffusion.mean(&u)?, report.residuals()[1]])
    })?;
    compare(world, "a mixed space", three_plates(8)?, |multimesh| {
        let space = Space::mixed(multimesh, [("a", Element::lagrange(2)), ("b", Element::lagrange(1))])?;
        let w = Pair.solve(
            &space,
            &[Dirichlet::marked("top", 0.0).field("a"), Dirichlet::at_point([0.5, 0.5], 2.0).field("b")],
        )?;
        Ok(vec![w.field("a")?.l2_error(0.0)?, w.field("b")?.l2_error(0.0)?])
    })?;
    let patch =
        Mesh::new([[0.0, 0.3], [0.4, 0.3], [0.4, 0.7], [0.0, 0.7]], [[0, 1, 2], [0, 2, 3]])?.refined()?;
    compare(world, "a flush part", vec![Mesh::rectangle([0.0; 2], [1.0; 2], [9; 2])?, patch], |multimesh| {
        let u =
            Laplace { f: 1.0 }.solve(&Space::lagrange(multimesh, 2)?, &[Dirichlet::marked("left", 0.0)])?;
        assert!(u.l2_error(|x: Point2<f64>| x.x - x.x * x.x / 2.0)? < 1e-8);
        Ok(vec![u.l2_error(0.0)?])
    })?;
    compare(world, "a negative diagonal", three_plates(8)?, |multimesh| {
        let space = Space::lagrange(multimesh, 1)?;
        let mut matrix = Laplace { f: 1.0 }.matrix(&space)?;
        matrix.values_mut().iter_mut().for_each(|entry| *entry *= -1e-9);
        Constraints::new(&space, &[Dirichlet::outer_boundary(1.0)])?.apply_to_matrix(&mut matrix)?;
        let one = Function::interpolate(&space, 1.0)?;
        Ok(vec![matrix.multiply(&one)?.dot(&one)?])
    })?;
    compare(world, "motion", three_plates(16)?, |multimesh| {
        let u =
            Function::interpolate(&Space::lagrange(multimesh, 2)?, |x: Point2<f64>| (5.0 * x.x * x.y).sin())?;
        let moved = multimesh.with_part(3, multimesh.parts()[3].translated([0.2, 0.1])?)?;
        Ok(vec![u.transferred_to(&u.space().on(&moved)?)?.l2_error(0.0)?])
    })?;

    Function::zero(&Space::lagrange(&world.multimesh(three_plates(8)?)?, 1)?).write_vtk(folder.join("u"))?;
    let index = std::fs::read_to_string(folder.join("u.pvtu")).unwrap();
    assert!(
        (0..world.size())
            .map(|rank| format!("u_{rank}.vtu"))
            .all(|piece| index.contains(&piece) && folder.join(piece).exists())
    );
    assert!(index.contains(r#"<PPointData Scalars="u">"#), "{index}");
    let arrows = Function::zero(&Space::vector_lagrange(&world.multimesh(three_plates(8)?)?, 1)?);
    mmfem::write_vtk(folder.join("arrows"), [("velocity", &arrows)])?;
    let index = std::fs::read_to_string(folder.join("arrows.pvtu")).unwrap();
    assert!(index.contains(r#"<PPointData Vectors="velocity">"#), "{index}");
    let cells = Function::zero(&Space::discontinuous_lagrange(arrows.space().multimesh(), 0)?);
    cells.write_vtk(folder.join("cells"))?;
    let index = std::fs::read_to_string(folder.join("cells.pvtu")).unwrap();
    assert!(index.contains(r#"<PCellData Scalars="u">"#), "{index}");
    println!("all agree");
    Ok(())
}
