mmfem::form! {
    Mistake {
        functional area = 1 * dx_visible;
    }
}

fn main() {}
