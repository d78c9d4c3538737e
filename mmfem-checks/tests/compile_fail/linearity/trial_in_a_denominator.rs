mmfem::form! {
    Mistake {
        cell: Triangle;
        trial u: Lagrange(1);
        test v: Lagrange(1);
        bilinear = v / u * dx_visible;
    }
}

fn main() {}
