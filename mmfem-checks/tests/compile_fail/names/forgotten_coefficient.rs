mmfem::form! {
    Mistake {
        cell: Triangle;
        test v: Lagrange(1);
        linear = f * v * dx_visible;
    }
}

fn main() {}
