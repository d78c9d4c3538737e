mmfem::form! {
    Mistake {
        cell: Triangle;
        trial u: Lagrange(2);
        test v: Lagrange(2);
        bilinear = glued(dot(grad(u), grad(v)) * dx_visible) + glued_to(dot(grad(u), n), 0, ds_boundary);
    }
}

fn main() {}
