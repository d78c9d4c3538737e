//! Turns the visible pieces of a multimesh into cells and points, and evaluates functions there.

use std::cell::LazyCell;
use std::collections::HashMap;

use mmfem_element::Node;

use super::cell_type::cell_type;
use super::grid::{FieldArray, Grid, PART_ARRAY};
use super::xml::check_name;
use crate::base::index::{PartCell, Slot};
use crate::base::parallel;
use crate::cut::CellPoint;
use crate::geometry::{Coords, Simplex, combine, resize};
use crate::io::node_order::VTK;
use crate::space::Field;
use crate::{Error, Function, MultiMesh, Result, Space};

/// A function with the name that the user gave it, if any.
pub(super) type Named<'a, const D: usize> = (Option<&'a str>, &'a Function<D>);

/// Pieces smaller than this, relative to their cell, are left out. Their shape is mostly rounding.
const SLIVER: f64 = 1e-12;
/// Points of one cell are merged on a lattice of this many steps, which is too fine to flatten a piece.
const STEPS: f64 = (3u64 << 46) as f64;

pub(super) fn visible_grid<const D: usize>(functions: &[Named<'_, D>]) -> Result<Grid> {
    let mut names = array_names(functions)?.into_iter();
    let lattice = lattice_of(functions)?;
    let multimesh = lattice.multimesh();
    let mut cells = Cells::new(&lattice);
    cells.add_visible(&multimesh.with_positive_pieces()?)?;
    let Cells { points, connectivity, origins, nodes, field, .. } = cells;
    let in_cells: Vec<CellPoint<D>> =
        origins.iter().map(|&at| CellPoint { at, reference: [0.0; D] }).collect();

    let mut point_arrays = Vec::new();
    let mut cell_arrays = Vec::new();
    for (_, function) in functions {
        let at_points = LazyCell::new(|| sample(function, &points));
        let on_cells = LazyCell::new(|| sample(function, &in_cells));
        let width = function.space().components();
        for (field, name) in function.space().fields().iter().zip(&mut names) {
            if field.element.degree() == 0 {
                cell_arrays.push(array_of(name, field, on_cells.chunks(width)));
            } else {
                point_arrays.push(array_of(name, field, at_points.chunks(width)));
            }
        }
    }
    let position =
        |point: &CellPoint<D>| resize(multimesh.cell_map(point.at).exact_position(point.reference));
    Ok(Grid {
        points: points.iter().map(position).collect(),
        cell_type: cell_type(D, field.element.degree()),
        nodes_per_cell: nodes.len(),
        connectivity,
        parts: origins.iter().map(|at| at.part.0).collect(),
        point_arrays,
        cell_arrays,
    })
}

/// The name of each field of each function.
fn array_names<const D: usize>(functions: &[Named<'_, D>]) -> Result<Vec<String>> {
    let mut names = Vec::new();
    for (name, function) in functions {
        for field in function.space().fields() {
            let name = match (name, function.space().fields().len()) {
                (None, _) => field.name.clone(),
                (Some(name), 1) => name.to_string(),
                (Some(name), _) => format!("{name}.{}", field.name),
            };
            check_name(&name)?;
            if names.contains(&name) || (field.element.degree() == 0 && name == PART_ARRAY) {
                return Err(Error::invalid(format!("two arrays of one VTK file are named \"{name}\"")));
            }
            names.push(name);
        }
    }
    Ok(names)
}

/// The scalar space whose nodes are the points of whole cells: one that holds the geometry, and each field of degree 1 or more.
fn lattice_of<const D: usize>(functions: &[Named<'_, D>]) -> Result<Space<D>> {
    let (_, first) =
        functions.first().ok_or_else(|| Error::invalid("a VTK file needs at least one function"))?;
    let multimesh = first.space().multimesh();
    if let Some((name, _)) = functions.iter().find(|(_, other)| !other.space().multimesh().is(multimesh)) {
        return Err(Error::WrongMultiMesh { what: format!("the function \"{}\"", name.unwrap_or_default()) });
    }
    let elements =
        || functions.iter().flat_map(|(_, function)| function.space().fields()).map(|field| field.element.0);
    let degree = elements().map(|element| element.degree).fold(multimesh.geometry_order(), usize::max);
    if elements().all(|element| element.is_continuous() || element.degree == 0) {
        Space::lagrange(multimesh, degree)
    } else {
        Space::discontinuous_lagrange(multimesh, degree)
    }
}

/// All components of `function` at each of `points`.
fn sample<const D: usize>(function: &Function<D>, points: &[CellPoint<D>]) -> Vec<f64> {
    let width = function.space().components();
    let mut values = vec![0.0; points.len() * width];
    parallel::fill(&mut values, width, |k, values| {
        function.value_in_cell(points[k].at, points[k].reference, values)
    });
    values
}

/// The array of `field`, from `samples` of all fields.
fn array_of<'a>(
    name: String,
    field: &Field,
    samples: impl ExactSizeIterator<Item = &'a [f64]>,
) -> FieldArray {
    let components = if field.components == 1 { 1 } else { 3 };
    let mut values = vec![0.0; samples.len() * components];
    for (to, from) in values.chunks_mut(components).zip(samples) {
        to[..field.components].copy_from_slice(&from[field.first_component..][..field.components]);
    }
    FieldArray { name, components, values }
}

/// Collects the cells. They have the nodes of `field`, whose dofs tell which points neighbours share.
struct Cells<'a, const D: usize> {
    space: &'a Space<D>,
    field: &'a Field,
    /// In VTK's order.
    nodes: Vec<Node>,
    points: Vec<CellPoint<D>>,
    point_of_dof: Vec<Option<u32>>,
    connectivity: Vec<u32>,
    /// The cell of the multimesh that each is, or is a piece of.
    origins: Vec<PartCell>,
}

impl<'a, const D: usize> Cells<'a, D> {
    fn new(space: &'a Space<D>) -> Self {
        let field = &space.fields()[0];
        let (nodes, point_of_dof) =
            (VTK.nodes(D, field.element.degree()), vec![None; space.local_dof_count()]);
        Self {
            space,
            field,
            nodes,
            points: Vec::new(),
            point_of_dof,
            connectivity: Vec::new(),
            origins: Vec::new(),
        }
    }

    /// `pieces` is the space's multimesh, with no piece to subtract.
    fn add_visible(&mut self, pieces: &MultiMesh<D>) -> Result<()> {
        let number_of = |node: Node| self.field.basis.nodes().iter().position(|&own| own == node);
        let upright: Vec<usize> = self.nodes.iter().filter_map(|&node| number_of(node)).collect();
        let mirrored: Vec<usize> =
            self.nodes.iter().filter_map(|&[a, b, c, d]| number_of([b, a, c, d])).collect();
        for (slot, at) in self.space.multimesh().active().own() {
            if let Some(share) = pieces.share(at) {
                let mut points = HashMap::new();
                share.for_each_simplex(|piece, fraction| {
                    if fraction > SLIVER {
                        self.add_piece(slot, at, *piece, &mut points);
                    }
                });
            } else {
                for &node in if pieces.mesh(at.part).is_positive(at.cell) { &upright } else { &mirrored } {
                    let point = self.node_point(slot, at, node);
                    self.connectivity.push(point);
                }
                self.origins.push(at);
            }
        }
        let (count, limit) = (self.points.len(), u32::MAX as usize);
        if count > limit {
            Err(Error::TooLarge { what: "points in a VTK file", count, limit })
        } else {
            Ok(())
        }
    }

    /// `points` holds those that the cell's earlier pieces have.
    fn add_piece(
        &mut self,
        slot: Slot,
        at: PartCell,
        mut piece: Simplex<D>,
        points: &mut HashMap<[i64; D], u32>,
    ) {
        let cell = self.space.multimesh().cell_map(at);
        let determinant = Simplex::from_fn(|k| cell.exact_position(piece.0[k])).determinant();
        if determinant == 0.0 {
            return;
        } else if determinant < 0.0 {
            piece.0.swap(0, 1);
        }
        let key = |reference: Coords<D>| reference.map(|x| (x * STEPS).round() as i64);
        for k in 0..self.nodes.len() {
            let weights = self.nodes[k].map(|weight| f64::from(weight) / self.field.element.degree() as f64);
            let reference = combine(&weights, piece.corners());
            let point = *points.entry(key(reference)).or_insert_with(|| {
                let mut nodes = 0..self.nodes.len();
                match nodes.find(|&node| key(self.reference(node)) == key(reference)) {
                    Some(node) => self.node_point(slot, at, node),
                    None => self.new_point(at, reference),
                }
            });
            self.connectivity.push(point);
        }
        self.origins.push(at);
    }

    fn reference(&self, node: usize) -> Coords<D> {
        resize(self.field.basis.position(&self.field.basis.nodes()[node]))
    }

    fn node_point(&mut self, slot: Slot, at: PartCell, node: usize) -> u32 {
        let dof = self.space.dofs().of(slot)[self.field.nodes.start + node] as usize;
        let point = self.point_of_dof[dof].unwrap_or_else(|| self.new_point(at, self.reference(node)));
        *self.point_of_dof[dof].insert(point)
    }

    fn new_point(&mut self, at: PartCell, reference: Coords<D>) -> u32 {
        self.points.push(CellPoint { at, reference });
        (self.points.len() - 1) as u32
    }
}
