mmfem::form! {
    Mistake {
        cell: Triangle;
        let twice = |f| |w| f(f(w));
        let many = |f| twice(twice(twice(twice(twice(f)))));
        let long = many(many(|w| det(outer(w * x, x) + I)));
        functional slope = grad(long(x.x)) * dx_visible;
    }
}

fn main() {}
