mmfem::form! {
    Mistake {
        cell: Triangle;
        trial u: Lagrange(1), potential: Global;
        test v: Lagrange(1), charge: Global;
        marker plate;

        bilinear = glued(dot(grad(u), grad(v)) * dx_visible)
            + glued_to(u, 0, ds_boundary)
            + glued_to(u, potential, ds_boundary.marked(plate));
    }
}

fn main() {}
