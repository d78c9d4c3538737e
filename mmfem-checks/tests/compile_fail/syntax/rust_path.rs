mmfem::form! {
    Mistake {
        cell: Triangle;
        functional area = std::f64::consts::PI * dx_visible;
    }
}

fn main() {}
