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

fn without_a_type(space: &Space<2>) {
    let _ = Poisson { k: 1.0, f: |x| x.x }.solve(space, &[]);
}

fn of_an_array(space: &Space<2>) {
    let _ = Poisson { k: 1.0, f: |x: [f64; 2]| x[0] }.solve(space, &[]);
}

fn of_another_dimension(space: &Space<2>) {
    let _ = Poisson { k: 1.0, f: |x: Point3<f64>| x.x }.solve(space, &[]);
}

fn of_two_numbers(space: &Space<2>) {
    let _ = Poisson { k: 1.0, f: |x: f64, y: f64| x * y }.solve(space, &[]);
}

fn of_a_reference(space: &Space<2>) {
    let _ = Poisson { k: 1.0, f: |x: &Point2<f64>| x.x }.solve(space, &[]);
}

fn with_a_cell(space: &Space<2>) {
    let time = std::cell::Cell::new(0.0);
    let _ = Poisson { k: 1.0, f: |x: Point2<f64>| x.x * time.get() }.solve(space, &[]);
}

fn main() {}
