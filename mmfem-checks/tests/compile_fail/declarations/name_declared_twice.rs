mmfem::form! {
    Mistake {
        cell: Triangle;
        trial u: VectorLagrange(2), p: Lagrange(1);
        constant p: Scalar;
        functional area = 1 * dx_visible;
    }
}

fn main() {}
