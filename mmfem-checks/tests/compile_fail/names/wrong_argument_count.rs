mmfem::form! {
    Mistake {
        cell: Triangle;
        test v: Lagrange(1);
        let twice = |w| 2 * w;
        linear = twice(v, v) * dx_visible + dot(v) * dx_cut;
    }
}

fn main() {}
