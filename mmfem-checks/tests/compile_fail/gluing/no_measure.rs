mmfem::form! {
    Mistake {
        cell: Triangle;
        trial u: Lagrange(2);
        test v: Lagrange(2);
        bilinear = glued(u * v) * dx_visible;
    }
}

fn main() {}
