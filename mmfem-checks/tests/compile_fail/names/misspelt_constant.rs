mmfem::form! {
    Mistake {
        cell: Triangle;
        trial u: Lagrange(1);
        test v: Lagrange(1);
        constant kappa: Scalar;
        bilinear = kapa * u * v * dx_visible;
    }
}

fn main() {}
