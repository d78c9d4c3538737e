mmfem::form! {
    Mistake {
        cell: Triangle;
        test v: Lagrange(1);
        expression tested = 2 * v;
        expression integrated = x.x * dx_visible;
        expression sided = n.x;
    }
}

fn main() {}
