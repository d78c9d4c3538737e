mmfem::form! {
    Mistake {
        cell: Triangle;
        trial u: VectorLagrange(2), p: Lagrange(1);
        test v: VectorLagrange(2), q: Lagrange(1);
        bilinear = glued((dot(u, v) - p * div(v) - q * div(u)) * dx_visible) + glued_to(p, 0, ds_boundary);
    }
}

fn main() {}
