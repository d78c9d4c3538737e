use mmfem::prelude::*;

fn difference(u: &Function<2>) {
    let _ = u - u;
}

fn sum(matrix: &mmfem::Matrix<2>) {
    let _ = matrix + 0.1 * matrix;
}

fn main() {}
