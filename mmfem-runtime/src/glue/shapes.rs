//! What follows for each cell of the band from the geometry alone. A space keeps it.

use bytemuck::{Pod, Zeroable};
use mmfem_element::{Measure, Measures, ReferencePoint};

use super::band::Band;
use super::cell_shape::CellShape;
use super::constants::{ANCHOR_OFFSET, LARGE, TINY};
use super::projection;
use super::trace::{GramMatrices, LEAST_FRACTION};
use crate::base::index::PartCell;
use crate::base::{memory, parallel};
use crate::cut::{FILM, Intersector, Link, MultiMesh, QuadraturePoint, Role, View};
use crate::geometry::{Coords, add, dot, resize, scale};
use crate::mesh::Mesh;
use crate::space::Space;

/// The cells of one task.
const CHUNK: usize = 256;

pub(crate) struct Shapes {
    pub band: Band,
    pub cells: Vec<CellShape>,
    /// The highest of the space's fields, and at least 1.
    pub degree: usize,
    /// Those that have derived terms.
    pub(super) facets: Measures,
    pub(super) view: View,
    /// At the first dof of each node, the visible fraction of its best seen cell. Empty if no cell is small.
    support: Vec<f32>,
}

/// A piece of facet with derived terms, as the cell on one side has it.
#[derive(Clone, Copy)]
struct Contact<'a> {
    measure: Measure,
    link: &'a Link,
    side: usize,
}

/// The contacts of each cell of the band.
struct Contacts<'a> {
    starts: Vec<usize>,
    all: Vec<Option<Contact<'a>>>,
}

/// What the contacts of a cell add up to.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Exposure {
    /// Their measure, in whole facets.
    facets: f64,
    /// The same of those on walls.
    walls: f64,
    /// The measure of those that bound the share exactly, films included.
    exact: f64,
    /// If the anchor is taken from one, whether that stays when films are closed, and its measure. Else zeros.
    merit: [f64; 2],
    anchor: ReferencePoint,
}

impl Shapes {
    pub(crate) fn of<const D: usize>(space: &Space<D>, has_walls: bool) -> &Self {
        space.band_cache(has_walls).get_or_compute(|| Self::new(space, has_walls))
    }

    fn new<const D: usize>(space: &Space<D>, has_walls: bool) -> Self {
        let multimesh = space.multimesh();
        let elements = || space.fields().iter().map(|field| field.element.0);
        let degree = elements().map(|element| element.degree).fold(1, usize::max);
        let mut facets = Measures::default();
        facets[Measure::Interface] = true;
        facets[Measure::Inner] = elements().any(|element| !element.is_continuous());
        facets[Measure::Boundary] = has_walls;
        let band = Band::new(multimesh, facets.iter().chain([Measure::Ghost, Measure::Overlap]).collect());
        let view = View::of_gluing(space.periodicity().is_some());
        let survey = Survey {
            multimesh,
            view,
            has_walls,
            contacts: Contacts::new(multimesh, &band, facets),
            band: &band,
            degree,
        };
        let mut cells = survey.shapes();
        if degree == 1 {
            projection::raise_constants(space, view, &band, &mut cells);
        }
        let has_small_cells = multimesh.team().any(cells.iter().any(|shape| !shape.is_large()));
        let support = if has_small_cells { support(space, &band, &cells) } else { Vec::new() };
        Self { band, cells, degree, facets, view, support }
    }

    /// On any rank.
    pub(super) fn has_small_cells(&self) -> bool {
        !self.support.is_empty()
    }

    /// The visible fraction of the best seen cell of the node with this first dof, if that is small.
    pub(super) fn support(&self, dof: usize) -> f64 {
        self.support.get(dof).map_or(1.0, |&fraction| fraction.into())
    }

    /// Whether no large cell has that node.
    pub(super) fn is_ill_posed(&self, dof: usize) -> bool {
        self.support(dof) < LARGE.get()
    }
}

fn support<const D: usize>(space: &Space<D>, band: &Band, shapes: &[CellShape]) -> Vec<f32> {
    let mut support = memory::zeroed_vec(space.local_dof_count());
    for (slot, role) in space.dofs().slots().zip(&space.multimesh().active().roles) {
        let fraction = match role {
            Role::Whole | Role::Curved => 1.0,
            Role::Cut => shapes[band.position(slot)].fraction as f32,
            Role::Guest => continue,
        };
        for &dof in space.dofs().of(slot) {
            support[dof as usize] = fraction.max(support[dof as usize]);
        }
    }
    if let Some(sharing) = space.sharing() {
        sharing.merge(&mut support, f32::max);
    }
    support
}

