mmfem::subform! {
    use super::flux;
}

fn main() {}
