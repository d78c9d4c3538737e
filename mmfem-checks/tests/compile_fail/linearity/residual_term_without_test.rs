mmfem::form! {
    Mistake {
        cell: Triangle;
        unknown u: Lagrange(1);
        test v: Lagrange(1);
        residual = u * v * dx_visible - u * dx_visible;
    }
}

fn main() {}
