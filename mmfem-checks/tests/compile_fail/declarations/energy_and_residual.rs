mmfem::form! {
    Mistake {
        cell: Triangle;
        unknown u: Lagrange(1);
        test v: Lagrange(1);
        energy = u * u * dx_visible;
        residual = u * v * dx_visible;
    }
}

fn main() {}
