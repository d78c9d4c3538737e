mmfem::form! {
    Mistake {
        cell: Triangle;
        functional centre = (x + 1) * dx_visible;
    }
}

fn main() {}
