use mmfem::prelude::*;

form! {
    Film {
        cell: Triangle | Tetrahedron;
        unknown u: Lagrange(1);
        given f: Scalar;

        energy = (sqrt(1 + dot(grad(u), grad(u))) - f * u) * dx_visible;
    }
}

fn closure_of_an_array(guess: &Function<3>) {
    let _ = Film { f: |x: [f64; 3]| x[0] }.solve(guess, &[]);
}

fn main() {}
