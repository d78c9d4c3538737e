mmfem::form! {
    Mistake {
        cell: Triangle;
        functional area = (if x.x > 0 { 1 }) * dx_visible;
    }
}

fn main() {}
