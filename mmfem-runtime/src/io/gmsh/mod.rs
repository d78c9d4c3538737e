//! Gmsh's mesh files.

mod contents;
mod element_type;
mod error;
mod header;
mod parse;
mod scanner;
mod tags;
mod write;

use std::any::Any;
use std::fmt;
use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

pub use error::{GmshError, GmshErrorKind};

use crate::geometry::Coords;
use crate::mesh::Memberships;
use crate::precompile::precompiled;
use crate::{CellId, Mesh, MeshError, Result};
use contents::Simplices;
use error::{Fault, Parsed};
use tags::Tags;

impl<const D: usize> Mesh<D> {
    /// Reads a Gmsh file of format 2.2, 4.0 or 4.1, text or binary, with its physical groups of cells
    /// and facets.
    ///
    /// What the reader had to simplify is printed to standard error. [`GmshFile`] hands those notes
    /// over instead, and tells the dimension of a file.
    ///
    /// # Errors
    /// [`Error::Io`](crate::Error::Io) if the file cannot be read, and a [`GmshError`] if it is refused.
    pub fn read_gmsh(path: impl AsRef<Path>) -> Result<Self> {
        let file = GmshFile::read(path)?;
        let notes: String =
            file.notes().map(|note| format!("note: {}: {note}\n", file.path.display())).collect();
        let mesh = file.into_mesh()?;
        // A closed standard error is no reason to lose the mesh.
        let _ = std::io::stderr().write_all(notes.as_bytes());
        Ok(mesh)
    }
}

/// A parsed Gmsh file, whose cells are not checked yet.
///
/// ```no_run
/// # use mmfem_runtime::{GmshFile, Result};
/// # fn main() -> Result<()> {
/// let file = GmshFile::read("part.msh")?;
/// match file.dimension() {
///     2 => println!("area {}", file.into_mesh::<2>()?.measure()),
///     _ => println!("volume {}", file.into_mesh::<3>()?.measure()),
/// }
/// # Ok(()) }
/// ```
pub struct GmshFile {
    path: PathBuf,
    dimension: usize,
    notes: Vec<String>,
    /// A `Vec<Coords<D>>` for the file's dimension.
    vertices: Box<dyn Any + Send + Sync>,
    node_tags: Tags,
    cells: Simplices,
    cell_groups: Memberships,
    facets: Simplices,
    facet_groups: Memberships,
}

impl GmshFile {
    /// Parses the file at `path`.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::open(path.as_ref()).map_err(|fault| fault.in_file(path.as_ref()))
    }

    /// Parses a file that is in memory. Errors call it `name`.
    pub fn from_bytes(name: impl AsRef<Path>, bytes: impl AsRef<[u8]>) -> Result<Self> {
        let (name, mut bytes) = (name.as_ref(), bytes.as_ref());
        let length = bytes.len() as u64;
        let file = parse::parse(&mut bytes, Some(length)).and_then(|contents| contents.into_file(name));
        file.map_err(|fault| fault.in_file(name))
    }

    fn open(path: &Path) -> Parsed<Self> {
        let mut file = File::open(path)?;
        let metadata = file.metadata()?;
        parse::parse(&mut file, metadata.is_file().then_some(metadata.len()))?.into_file(path)
    }

    /// 3 if the file has tetrahedra, and otherwise 2.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// What the reader simplified, such as second-order cells that it read by their corners.
    pub fn notes(&self) -> impl ExactSizeIterator<Item = &str> {
        self.notes.iter().map(String::as_str)
    }

    /// Checks the cells and makes the mesh. Cells and vertices keep the order of the file, less the
    /// nodes that are no cell's corner.
    pub fn into_mesh<const D: usize>(self) -> Result<Mesh<D>> {
        precompiled!(into_mesh as fn(GmshFile) -> Result<Mesh<D>>)(self)
    }
}

impl fmt::Debug for GmshFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("GmshFile")
            .field("path", &self.path)
            .field("dimension", &self.dimension)
            .field("cells", &self.cells.tags.len())
            .finish_non_exhaustive()
    }
}

fn into_mesh<const D: usize>(file: GmshFile) -> Result<Mesh<D>> {
    let GmshFile { path, dimension, vertices, node_tags, cells, cell_groups, facets, facet_groups, .. } =
        file;
    let Ok(vertices) = vertices.downcast::<Vec<Coords<D>>>() else {
        let mut message =
            format!("the mesh is {dimension}D, but a {D}D mesh is needed; all parts must have one dimension");
        if dimension == 2 {
            message += ". If this is a solid, mesh its volume and put that in a physical group";
        }
        return Err(Fault::of_file(GmshErrorKind::WrongDimension, message).in_file(&path));
    };
    let mesh = Mesh::from_arrays(*vertices, cells.corners).and_then(|mut mesh| {
        mesh.add_cell_groups(cell_groups);
        mesh.add_facet_groups(&facets.corners, facet_groups).map(|()| mesh)
    });
    mesh.map_err(|error| {
        let message = in_tags(error, &node_tags, &cells.tags, &facets.tags);
        Fault::of_file(GmshErrorKind::BadMesh, message).in_file(&path)
    })
}

/// The message of `error`, with the file's tags in place of positions.
fn in_tags(error: MeshError, nodes: &Tags, cells: &Tags, facets: &Tags) -> String {
    let tag = |cell: CellId| cells.get(cell.index());
    match error {
        MeshError::BadCoordinate { vertex, value } => {
            format!(
                "node {} has the coordinate {value:e}; coordinates must be below 1e40 in size",
                nodes.get(vertex)
            )
        }
        MeshError::FlatCell { cell, near } => {
            format!("element {} near {near:?} is flat: its corners enclose no area or volume", tag(cell))
        }
        MeshError::CrowdedFacet { cells } => {
            let [a, b, c] = cells.map(tag);
            format!("elements {a}, {b} and {c} share one facet, which at most two cells may")
        }
        MeshError::Folded { cells } => {
            let [a, b] = cells.map(tag);
            format!(
                "elements {a} and {b} lie on the same side of their shared facet: the mesh is folded or lists a cell twice"
            )
        }
        MeshError::MissingFacet { position, .. } => format!(
            "element {} is in a physical group, but is not a facet of any cell; embed its curve or surface in \
             the meshed region, or take it out of the group",
            facets.get(position)
        ),
        other => other.to_string(),
    }
}