impl<'a> Contacts<'a> {
    fn new<const D: usize>(multimesh: &'a MultiMesh<D>, band: &Band, facets: Measures) -> Self {
        // Without derived terms, the walls of voids still tell how thin a share is.
        let has_voids = multimesh.parts().iter().any(Mesh::has_voids);
        let each = || {
            facets
                .iter()
                .chain((has_voids && !facets[Measure::Boundary]).then_some(Measure::Boundary))
                .flat_map(|measure| {
                    let is_cut_by_void = |link: &Link| multimesh.piece(link.part, link.position).cuts;
                    let links = multimesh
                        .links(measure)
                        .iter()
                        .filter(move |link| facets[measure] || is_cut_by_void(link));
                    links.flat_map(move |link| {
                        (0..measure.sides()).map(move |side| Contact { measure, link, side })
                    })
                })
        };
        let cell = |contact: &Contact<'_>| band.position(contact.link.slots[contact.side]);
        let mut counts = vec![0; band.slots.len() + 1];
        each().for_each(|contact| counts[cell(&contact)] += 1);
        let (starts, total) = parallel::starts_and_total(counts.into_iter());
        let mut next = starts.clone();
        let mut all = vec![None; total];
        each().for_each(|contact| {
            let place = &mut next[cell(&contact)];
            all[*place] = Some(contact);
            *place += 1;
        });
        Self { starts, all }
    }

    fn of(&self, position: usize) -> impl Iterator<Item = Contact<'a>> {
        self.all[self.starts[position]..self.starts[position + 1]].iter().flatten().copied()
    }
}

struct Survey<'a, const D: usize> {
    multimesh: &'a MultiMesh<D>,
    view: View,
    has_walls: bool,
    band: &'a Band,
    contacts: Contacts<'a>,
    degree: usize,
}

/// One thread's buffers.
#[derive(Default)]
struct Workspace<const D: usize> {
    intersector: Intersector<D>,
    points: Vec<QuadraturePoint<D>>,
    numbers: Vec<f64>,
}

/// A contact, whose points are in the workspace.
struct Touch<const D: usize> {
    /// Whether it has derived terms, whether it is in the view of glued forms, and whether in the exact one.
    is_glued: bool,
    is_in_view: bool,
    is_exact: bool,
    measure: Measure,
    side: usize,
    /// What turns the weights of the points into multiples of the cell's measure over its height.
    scale: f64,
    /// One height into the cell, in its reference coordinates.
    inwards: Coords<D>,
}

