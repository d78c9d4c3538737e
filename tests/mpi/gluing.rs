//! What `glued` finds for each cell must not depend on which rank has the cell's neighbours and covers.

use mmfem::PerPart;
use mmfem::mpi::World;
use mmfem::prelude::*;

use crate::agreement::compare;
use crate::forms::{three_plates, two_boxes};

form! {
    Conduction {
        cell: Triangle | Tetrahedron;
        trial u: Lagrange(2);
        test v: Lagrange(2);
        given k, c: Scalar;

        bilinear = glued(k * c * dot(grad(u), grad(v)) * dx_visible) + glued_to(u, x.x, ds_boundary);
        linear = v * dx_visible;
    }
}

form! {
    Broken {
        cell: Triangle;
        unknown u: DiscontinuousLagrange(1);
        test v: DiscontinuousLagrange(1);

        residual = glued(((1 + u * u) * dot(grad(u), grad(v)) + 5 * grad(u).x * v) * dx_visible)
            + glued_to(u, x.y, ds_boundary);
    }
}

/// The energy of a function with jumps and kinks, which every derived term adds to, and the solution's norm.
fn conduction<const D: usize>(multimesh: &MultiMesh<D>, contrast: f64) -> Result<Vec<f64>> {
    let space = Space::lagrange(multimesh, 2)?;
    let parts = || 0..multimesh.parts().len();
    let form = Conduction {
        k: PerPart::new(parts().map(|part| if part % 2 == 1 { contrast } else { 1.0 })),
        c: |x: Point<f64, D>| 1.0 + x[1],
    };
    let rough = Function::interpolate(&space, |x: Point<f64, D>| (90.0 * x.coords.norm()).sin())?;
    Ok(vec![form.matrix(&space)?.multiply(&rough)?.dot(&rough)?, form.solve(&space, &[])?.l2_error(0.0)?])
}

pub(crate) fn check(world: &World) -> Result<()> {
    let rim = |inset: f64, cells| Mesh::rectangle([0.2 + inset; 2], [0.8 - inset; 2], [cells; 2]);
    let rims = vec![
        Mesh::rectangle([0.0; 2], [1.0; 2], [12; 2])?,
        rim(0.0, 7)?,
        rim(1e-3, 8)?,
        rim(1e-3 + 1e-13, 9)?,
    ];
    for contrast in [1.0, 30.0] {
        compare(world, "glued plates", three_plates(16)?, |multimesh| conduction(multimesh, contrast))?;
        compare(world, "glued rims", rims.clone(), |multimesh| conduction(multimesh, contrast))?;
        compare(world, "glued boxes", two_boxes(4)?, |multimesh| conduction(multimesh, contrast))?;
    }
    let ring = Mesh::annulus([0.4, 0.8], 0.1, 0.25, [3, 24])?.with_hole("inner")?.curved("inner", 2)?;
    let outside = Mesh::rectangle([-1.0, 1.0], [2.0, 2.0], [1, 1])?.void()?;
    let bore = Mesh::disk([0.63, 0.31], 0.17, 2)?.void()?;
    let shapes = vec![Mesh::rectangle([0.0; 2], [1.0; 2], [12; 2])?, ring, outside, bore];
    compare(world, "curves and voids", shapes, |multimesh| conduction(multimesh, 30.0))?;
    compare(world, "glued discontinuous elements", three_plates(8)?, |multimesh| {
        let guess = Function::zero(&Space::discontinuous_lagrange(multimesh, 1)?);
        Ok(vec![Broken.solve(&guess, &[])?.l2_error(0.0)?])
    })?;
    println!("all agree");
    Ok(())
}
