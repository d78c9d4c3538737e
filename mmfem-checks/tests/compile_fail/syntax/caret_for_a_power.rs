mmfem::form! {
    Mistake {
        cell: Triangle;
        functional moment = x.x ^ 2 * dx_visible;
    }
}

fn main() {}
