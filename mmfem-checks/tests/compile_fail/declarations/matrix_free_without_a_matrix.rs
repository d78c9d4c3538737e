mmfem::form! {
    Mistake {
        cell: Triangle;
        test v: Lagrange(1);
        matrix_free;
        linear = v * dx_visible;
    }
}

fn main() {}
