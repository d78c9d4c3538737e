mmfem::form! {
    Mistake {
        cell: Triangle;
        test v: Lagrange(1);
        given f: Scaler;
        linear = f * v * dx_visible;
    }
}

fn main() {}
