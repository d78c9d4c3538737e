mmfem::form! {
    Mistake {
        cell: Triangle;
        test v: Lagrange(1);
        linear = jump(v) * dx_visible;
    }
}

fn main() {}
