mmfem::form! {
    Mistake {
        cell: Triangle;
        test v: Lagrange(1);
        linear = jump(v) * dS_interface(0, 1) + jump(v) * dO_overlap(1, 0);
    }
}

fn main() {}
