mmfem::form! {
    Mistake {
        cell: Triangle;
        trial u: Lagrange(1);
        test v: Lagrange(1);
        bilinear = u * u * v * dx_visible;
    }
}

fn main() {}
