mmfem::form! {
    Mistake {
        cell: Triangle;
        trial u: Lagrange(1);
        test v: Lagrange(1);
        bilinear = u * jump(v) / h * dS_interface(i, j);
    }
}

fn main() {}
