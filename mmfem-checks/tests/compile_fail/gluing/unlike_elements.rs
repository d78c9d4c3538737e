mmfem::form! {
    Mistake {
        cell: Triangle;
        trial u: Lagrange(2);
        test v: Lagrange(1);
        bilinear = glued(dot(grad(u), grad(v)) * dx_visible);
    }
}

fn main() {}
