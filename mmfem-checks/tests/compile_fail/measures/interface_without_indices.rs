mmfem::form! {
    Mistake {
        cell: Triangle;
        test v: Lagrange(1);
        linear = jump(v) * dS_interface;
    }
}

fn main() {}
