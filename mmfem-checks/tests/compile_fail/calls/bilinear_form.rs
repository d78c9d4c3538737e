use mmfem::prelude::*;

form! {
    Drift {
        cell: Triangle;
        trial u: Lagrange(1);
        test v: Lagrange(1);
        constant b: Vector;

        bilinear = dot(b, grad(u)) * v * dx_visible;
    }
}

fn without_a_load(space: &Space<2>) {
    let _ = Drift { b: [1.0, 0.0] }.solve(space, &[]);
}

fn closure_as_a_constant(space: &Space<2>) {
    let _ = Drift { b: |x: Point2<f64>| [x.y, 0.0] }.matrix(space);
}

fn main() {}
