mmfem::form! {
    Mistake {
        cell: Triangle;
        test v: Lagrange(1);
        linear = div(v) * dx_visible;
    }
}

fn main() {}
