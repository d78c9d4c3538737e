mmfem::form! {
    Mistake {
        cell: Triangle | Tetrahedron;
        functional height = x.z * dx_visible;
    }
}

fn main() {}
