mmfem::form! {
    Mistake {
        cell: Triangle;
        trial u: Lagrange(2);
        test v: Lagrange(2);
        bilinear = glued(dot(grad(u), grad(v)) * dx_visible);
        linear = glued_to(u, 1, ds_boundary);
    }
}

fn main() {}
