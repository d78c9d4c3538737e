mmfem::form! {
    Mistake {
        cell: Triangle;
        test v: Lagrange(1);
        constant j: Scalar;
        linear = v[i] * dS_interface(i, j);
    }
}

fn main() {}
