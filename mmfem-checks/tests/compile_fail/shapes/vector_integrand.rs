mmfem::form! {
    Mistake {
        cell: Triangle;
        test v: Lagrange(1);
        linear = grad(v) * dx_visible;
    }
}

fn main() {}
