mmfem::form! {
    Mistake {
        cell: Triangle;
        test v: Lagrange(1);
        linear = dot(jump(grad(v)), n[i]) * dO_overlap(i, j);
    }
}

fn main() {}
