mmfem::form! {
    Mistake {
        cell: Triangle;
        let twice = |f| |w| f(f(w));
        let huge = twice(twice)(twice)(twice)(|w| sin(w));
        functional area = huge(x.x) * dx_visible;
    }
}

fn main() {}
