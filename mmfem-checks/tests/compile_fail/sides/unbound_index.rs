mmfem::form! {
    Mistake {
        cell: Triangle;
        test v: Lagrange(1);
        linear = v[k] * dS_interface(i, j);
    }
}

fn main() {}