impl<const D: usize> Survey<'_, D> {
    fn shapes(&self) -> Vec<CellShape> {
        let mut shapes =
            self.rows(self.band.slots.len(), 1, |position, _, shape| shape[0] = self.seen(position));
        self.band.copy_from_owners(&mut shapes, 1);
        let mut exposures = self.rows(shapes.len(), 1, |position, workspace, exposure| {
            exposure[0] = self.exposure(position, &shapes[position], workspace);
        });
        self.band.merge(&mut exposures, 1, |a: Exposure, b| Exposure {
            facets: a.facets + b.facets,
            walls: a.walls + b.walls,
            exact: a.exact + b.exact,
            ..if b.merit > a.merit { b } else { a }
        });
        let bounds = self.trace_bounds();
        let of_one_facet = (self.degree * (self.degree + D - 1)) as f64;
        for (position, (shape, exposure)) in shapes.iter_mut().zip(exposures).enumerate() {
            shape.thickness = shape.fraction / exposure.exact.max(exposure.facets).max(shape.fraction);
            if shape.fraction < TINY.get() {
                // The pieces of a speck may have no measure at all.
                shape.thickness = shape.thickness.min(shape.fraction.powf(1.0 / D as f64));
            }
            shape.on_walls = exposure.walls;
            shape.on_cells = exposure.facets - exposure.walls;
            shape.whole_constant = of_one_facet * exposure.facets.max(1.0);
            shape.share_constant = match bounds.get(position) {
                Some(bound) => bound.max(of_one_facet),
                None => of_one_facet * (exposure.facets / (shape.fraction + LEAST_FRACTION)).max(1.0),
            };
            if exposure.merit[1] > 0.0 {
                shape.anchor = exposure.anchor;
            }
            if shape.fraction < TINY.get() {
                shape.centroid = shape.anchor;
            }
        }
        shapes
    }

    /// A row of `width` entries for each of the first `count` cells, which `fill` finds zeroed.
    fn rows<T: Pod + Send>(
        &self,
        count: usize,
        width: usize,
        fill: impl Fn(usize, &mut Workspace<D>, &mut [T]) + Sync,
    ) -> Vec<T> {
        let mut rows = bytemuck::zeroed_vec(count * width);
        parallel::map(rows.chunks_mut(CHUNK * width).enumerate(), |(chunk, rows)| {
            let mut workspace = Workspace::default();
            for (position, row) in (chunk * CHUNK..).zip(rows.chunks_exact_mut(width)) {
                fill(position, &mut workspace, row);
            }
        });
        rows
    }

    fn cell(&self, position: usize) -> PartCell {
        self.multimesh.active().cells[self.band.slots[position].index()]
    }

    /// The fraction, the anchor and the centroid, as far as the share tells them.
    fn seen(&self, position: usize) -> CellShape {
        let mut shape =
            CellShape { fraction: 1.0, anchor: resize([1.0 / (D + 1) as f64; D]), ..Zeroable::zeroed() };
        if let Some(share) =
            (position < self.band.cut_count).then(|| self.multimesh.share(self.cell(position))).flatten()
        {
            // Two tiny cells must still have a mean.
            shape.fraction = share.fraction.clamp(LEAST_FRACTION.powi(3), 1.0);
            let mut largest = 0.0;
            share.for_each_simplex(|simplex, fraction| {
                shape.centroid =
                    add(shape.centroid, resize(scale(simplex.centroid(), fraction / shape.fraction)));
                if fraction > largest {
                    largest = fraction;
                    shape.anchor = resize(simplex.centroid());
                }
            });
        }
        shape
    }

    /// Puts each of a cell's contacts in turn in the workspace, with points for this `degree`.
    fn for_each_touch(
        &self,
        position: usize,
        degree: Option<usize>,
        workspace: &mut Workspace<D>,
        mut visit: impl FnMut(Touch<D>, &[QuadraturePoint<D>]),
    ) {
        for Contact { measure, link, side } in self.contacts.of(position) {
            let cell = self.multimesh.active_vertices().simplex(link.slots[side]);
            let item = self.multimesh.item(measure, link);
            let normal = self.multimesh.item_normal(link, item);
            let height = cell.extent_along(normal);
            let step = scale(normal, if side == 0 { -height } else { height });
            let inwards = cell.chart().rows.map(|slope| dot(slope, step));
            workspace.points.clear();
            self.multimesh.item_points(item, degree, &mut workspace.intersector, &mut workspace.points);
            let [is_in_view, is_exact] =
                [self.view, View::Exact].map(|view| self.multimesh.has_link(view, measure, link));
            let is_glued = is_in_view && (self.has_walls || measure != Measure::Boundary);
            visit(
                Touch {
                    is_glued,
                    is_in_view,
                    is_exact,
                    measure,
                    side,
                    scale: height / cell.measure(),
                    inwards,
                },
                &workspace.points,
            );
        }
    }

    fn exposure(&self, position: usize, shape: &CellShape, workspace: &mut Workspace<D>) -> Exposure {
        let needs_anchor = shape.hides_its_points(self.multimesh);
        let mut exposure = Exposure::zeroed();
        self.for_each_touch(position, needs_anchor.then_some(1), workspace, |touch, points| {
            for point in points {
                let facets = point.weight * touch.scale / D as f64;
                exposure.exact += if touch.is_exact { facets } else { 0.0 };
                if touch.is_glued {
                    exposure.facets += facets;
                    exposure.walls += if touch.measure == Measure::Boundary { facets } else { 0.0 };
                }
                // A film may bend around a corner of its cell, and only what stays needs a chain.
                let merit = [f64::from(touch.is_in_view && facets > FILM), facets];
                if needs_anchor && touch.is_exact && merit > exposure.merit {
                    exposure.merit = merit;
                    exposure.anchor =
                        resize(add(point.reference[touch.side], scale(touch.inwards, ANCHOR_OFFSET.get())));
                }
            }
        });
        exposure
    }

    /// The trace constants of the cut cells' shares. Empty if gradients are constant, when the measures tell them.
    fn trace_bounds(&self) -> Vec<f64> {
        if self.degree == 1 {
            return Vec::new();
        }
        let grams = GramMatrices::new(D, self.degree - 1);
        let rule = 2 * (self.degree - 1);
        let mut on_facets = self.rows(self.band.cut_count, grams.size(), |position, workspace, matrix| {
            self.for_each_touch(position, Some(rule), workspace, |touch, points| {
                for point in points.iter().filter(|_| touch.is_glued) {
                    grams.add_point(matrix, resize(point.reference[touch.side]), point.weight * touch.scale);
                }
            });
        });
        self.band.merge(&mut on_facets, grams.size(), |a, b| a + b);
        let mut bounds = self.rows(self.band.cut_count, 1, |position, workspace, bound| {
            let at = self.cell(position);
            if !self.multimesh.is_own(at) {
                return;
            }
            let Workspace { points, numbers, .. } = workspace;
            points.clear();
            self.multimesh.visible_points(at, rule, points);
            let measure = self.multimesh.cell_map(at).measure();
            let weighted = points.iter().map(|point| (resize(point.reference[0]), point.weight / measure));
            bound[0] = grams.bound(&on_facets[position * grams.size()..][..grams.size()], weighted, numbers);
        });
        self.band.copy_from_owners(&mut bounds, 1);
        bounds
    }
}
