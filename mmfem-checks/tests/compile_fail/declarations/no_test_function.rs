mmfem::form! {
    Mistake {
        cell: Triangle;
        linear = 1 * dx_visible;
    }
}

fn main() {}
