mmfem::form! {
    Mistake {
        cell: Triangle;
        test v: Lagrange(1);
        linear = v * dx_visible * ds_boundary;
    }
}

fn main() {}
