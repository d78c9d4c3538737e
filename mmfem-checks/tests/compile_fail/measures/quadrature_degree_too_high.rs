mmfem::form! {
    Mistake {
        cell: Triangle;
        test v: Lagrange(1);
        linear = v * dx_visible.degree(99);
    }
}

fn main() {}
