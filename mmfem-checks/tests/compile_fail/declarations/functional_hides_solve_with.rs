#![deny(deprecated)]

mmfem::form! {
    Area {
        cell: Triangle;
        functional solve_with = 1 * dx_visible;
    }
}

fn main() {}
