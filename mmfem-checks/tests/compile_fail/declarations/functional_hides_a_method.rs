mmfem::form! {
    Mistake {
        cell: Triangle;
        functional solve = 1 * dx_visible;
    }
}

fn main() {}
