//! Global fields, periodic sides, sources, expressions, operators and eigenvalues must not depend on the ranks.

use mmfem::PointSource;
use mmfem::mpi::World;
use mmfem::prelude::*;

use crate::agreement::compare;
use crate::forms::{three_plates, two_boxes};

form! {
    Floating {
        cell: Triangle | Tetrahedron;
        trial u: Lagrange(2), c: Global;
        test v: Lagrange(2), d: Global;
        given w: Scalar;
        matrix_free;

        bilinear = glued((dot(grad(u), grad(v)) + c * v + u * d) * dx_visible);
        linear = (x.x * v + 3 * d) * dx_visible;
        expression slope = norm(grad(w));
    }
}

form! {
    Electrode {
        cell: Triangle;
        unknown u: Lagrange(2), potential: Global;
        marker plate;

        energy = glued((dot(grad(u), grad(u)) / 2 + pow(u, 4)) * dx_visible) + glued_to(u, potential, ds_boundary.marked(plate))
            - 5 * potential * ds_boundary.marked(plate);
    }
}

form! {
    Stiffness {
        cell: Triangle;
        trial u: Lagrange(2);
        test v: Lagrange(2);
        matrix_free;

        bilinear = glued(dot(grad(u), grad(v)) * dx_visible);
    }
}

form! {
    Mass {
        cell: Triangle;
        trial u: Lagrange(2);
        test v: Lagrange(2);

        bilinear = u * v * dx_visible;
    }
}

fn with_global<const D: usize>(multimesh: &MultiMesh<D>) -> Result<Space<D>> {
    Space::mixed(multimesh, [("u", Element::lagrange(2)), ("c", Element::global())])
}

fn floating<const D: usize>(multimesh: &MultiMesh<D>, method: Method) -> Result<Vec<f64>> {
    let space = with_global(multimesh)?.periodic("left", "right")?.periodic("bottom", "top")?;
    let form = Floating { w: 0.0 };
    let loaded = form.with_sources([PointSource::new([0.47; D], 2.0).field("u")]);
    let (found, report) = loaded.solve_with(&space, &[], &SolverOptions::default().method(method))?;
    assert_eq!(report.method(), method);
    let u = found.field("u")?;
    let slope = Floating { w: &u }.slope(u.space())?;
    let counts = [
        space.dof_count() as f64,
        loaded.vector(&space)?.norm()?,
        form.operator(&space)?.multiply(&found)?.norm()?,
    ];
    Ok([
        u.h1_seminorm()?,
        u.max_norm(),
        u.evaluate([0.0; D])?,
        found.field("c")?.values()[0],
        slope.l2_norm()?,
    ]
    .into_iter()
    .chain(counts)
    .collect())
}

pub(crate) fn check(world: &World) -> Result<()> {
    for method in [Method::Multigrid, Method::Direct] {
        compare(world, "a periodic plane", three_plates(16)?, |multimesh| floating(multimesh, method))?;
        compare(world, "a periodic solid", two_boxes(4)?, |multimesh| floating(multimesh, method))?;
    }
    compare(world, "an operator", three_plates(24)?, |multimesh| {
        let u =
            Function::interpolate(&Space::lagrange(multimesh, 2)?, |x: Point2<f64>| (3.0 * x.x).sin() * x.y)?;
        let product = Stiffness.operator(u.space())?.prepared()?.multiply(&u)?;
        assert!(product.minus(&Stiffness.matrix(u.space())?.multiply(&u)?)?.norm()? < 1e-11);
        Ok(vec![product.dot(&u)?])
    })?;
    let cell = vec![Mesh::rectangle([0.0; 2], [1.0; 2], [1; 2])?];
    compare(world, "ranks without cells", cell, |multimesh| floating(multimesh, Method::Direct))?;
    compare(world, "a floating electrode", three_plates(16)?, |multimesh| {
        let start = Function::interpolate(&with_global(multimesh)?, [0.1, 0.2])?;
        let found =
            Electrode { plate: "top" }.solve(&start, &[Dirichlet::marked("bottom", 0.0).field("u")])?;
        Ok(vec![found.l2_norm()?, found.field("c")?.values()[0]])
    })?;
    compare(world, "eigenvalues", three_plates(16)?, |multimesh| {
        let space = Space::lagrange(multimesh, 2)?;
        let free = Stiffness.eigenpairs(&Mass, &space.periodic("left", "right")?, &[], 4, 0.0)?;
        let inner = Stiffness.eigenpairs(&Mass, &space, &[Dirichlet::outer_boundary(0.0)], 3, 70.0)?;
        Ok(free.iter().chain(&inner).map(|pair| 1.0 + pair.value).collect())
    })?;
    println!("all agree");
    Ok(())
}
