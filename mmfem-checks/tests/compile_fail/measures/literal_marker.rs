mmfem::form! {
    Flux {
        cell: Triangle;
        test v: Lagrange(1);

        linear = v * ds_boundary.marked("left");
    }
}

fn main() {}
