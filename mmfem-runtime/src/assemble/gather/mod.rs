//! Fills the lanes of a batch with what a kernel reads, and runs it.

mod nodal;
mod samples;
mod tangents;

use mmfem_element::Rule;

pub(super) use nodal::NodalValues;

use super::binding::Binding;
use super::sink::{Items, Sink, all_finite};
use crate::base::index::{PartCell, Slot};
use crate::base::vectorised::{prefetch_following, vectorised};
use crate::cut::QuadraturePoint;
use crate::geometry::{Coords, resize};
use crate::glue::CellTable;
use crate::kernel::{BATCH, Batch, Integral, Kernel, Owner, Pack, Sample};
use crate::space::{Source, Tabulation};
use crate::{Error, Result};

/// The batch for one kernel of one integral.
pub(super) struct Gatherer<'a, const D: usize> {
    binding: &'a Binding<'a, D>,
    integral: &'a Integral,
    cells: &'a [PartCell],
    /// Those of the active cells.
    corners: &'a [u32],
    coordinates: &'a [Coords<D>],
    kernel: Kernel,
    sides: usize,
    /// For whole cells, their rule; other items bring their points.
    rule: Option<&'static Rule>,
    /// Whether the lanes are points of one curved item.
    is_tangent: bool,
    /// What an action multiplies.
    pub trial: Option<NodalValues<'a>>,
    pub items: Items,
    lane_points: [Vec<QuadraturePoint<D>>; BATCH],
    vertices: Vec<Pack>,
    mesh_size: [Pack; 2],
    visible_measure: [Pack; 2],
    cell_values: Vec<Pack>,
    /// `[side][axis][a][b]`. Zero but for the points of curved cells.
    bending: Vec<Pack>,
    normal: [Pack; D],
    weights: Vec<Pack>,
    points: Vec<Pack>,
    nodal: Vec<Pack>,
    positions: Vec<Pack>,
    samples: Vec<Pack>,
    /// One for each sample.
    tables: Vec<Tabulation>,
    pub tensor: Vec<Pack>,
}

