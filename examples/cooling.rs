//! A hot pipe through a plate that loses heat at its edge. Read this example first.
//!
//! −div(k ∇T) = 0 in the plate, T is given on the pipe, and k ∂T/∂n + α T = 0 on the edge, with T counted from the air's.
//! Neither mesh is made for the other: a copper collar around the pipe is simply laid over a grid of steel.

use mmfem::{PerPart, prelude::*};

form! {
    /// The weak form is that of one mesh. `glued` adds the terms that join the parts.
    Cooling {
        cell: Triangle;
        trial t: Lagrange(2);
        test v: Lagrange(2);
        given k: Scalar;
        constant alpha: Scalar;
        marker edge;

        bilinear = glued(k * dot(grad(t), grad(v)) * dx_visible) + alpha * t * v * ds_boundary.marked(edge);
        linear = 0;
    }
}

form! {
    Loss {
        cell: Triangle;
        given t: Lagrange(2);
        constant alpha: Scalar;
        marker edge;

        functional power = alpha * t * ds_boundary.marked(edge);
    }
}

fn main() -> Result<()> {
    // In metres, from the bottom up. The collar hides the plate under it, and its hole goes through both.
    let plate = Mesh::rectangle([0.0, 0.0], [0.2, 0.1], [32, 16])?;
    let collar = Mesh::annulus([0.06, 0.045], 0.015, 0.028, [5, 48])?.with_hole("inner")?;
    let stack = MultiMesh::new([plate, collar])?;

    let alpha = 500.0;
    let edge = ["left", "right", "bottom", "top"];
    let cooling = Cooling { k: PerPart::new([50.0, 400.0]), alpha, edge };
    let t = cooling.solve(&Space::lagrange(&stack, 2)?, &[Dirichlet::marked("inner", 60.0)])?;

    let power = Loss { t: &t, alpha, edge }.power(&stack)?;
    println!("the plate loses {power:.0} W for each metre of depth; pictures are in out/");
    t.write_vtk("out/pipe")?;
    t.write_png("out/pipe")?;
    stack.write_png("out/pipe-cut")
}
