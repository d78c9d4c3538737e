use mmfem::prelude::*;

form! {
    Poisson {
        cell: Triangle;
        trial u: Lagrange(1);
        test v: Lagrange(1);
        constant k: Scalar;
        given f: Scalar;

        bilinear = k * dot(grad(u), grad(v)) * dx_visible;
        linear = f * v * dx_visible;
    }
}

fn integer_constant(space: &Space<2>) {
    let _ = Poisson { k: 1, f: 1.0 }.solve(space, &[]);
}

fn integer_given(space: &Space<2>) {
    let _ = Poisson { k: 1.0, f: 1 / 2 }.solve(space, &[]);
}

fn missing(space: &Space<2>) {
    let _ = Poisson { f: 1.0 }.solve(space, &[]);
}

fn without_a_question_mark(space: &Space<2>) {
    let _ = Poisson { k: 1.0, f: Function::interpolate(space, 1.0) }.solve(space, &[]);
}

fn moved_twice(space: &Space<2>, u: Function<2>) {
    for _ in 0..2 {
        let _ = Poisson { k: 1.0, f: u }.solve(space, &[]);
    }
}

fn in_3d(space: &Space<3>) {
    let _ = Poisson { k: 1.0, f: 1.0 }.solve(space, &[]);
}

fn main() {}
