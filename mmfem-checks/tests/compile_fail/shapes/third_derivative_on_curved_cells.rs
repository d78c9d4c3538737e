mmfem::form! {
    Mistake {
        cell: CurvedTriangle;
        given w: Lagrange(3);
        functional total = grad(div(grad(w))).x * dx_visible;
    }
}

fn main() {}
