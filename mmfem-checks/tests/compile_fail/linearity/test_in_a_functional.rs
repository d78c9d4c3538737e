mmfem::form! {
    Mistake {
        cell: Triangle;
        test v: Lagrange(1);
        functional mean = v * dx_visible;
    }
}

fn main() {}
