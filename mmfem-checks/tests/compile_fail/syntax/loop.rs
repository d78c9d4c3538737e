mmfem::form! {
    Mistake {
        cell: Triangle;
        let total = for k in 0..2 { k };
        functional area = total * dx_visible;
    }
}

fn main() {}
