mmfem::form! {
    Facets {
        cell: Triangle;
        functional first = 1 * dS_inner(1, b);
        functional second = 1 * dx_visible.part(1);
        functional third = facet_measure * dx_visible;
    }
}

fn main() {}
