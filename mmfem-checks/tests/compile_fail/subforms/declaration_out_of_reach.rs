mmfem::subform! {
    penalty = |u, v| beta * jump(u) * jump(v) * dS_interface(i, j);
}

mmfem::form! {
    Mistake {
        use penalty;
        cell: Triangle;
        trial u: Lagrange(1);
        test v: Lagrange(1);
        constant beta: Scalar;
        bilinear = penalty(u, v);
    }
}

fn main() {}
