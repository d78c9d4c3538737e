mmfem::form! {
    Mistake {
        cell: Triangle;
        degree p: 1..=5;
        test v: Lagrange(p);
        linear = v * dx_visible;
    }
}

fn main() {}
