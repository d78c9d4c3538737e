mmfem::form! {
    Mistake {
        cell: Triangle;
        functional area = det([[1, 2], [3]]) * dx_visible;
    }
}

fn main() {}
