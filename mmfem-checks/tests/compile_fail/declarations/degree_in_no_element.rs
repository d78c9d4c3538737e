mmfem::form! {
    Mistake {
        cell: Triangle;
        degree p: 1..=2;
        functional area = p * dx_visible;
    }
}

fn main() {}
