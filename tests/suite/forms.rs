//! Forms that several topics use.

use mmfem::prelude::*;

subform! {
    /// The terms that glue Poisson's equation across meshes, with the paper's penalties.
    pub(crate) glue = |u, v, p| {
        let flux = |w| avg(dot(grad(w), n[i]));
        let penalty = 6 * p * p * (1 / h[i] + 1 / h[j]);
        (penalty * jump(u) * jump(v) - flux(u) * jump(v) - jump(u) * flux(v)) * dS_interface(i, j)
            + 10 * dot(jump(grad(u)), jump(grad(v))) * dO_overlap(i, j)
    };
}

form! {
    pub(crate) Laplace {
        use glue;
        cell: Triangle | Tetrahedron;
        degree p: 1..=2;
        trial u: Lagrange(p);
        test v: Lagrange(p);
        given f: Scalar;

        bilinear = dot(grad(u), grad(v)) * dx_visible + glue(u, v, p);
        linear = f * v * dx_visible;
    }
}

form! {
    pub(crate) Elasticity {
        cell: Triangle;
        trial u: VectorLagrange(2);
        test v: VectorLagrange(2);

        let exact = [sin(pi * x.x) * sin(2 * pi * x.y), x.x * (1 - x.x) * sin(pi * x.y)];
        let stress = |w| 2 * sym(grad(w)) + 3 * div(w) * I;
        let force = |w| avg(dot(stress(w), n[i]));

        bilinear = inner(stress(u), grad(v)) * dx_visible
            - (dot(force(u), jump(v)) + dot(jump(u), force(v))) * dS_interface(i, j)
            + 120 * (1 / h[i] + 1 / h[j]) * dot(jump(u), jump(v)) * dS_interface(i, j)
            + 5 * inner(jump(grad(u)), jump(grad(v))) * dO_overlap(i, j);
        linear = -dot(div(stress(exact)), v) * dx_visible;
    }
}

form! {
    /// Poisson's equation by the symmetric interior penalty method, with Nitsche's condition u = g.
    pub(crate) InteriorPenalty {
        cell: Triangle | Tetrahedron;
        degree p: 1..=2;
        trial u: DiscontinuousLagrange(p);
        test v: DiscontinuousLagrange(p);
        given f, g: Scalar;

        let penalty = 10 * p * p / height;
        let flux = |w, normal| avg(dot(grad(w), normal));
        let across = |normal| avg(penalty) * jump(u) * jump(v) - flux(u, normal) * jump(v) - jump(u) * flux(v, normal);
        let fixed = |w| w * (2 * penalty * v - dot(grad(v), n)) * ds_boundary;
        let tied = avg(1 / (height * height)) * jump(u) * jump(v);

        bilinear = dot(grad(u), grad(v)) * dx_visible
            + across(n[a]) * dS_inner(a, b) + across(n[i]) * dS_interface(i, j)
            + fixed(u) - dot(grad(u), n) * v * ds_boundary
            + tied * dG_ghost(a, b) + tied * dO_overlap(i, j);
        linear = f * v * dx_visible + fixed(g);
    }
}

/// The unit square with `n` cells to a side, under three turned plates that all overlap each other.
pub(crate) fn three_plates(n: usize) -> Result<Vec<Mesh<2>>> {
    let plate = Mesh::rectangle([-0.25, -0.125], [0.25, 0.125], [n / 2, n / 4])?;
    let placed = [([0.45, 0.4], 0.2), ([0.58, 0.52], 1.9), ([0.43, 0.56], 0.8)]
        .map(|(centre, angle)| plate.rotated(angle, [0.0; 2])?.translated(centre));
    [Mesh::rectangle([0.0; 2], [1.0; 2], [n; 2])].into_iter().chain(placed).collect()
}

/// The unit cube with `n` cells to a side, under two turned boxes that overlap.
pub(crate) fn two_boxes(n: usize) -> Result<Vec<Mesh<3>>> {
    let cube = Mesh::cuboid([-0.2; 3], [0.2; 3], [n / 2; 3])?;
    let placed = [([1.0, 2.0, 3.0], [0.42, 0.45, 0.4]), ([3.0, -1.0, 1.0], [0.6, 0.55, 0.6])]
        .map(|(axis, centre)| cube.rotated_about(axis, 0.5, [0.0; 3])?.translated(centre));
    [Mesh::cuboid([0.0; 3], [1.0; 3], [n; 3])].into_iter().chain(placed).collect()
}
