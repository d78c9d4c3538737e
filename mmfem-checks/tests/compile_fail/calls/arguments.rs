use mmfem::prelude::*;

fn closure_without_a_type() {
    let _ = Dirichlet::<2>::outer_boundary(|x| x.x);
}

fn integer_value() {
    let _ = Dirichlet::<2>::outer_boundary(0);
}

fn tuple() {
    let _ = Dirichlet::<2>::outer_boundary((0.0, 0.0));
}

fn integer_corners() {
    let _ = Mesh::rectangle([0.0, 0.0], [1, 1], [4, 4]);
}

fn mesh_for_a_multimesh(mesh: &Mesh<2>) {
    let _ = Space::lagrange(mesh, 1);
}

fn main() {}
