use mmfem::prelude::*;

form! {
    Mistake {
        cell: Triangle;
        trial u: Lagrange(1);
        test v: Lagrange(1);
        given f: Scalar;
        bilinear = u * v * dx_visible;
        linear = f * * dx_visible +;
        functional load = f * dx_visible;
    }
}

fn run(space: &Space<2>) -> Result<f64> {
    let problem = Mistake { f: 1.0 };
    problem.solve(space, &[])?;
    problem.load(space.multimesh())
}

fn main() {
    let _ = run;
}
