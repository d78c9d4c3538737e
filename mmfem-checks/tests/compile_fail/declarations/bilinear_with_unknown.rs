mmfem::form! {
    Mistake {
        cell: Triangle;
        unknown u: Lagrange(1);
        test v: Lagrange(1);
        bilinear = u * v * dx_visible;
    }
}

fn main() {}
