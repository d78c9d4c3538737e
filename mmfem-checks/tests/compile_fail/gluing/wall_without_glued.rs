mmfem::form! {
    Mistake {
        cell: Triangle;
        trial u: Lagrange(2);
        test v: Lagrange(2);
        bilinear = dot(grad(u), grad(v)) * dx_visible + glued_to(u, 0, ds_boundary);
    }
}

fn main() {}
