//! Any bytes give either a sound mesh or an error that names the file.

#![no_main]

use mmfem_runtime::{GmshFile, Mesh, Result};

fn check<const D: usize>(mesh: Mesh<D>) {
    assert!(mesh.measure() > 0.0 && mesh.measure().is_finite());
    for group in mesh.cell_groups() {
        assert!(!mesh.marked_cells(group.clone()).unwrap().is_empty());
    }
    for group in mesh.facet_groups() {
        assert!(!mesh.marked_facets(group.clone()).unwrap().is_empty());
    }
}

fn read(bytes: &[u8]) -> Result<()> {
    let file = GmshFile::from_bytes("input.msh", bytes)?;
    if file.dimension() == 2 { file.into_mesh::<2>().map(check) } else { file.into_mesh::<3>().map(check) }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Err(error) = read(bytes) {
        assert!(error.to_string().starts_with("input.msh"));
    }
});
