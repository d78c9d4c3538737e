//! Turns the visible pieces of a multimesh into cells and points, and evaluates functions there.

use std::collections::HashMap;

use mmfem_element::Node;

use super::cell_type::{cell_type, vtk_nodes};
use super::grid::{Grid, PointArray};
use super::xml::check_name;
use crate::base::index::{PartCell, Slot};
use crate::base::parallel;
use crate::geometry::{CellMap, Chart, Coords, Simplex, combine, resize};
use crate::space::Field;
use crate::{Error, Function, MultiMesh, Result, Space};

/// A function with the name that the user gave it, if any.
pub(super) type Named<'a, const D: usize> = (Option<&'a str>, &'a Function<D>);

/// Pieces smaller than this, relative to their cell, are left out. Their shape is mostly rounding.
const SLIVER: f64 = 1e-12;
/// Points of one cell are merged on a lattice of this many steps, which is too fine to flatten a piece.
const STEPS: f64 = (3u64 << 46) as f64;

pub(super) fn visible_grid<const D: usize>(functions: &[Named<'_, D>]) -> Result<Grid> {
    let mut arrays = empty_arrays(functions)?;
    let spaces = functions.iter().map(|(_, function)| function.space());
    let fields = spaces.flat_map(|space| space.fields().iter().map(move |field| (space, field)));
    let (space, field) = fields
        .max_by_key(|(_, field)| field.element.degree())
        .ok_or_else(|| Error::invalid("a VTK file needs at least one function"))?;
    if let Some((name, _)) =
        functions.iter().find(|(_, other)| !other.space().multimesh().is(space.multimesh()))
    {
        return Err(Error::WrongMultiMesh { what: format!("the function \"{}\"", name.unwrap_or_default()) });
    }

    let mut cells = Cells::new(space, field);
    cells.add_visible(&space.multimesh().with_positive_pieces()?)?;
    let Cells { sites, connectivity, parts, nodes, .. } = cells;
    let mut unfilled = arrays.iter_mut();
    for (_, function) in functions {
        let width = function.space().components();
        let mut values = vec![0.0; sites.len() * width];
        parallel::fill(&mut values, width, |k, values| {
            function.value_in_cell(sites[k].0, sites[k].1, values)
        });
        for (field, array) in function.space().fields().iter().zip(&mut unfilled) {
            array.values = vec![0.0; sites.len() * array.components];
            for (to, from) in array.values.chunks_mut(array.components).zip(values.chunks(width)) {
                to[..field.components].copy_from_slice(&from[field.first_component..][..field.components]);
            }
        }
    }
    let points =
        sites.iter().map(|&(at, reference)| resize(position(&space.multimesh().cell_map(at), reference)));
    let cell_type = cell_type(D, field.element.degree());
    Ok(Grid { points: points.collect(), cell_type, nodes_per_cell: nodes.len(), connectivity, parts, arrays })
}

/// One array for each field of each function.
fn empty_arrays<const D: usize>(functions: &[Named<'_, D>]) -> Result<Vec<PointArray>> {
    let mut arrays: Vec<PointArray> = Vec::new();
    for (name, function) in functions {
        for field in function.space().fields() {
            let name = match (name, function.space().fields().len()) {
                (None, _) => field.name.clone(),
                (Some(name), 1) => name.to_string(),
                (Some(name), _) => format!("{name}.{}", field.name),
            };
            check_name(&name)?;
            if arrays.iter().any(|array| array.name == name) {
                return Err(Error::invalid(format!("two arrays of one VTK file are named \"{name}\"")));
            }
            arrays.push(PointArray {
                name,
                components: if field.components == 1 { 1 } else { 3 },
                values: Vec::new(),
            });
        }
    }
    Ok(arrays)
}

fn position<const D: usize>(cell: &CellMap<D>, reference: Coords<D>) -> Coords<D> {
    cell.barycentric_position(std::array::from_fn(|corner| {
        if corner <= D { Chart::barycentric(reference, corner) } else { 0.0 }
    }))
}

/// Collects the cells. They have the nodes of `field`, whose dofs tell which points neighbours share.
struct Cells<'a, const D: usize> {
    space: &'a Space<D>,
    field: &'a Field,
    /// In VTK's order.
    nodes: Vec<Node>,
    /// Each point, by a cell and its reference coordinates there.
    sites: Vec<(PartCell, Coords<D>)>,
    point_of_dof: Vec<Option<u32>>,
    connectivity: Vec<u32>,
    parts: Vec<u32>,
}

impl<'a, const D: usize> Cells<'a, D> {
    fn new(space: &'a Space<D>, field: &'a Field) -> Self {
        let (nodes, point_of_dof) =
            (vtk_nodes(D, field.element.degree()), vec![None; space.local_dof_count()]);
        Self {
            space,
            field,
            nodes,
            sites: Vec::new(),
            point_of_dof,
            connectivity: Vec::new(),
            parts: Vec::new(),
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
                self.parts.push(at.part.0);
            }
        }
        let (count, limit) = (self.sites.len(), u32::MAX as usize);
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
        let determinant = Simplex::from_fn(|k| position(&cell, piece.0[k])).determinant();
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
        self.parts.push(at.part.0);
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
        self.sites.push((at, reference));
        (self.sites.len() - 1) as u32
    }
}
