mmfem::form! {
    Mistake {
        cell: Triangle;
        given f: Scalar;
        functional slope = grad(div(grad(f))) * dx_visible;
    }
}

fn main() {}
