//! Gmsh's mesh files.

mod blame;
mod contents;
mod curves;
mod element_type;
mod error;
mod header;
mod inner_nodes;
mod listing;
mod names;
mod notes;
mod parse;
mod scanner;
mod tags;
mod write;

use std::any::Any;
use std::fmt;
use std::fs::File;
use std::io::Write;
use std::mem::take;
use std::path::{Path, PathBuf};

use crate::base::precompile::precompiled;
use crate::geometry::Coords;
use crate::mesh::{Grouped, Memberships, Split, split};
use crate::{GmshErrorKind, Mesh, MeshError, Result};
use blame::{Blame, Origin};
use curves::Curves;
use error::{Fault, Parsed};
use listing::Listing;
use names::{HOLE_WALLS, VOID_CELLS};
use tags::Tags;

impl<const D: usize> Mesh<D> {
    /// Reads a Gmsh file of format 2.0 to 2.2, 4.0 or 4.1, text or binary, with its physical groups of
    /// cells and facets, its holes and its voids. Cells become straight, unless the file is read [`curved`](GmshFile::curved).
    /// Quadrilaterals, hexahedra, prisms and pyramids are split into
    /// triangles or tetrahedra.
    ///
    /// What the reader had to simplify is printed to standard error. [`GmshFile`] hands those notes
    /// over instead, and tells the dimension of a file.
    ///
    /// # Errors
    /// [`Error::Io`](crate::Error::Io) if the file cannot be read, and a [`GmshError`](crate::GmshError) if it is refused.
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
    is_curved: bool,
    /// A `Vec<Coords<D>>` for the file's dimension.
    vertices: Box<dyn Any + Send + Sync>,
    node_tags: Tags,
    cells: Listing,
    cell_groups: Memberships,
    facets: Listing,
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

    /// 3 if the file has solid cells, and otherwise 2.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// What the reader simplified, such as second-order cells that it read by their corners, or
    /// hexahedra that it splits.
    pub fn notes(&self) -> impl ExactSizeIterator<Item = &str> {
        self.notes.iter().map(String::as_str)
    }

    /// This file, to be made a mesh whose triangles or tetrahedra of order 2 to 4 keep their curves.
    ///
    /// ```no_run
    /// # fn main() -> mmfem_runtime::Result<()> {
    /// let ring = mmfem_runtime::GmshFile::read("ring.msh")?.curved().into_mesh::<2>()?;
    /// # Ok(()) }
    /// ```
    #[must_use]
    pub fn curved(mut self) -> Self {
        let straightening = notes::straightening(&self.cells);
        self.notes.retain(|note| Some(note) != straightening.as_ref());
        Self { is_curved: true, ..self }
    }

    /// Checks the cells and makes the mesh. Cells and vertices keep the order of the file, less the
    /// nodes that are no cell's corner. The simplices of a split cell follow each other, and the points
    /// that a split adds come last.
    pub fn into_mesh<const D: usize>(self) -> Result<Mesh<D>> {
        precompiled!(into_mesh as fn(GmshFile) -> Result<Mesh<D>>)(self)
    }
}

impl fmt::Debug for GmshFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("GmshFile")
            .field("path", &self.path)
            .field("dimension", &self.dimension)
            .field("cells", &self.cells.len())
            .finish_non_exhaustive()
    }
}

fn into_mesh<const D: usize>(mut file: GmshFile) -> Result<Mesh<D>> {
    let Some(vertices) = file.vertices.downcast_mut::<Vec<Coords<D>>>().map(take) else {
        let dimension = file.dimension;
        let mut message =
            format!("the mesh is {dimension}D, but a {D}D mesh is needed; all parts must have one dimension");
        if dimension == 2 {
            message += ". If this is a solid, mesh its volume and put that in a physical group";
        }
        return Err(Fault::of_file(GmshErrorKind::WrongDimension, message).in_file(&file.path));
    };
    let is_split = !(file.cells.elements.has_only_simplices() && file.facets.elements.has_only_simplices());
    if let Some(reason) = Curves::refusal(&file.cells.higher_orders, is_split).filter(|_| file.is_curved) {
        return Err(Fault::of_file(GmshErrorKind::UnsupportedCells, reason).in_file(&file.path));
    }
    let mut mesh = if is_split { file.split_and_build(vertices) } else { file.build_as_listed(vertices) };
    if file.is_curved {
        mesh = mesh.and_then(|mesh| {
            file.cells.curves.apply(mesh).map_err(|error| file.blame(None).mesh_error(error))
        });
    }
    mesh.map_err(|message| Fault::of_file(GmshErrorKind::BadMesh, message).in_file(&file.path))
}

/// These take the arrays out of the file, and fail with a message for the user.
impl GmshFile {
    fn build_as_listed<const D: usize>(&mut self, vertices: Vec<Coords<D>>) -> Result<Mesh<D>, String> {
        let cells = take(&mut self.cells.elements.corners);
        let facets = &self.facets.elements.corners;
        build(vertices, cells, take(&mut self.cell_groups), facets, take(&mut self.facet_groups))
            .map_err(|error| self.blame(None).mesh_error(error))
    }

    fn split_and_build<const D: usize>(&mut self, mut vertices: Vec<Coords<D>>) -> Result<Mesh<D>, String> {
        let cells = Grouped { elements: &self.cells.elements, groups: &self.cell_groups };
        let facets = Grouped { elements: &self.facets.elements, groups: &self.facet_groups };
        let mut split = split(&mut vertices, cells, facets)
            .map_err(|error| self.blame(None).split_error(error, &self.cells))?;
        let cell_groups = split.cells.regroup(take(&mut self.cell_groups));
        let facet_groups = split.facets.regroup(take(&mut self.facet_groups));
        build(vertices, take(&mut split.cells.corners), cell_groups, &split.facets.corners, facet_groups)
            .map_err(|error| self.blame(Some(&split)).mesh_error(error))
    }

    fn blame<'a>(&'a self, split: Option<&'a Split>) -> Blame<'a> {
        Blame {
            nodes: &self.node_tags,
            cells: Origin { tags: &self.cells.tags, pieces: split.map(|split| &split.cells) },
            facets: Origin { tags: &self.facets.tags, pieces: split.map(|split| &split.facets) },
            is_straightened: !self.cells.higher_orders.is_empty(),
        }
    }
}

fn build<const D: usize>(
    vertices: Vec<Coords<D>>,
    cells: Vec<u32>,
    cell_groups: Memberships,
    facets: &[u32],
    facet_groups: Memberships,
) -> Result<Mesh<D>, MeshError> {
    let (holes, facet_groups): (Memberships, _) =
        facet_groups.into_iter().partition(|(group, _)| group.name() == Some(HOLE_WALLS));
    let (voids, cell_groups): (Memberships, _) =
        cell_groups.into_iter().partition(|(group, _)| group.name() == Some(VOID_CELLS));
    let mut mesh = Mesh::from_arrays(vertices, cells)?;
    if !voids.is_empty() {
        mesh = mesh.with_void_cells(voids.into_iter().flat_map(|(_, cells)| cells).map(crate::CellId))?;
    }
    mesh.add_cell_groups(cell_groups);
    mesh.add_facet_groups(facets, facet_groups)?;
    holes.into_iter().try_fold(mesh, |mesh, (group, wall)| mesh.with_listed_hole(facets, group, wall))
}
