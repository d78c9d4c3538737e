mmfem::form! {
    Mistake {
        cell: Triangle;
        degree p: 1..=2;
        test v: Lagrange(p - 1);
        linear = v * dx_visible;
    }
}

fn main() {}
