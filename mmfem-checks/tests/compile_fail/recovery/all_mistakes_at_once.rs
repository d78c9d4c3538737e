mmfem::form! {
    Mistake {
        cell: Triangle;
        trial u: Lagrange(1);
        test v: Lagrange(1);
        constant beta: Scalar;
        bilinear = u * u * v * dx_visible
            + betta * jump(u) * jump(v) * dS_interface(i, j)
            + u * jump(v) * dO_overlap(i, j);
        linear = grad(v) * dx_visible;
    }
}

fn main() {}
