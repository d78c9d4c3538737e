mmfem::form! {
    Mistake {
        cell: Triangle;
        test v: Lagrange(1);
        constant div: Scalar;
        linear = div(x) * v * dx_visible;
    }
}

fn main() {}
