mmfem::form! {
    Mistake {
        cell: Triangle;
        let again = |f| f(f);
        functional area = again(again) * dx_visible;
    }
}

fn main() {}
