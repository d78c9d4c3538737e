mmfem::form! {
    Mistake {
        cell: Triangle;
        test v: Lagrange(1);
        linear = v * dx;
    }
}

fn main() {}
