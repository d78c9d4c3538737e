mmfem::form! {
    Mistake {
        cell: Triangle;
        functional area = sqrt(-1) * dx_visible + 1 / (dim - 2) * dx_cut;
    }
}

fn main() {}
