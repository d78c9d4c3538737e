mmfem::form! {
    Mistake {
        cell: Triangle;
        unknown u: Lagrange(1);
        test v: Lagrange(1);
        residual = glued(dot(grad(u), grad(v)) * dx_visible) - grad(v).x * dx_visible;
    }
}

fn main() {}
