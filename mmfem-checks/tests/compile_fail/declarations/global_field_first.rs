mmfem::form! {
    Mistake {
        cell: Triangle;
        unknown c: Global, u: Lagrange(1);
        energy = (u * u + c * u) * dx_visible;
    }
}

fn main() {}
