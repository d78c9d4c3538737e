mmfem::form! {
    Mistake {
        cell: Triangle;
        test v: Lagrange(1);
        linear = sin(v) * dx_visible;
    }
}

fn main() {}
