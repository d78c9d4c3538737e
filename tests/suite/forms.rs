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
