mmfem::form! {
    Mistake {
        cell: Triangle;
        functional = 1 * dx_visible;
    }
}

fn main() {}
