mmfem::form! {
    Mistake {
        cell: Triangle;
        trial u: VectorLagrange(1);
        test v: VectorLagrange(1);
        bilinear = x[0] * dot(u, v) * dx_visible + u[0] * v.x * dx_cut;
    }
}

fn main() {}