impl<'a, const D: usize> Gatherer<'a, D> {
    /// `size` is the number of entries of an element tensor.
    pub(super) fn new(
        binding: &'a Binding<'a, D>,
        integral: &'a Integral,
        (kernel, rule): (Kernel, Option<&'static Rule>),
        (sides, size): (usize, usize),
    ) -> Self {
        let table = |sample: &Sample| {
            let mut table = Tabulation::default();
            if let (Source::Function(function), Some(rule)) = (&binding.givens[sample.given].1, rule) {
                table.fill(
                    function.space(),
                    sample.order,
                    rule.points.iter().map(|point| std::array::from_fn(|axis| [point[axis]; BATCH])),
                );
            }
            table
        };
        let needs_bending = integral.reads_bending
            || (binding.multimesh.has_curved_cells()
                && integral.samples.iter().any(|sample| sample.order == 2));
        let (weights, points, nodal, positions, samples) = Default::default();
        Self {
            binding,
            integral,
            cells: &binding.multimesh.active().cells,
            corners: &binding.multimesh.active_vertices().corners,
            coordinates: &binding.multimesh.active_vertices().coordinates,
            kernel,
            sides,
            rule,
            is_tangent: false,
            trial: None,
            items: Items::default(),
            lane_points: Default::default(),
            vertices: vec![Pack::default(); sides * (D + 1) * D],
            mesh_size: Default::default(),
            visible_measure: Default::default(),
            cell_values: Vec::new(),
            bending: vec![Pack::default(); if needs_bending { sides * D * D * D } else { 0 }],
            normal: [Pack::default(); D],
            weights,
            points,
            nodal,
            positions,
            samples,
            tables: integral.samples.iter().map(table).collect(),
            tensor: vec![Pack::default(); size],
        }
    }

    #[inline(always)]
    pub(super) fn is_full(&self) -> bool {
        self.items.count == BATCH
    }

    #[inline(always)]
    pub(super) fn push_whole(&mut self, slot: Slot, position: usize) {
        let lane = self.items.count % BATCH;
        (self.items.slots[0][lane], self.items.positions[lane]) = (slot, position as u32);
        self.items.count += 1;
    }

    #[inline]
    pub(super) fn push_piece(
        &mut self,
        slots: [Slot; 2],
        position: usize,
        normal: Coords<D>,
        points: &[QuadraturePoint<D>],
    ) {
        let lane = self.items.count % BATCH;
        self.items.slots[1][lane] = slots[1];
        (0..D).for_each(|axis| self.normal[axis].0[lane] = normal[axis]);
        self.lane_points[lane].clear();
        self.lane_points[lane].extend_from_slice(points);
        self.push_whole(slots[0], position);
    }

    /// Computes the element tensors of the items pushed so far, of which there must be some.
    pub(super) fn run(&mut self) -> Result<()> {
        self.fill_spare_lanes();
        for (vertices, slots) in self.vertices.chunks_exact_mut((D + 1) * D).zip(&self.items.slots) {
            let mut corners = [0; 4 * BATCH];
            for (corners, &slot) in corners.chunks_exact_mut(D + 1).zip(slots) {
                corners.copy_from_slice(&self.corners[slot.index() * (D + 1)..][..D + 1]);
            }
            vectorised(
                #[inline(always)]
                || gather_corners(self.coordinates, &corners, vertices),
            );
        }
        if self.rule.is_none() {
            self.gather_points();
        }
        self.run_on_vertices()
    }

    /// Integrates over `batches` full batches of consecutive whole cells, and leaves the lanes empty.
    pub(super) fn run_consecutive(
        &mut self,
        slot: Slot,
        position: usize,
        batches: usize,
        sink: &mut dyn Sink,
    ) -> Result<()> {
        let corners = &self.corners[slot.index() * (D + 1)..][..batches * BATCH * (D + 1)];
        vectorised(
            #[inline(always)]
            || {
                self.items.count = BATCH;
                for (batch, corners) in corners.chunks_exact(BATCH * (D + 1)).enumerate() {
                    let from = |first: u32| std::array::from_fn(|lane| first + (batch * BATCH + lane) as u32);
                    self.items.slots[0] = from(slot.0).map(Slot);
                    self.items.positions = from(position as u32);
                    prefetch_following(corners);
                    gather_corners(self.coordinates, corners, &mut self.vertices);
                    self.run_on_vertices()?;
                    sink.add_consecutive(&self.items, &self.tensor);
                }
                self.items.count = 0;
                Ok(())
            },
        )
    }

    #[inline(always)]
    fn run_on_vertices(&mut self) -> Result<()> {
        if self.integral.reads_mesh_size {
            self.gather_mesh_sizes();
        }
        if self.integral.reads_visible_measure {
            self.gather_visible_measures();
        }
        if let Some(table) = self.cell_table() {
            table.gather(&self.items.slots[..self.sides], &mut self.cell_values);
        }
        if !self.integral.nodal.is_empty() {
            self.gather_nodal();
        }
        if !self.integral.samples.is_empty() {
            self.gather_samples()?;
        }
        let batch = Batch {
            constants: &self.binding.constants,
            vertices: &self.vertices,
            mesh_size: &self.mesh_size[..self.sides],
            visible_measure: &self.visible_measure[..self.sides],
            cell_values: &self.cell_values,
            bending: &self.bending,
            normal: &self.normal,
            weights: &self.weights,
            points: &self.points,
            nodal: &self.nodal,
            samples: &self.samples,
        };
        (self.kernel)(self.binding.isa, &batch, &mut self.tensor);
        Ok(())
    }

    #[inline(always)]
    fn cell_table(&self) -> Option<&'a CellTable<'a>> {
        self.binding.cell_table.as_ref().filter(|_| self.integral.is_derived)
    }

    /// Checks that the element tensors are finite.
    pub(super) fn check(&self) -> Result<()> {
        first_not_finite(&self.tensor)
            .map_or(Ok(()), |(_, lane)| Err(self.not_finite(&self.binding.name, 0, lane, None)))
    }

    fn cell(&self, side: usize, lane: usize) -> PartCell {
        self.cells[self.items.slots[side][lane].index()]
    }

    #[cold]
    fn not_finite(&self, what: &str, side: usize, lane: usize, point: Option<usize>) -> Error {
        let at = self.cell(side, lane);
        let reference = match (point, self.rule) {
            (Some(point), Some(rule)) => resize(rule.points[point]),
            (Some(point), None) => {
                std::array::from_fn(|axis| self.points[(point * self.sides + side) * D + axis].0[lane])
            }
            (None, _) => [1.0 / (D + 1) as f64; D],
        };
        Error::not_finite(what, at, &self.binding.multimesh.cell_map(at).position(reference))
    }

    fn fill_spare_lanes(&mut self) {
        for lane in self.items.count..BATCH {
            self.items.slots.iter_mut().for_each(|slots| slots[lane] = slots[0]);
            self.normal.iter_mut().for_each(|axis| axis.0[lane] = axis.0[0]);
            self.lane_points[lane] = self.lane_points[0].iter().take(1).copied().collect();
        }
    }

    #[inline(never)]
    fn gather_mesh_sizes(&mut self) {
        for (sizes, slots) in self.mesh_size.iter_mut().zip(&self.items.slots).take(self.sides) {
            let mesh = |lane: usize| self.binding.multimesh.mesh(self.cells[slots[lane].index()].part);
            *sizes = Pack(std::array::from_fn(|lane| mesh(lane).mesh_size()));
        }
    }

    #[inline(never)]
    fn gather_visible_measures(&mut self) {
        let all = self.binding.multimesh.visible_measure_by_slot();
        for (measures, slots) in self.visible_measure.iter_mut().zip(&self.items.slots).take(self.sides) {
            *measures = Pack(slots.map(|slot| all[slot.index()]));
        }
    }

    fn gather_points(&mut self) {
        let count = self.lane_points.iter().map(Vec::len).max().unwrap_or(0);
        self.weights.resize(count, Pack::default());
        self.points.resize(count * self.sides * D, Pack::default());
        for (point, (weights, packs)) in
            self.weights.iter_mut().zip(self.points.chunks_exact_mut(self.sides * D)).enumerate()
        {
            let own: [_; BATCH] = std::array::from_fn(|lane| self.lane_points[lane].get(point));
            let padded: [_; BATCH] =
                std::array::from_fn(|lane| own[lane].unwrap_or(&self.lane_points[lane][0]));
            *weights = Pack(std::array::from_fn(|lane| own[lane].map_or(0.0, |point| point.weight)));
            for (k, pack) in packs.iter_mut().enumerate() {
                *pack = Pack(std::array::from_fn(|lane| padded[lane].reference.as_flattened()[k]));
            }
        }
    }

    #[inline(never)]
    fn gather_nodal(&mut self) {
        let mut end = 0;
        for request in self.integral.nodal {
            let source = match request.owner {
                Owner::Unknown => self.binding.unknown.map(NodalValues::of),
                Owner::Lagged => self.binding.lagged.map(NodalValues::of),
                Owner::Function(function) => Some(NodalValues::of(self.binding.functions[function])),
                Owner::Trial => self.trial,
            };
            let Some(source) = source else { continue };
            let start = end;
            end += source.dofs.dofs_per_cell();
            self.nodal.resize(self.nodal.len().max(end), Pack::default());
            let slots = self.items.slots[request.side];
            // The lanes of a curved item are points of one cell.
            let slots = if self.is_tangent { [slots[0]; BATCH] } else { slots };
            vectorised(
                #[inline(always)]
                || source.gather(slots, &mut self.nodal[start..end]),
            );
        }
    }
}

/// Sets `[corner][axis]` of `out` from `corners`, which starts with D + 1 vertices for each lane.
#[inline(always)]
fn gather_corners<const D: usize>(coordinates: &[Coords<D>], corners: &[u32], out: &mut [Pack]) {
    let (corners, out) = (&corners[..BATCH * (D + 1)], &mut out[..(D + 1) * D]);
    for corner in 0..D + 1 {
        let points: [&Coords<D>; BATCH] =
            std::array::from_fn(|lane| &coordinates[corners[lane * (D + 1) + corner] as usize]);
        for axis in 0..D {
            // Adding zero makes the compiler fill whole registers. A kernel's loads would else wait for
            // many narrow stores.
            out[corner * D + axis] = Pack(std::array::from_fn(|lane| points[lane][axis] + 0.0));
        }
    }
}

/// The position and lane of the first number that is NaN or infinite.
#[inline]
fn first_not_finite(packs: &[Pack]) -> Option<(usize, usize)> {
    if all_finite(bytemuck::cast_slice(packs)) {
        return None;
    }
    packs
        .iter()
        .enumerate()
        .find_map(|(position, pack)| Some((position, pack.0.iter().position(|value| !value.is_finite())?)))
}
