mmfem::subform! {
    use crate::again;
    pub(crate) again = 1;
}

mmfem::form! {
    Mistake {
        use again;
        cell: Triangle;
        functional area = again * dx_visible;
    }
}

fn main() {}
