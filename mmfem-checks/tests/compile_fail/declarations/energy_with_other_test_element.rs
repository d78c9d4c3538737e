mmfem::form! {
    Mistake {
        cell: Triangle;
        unknown u: Lagrange(2);
        test v: Lagrange(1);
        energy = u * u * dx_visible;
    }
}

fn main() {}
