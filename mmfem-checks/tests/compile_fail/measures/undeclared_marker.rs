mmfem::form! {
    Mistake {
        cell: Triangle;
        test v: Lagrange(1);
        linear = v * ds_boundary.marked(wall);
    }
}

fn main() {}
