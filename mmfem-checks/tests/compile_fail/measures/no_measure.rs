mmfem::form! {
    Mistake {
        cell: Triangle;
        trial u: Lagrange(1);
        test v: Lagrange(1);
        bilinear = u * v + dot(grad(u), grad(v)) * dx_visible;
    }
}

fn main() {}
