//! The forms that the benchmarks time. `peers/single_mesh.py` states the same ones.

use mmfem::prelude::*;

form! {
    pub Laplace {
        cell: Triangle | Tetrahedron;
        degree p: 1..=3;
        trial u: Lagrange(p);
        test v: Lagrange(p);

        bilinear = dot(grad(u), grad(v)) * dx_visible;
    }
}

form! {
    pub Elasticity {
        cell: Triangle | Tetrahedron;
        trial u: VectorLagrange(2);
        test v: VectorLagrange(2);
        constant mu, lambda: Scalar;

        bilinear = inner(2 * mu * sym(grad(u)) + lambda * div(u) * I, grad(v)) * dx_visible;
    }
}

form! {
    pub Variable {
        cell: Triangle | Tetrahedron;
        trial u: Lagrange(2);
        test v: Lagrange(2);

        bilinear = (1 + dot(x, x)) * dot(grad(u), grad(v)) * dx_visible;
    }
}

pub(crate) const STEEL: Elasticity = Elasticity { mu: 79.0, lambda: 111.0 };
