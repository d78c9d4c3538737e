mmfem::form! {
    Mistake {
        cell: Quadrilateral;
        functional area = 1 * dx_visible;
    }
}

fn main() {}
