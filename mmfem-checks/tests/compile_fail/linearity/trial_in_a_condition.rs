mmfem::form! {
    Mistake {
        cell: Triangle;
        trial u: Lagrange(1);
        test v: Lagrange(1);
        bilinear = (if u > 0 { u } else { 0 }) * v * dx_visible;
    }
}

fn main() {}
