mmfem::form! {
    Mistake {
        cell: Triangle;
        test v: Lagrange(1);
        linear = dot(grad(v), n) * dx_visible;
    }
}

fn main() {}
