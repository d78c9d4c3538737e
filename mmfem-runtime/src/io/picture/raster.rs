//! Finds the cell at each pixel, and how much of each pixel the parts' outlines cover.
//!
//! A slice needs no geometry of its own: barycentric coordinates are affine in the pixel's position,
//! for a tetrahedron as for a triangle, and the pixel is inside where none is negative.

use std::ops::Range;

use super::canvas::{centre, centres_between, coverage, distance_to_segment, reach_of_line};
use super::flatten::flatten;
use super::view::View;
use crate::base::index::PartCell;
use crate::base::parallel;
use crate::cut::FacetPiece;
use crate::geometry::{Affine, Bounds, Chart, Coords, Simplex, add, combine, norm, resize, scale, sub};
use crate::{CellStatus, MultiMesh};

/// Neighbours overlap by this many pixels, so that rounding leaves no gap between them.
const OVERLAP: f64 = 1e-5;

/// The same for the pieces of curved cells, which each miss the curve by a little.
const CURVED_OVERLAP: f64 = 0.25;

/// Edges fade in while a cell's diameter grows through this range, in widths of a line.
const FADE: Range<f64> = 6.0..16.0;

/// One value for each pixel of a picture.
pub(super) struct Layer<T> {
    width: usize,
    pub values: Vec<T>,
}

impl<T: Copy + Default> Layer<T> {
    fn new(view: &View) -> Self {
        Self { width: view.size[0], values: vec![T::default(); view.size[0] * view.size[1]] }
    }

    pub(super) fn at(&self, x: usize, y: usize) -> T {
        self.values[y * self.width + x]
    }

    /// Sets the pixels of the plot inside a projected simplex.
    fn fill<const D: usize>(&mut self, view: &View, simplex: &Simplex<D>, value: T) {
        self.fill_wider(view, simplex, OVERLAP, value);
    }

    /// The same, with so many pixels more all around.
    fn fill_wider<const D: usize>(&mut self, view: &View, simplex: &Simplex<D>, margin: f64, value: T) {
        let bounds = simplex.bounds();
        let rows = pixels_along(view, 1, bounds.low[1] - margin, bounds.high[1] + margin);
        if rows.is_empty() || (D == 3 && bounds.low[D - 1] * bounds.high[D - 1] > 0.0) {
            return;
        }
        let coordinates = barycentric_on_screen(simplex);
        if !coordinates.iter().all(|coordinate| coordinate.offset.is_finite()) {
            return;
        }
        for y in rows {
            let (mut low, mut high) = (bounds.low[0] - margin, bounds.high[0] + margin);
            for coordinate in &coordinates[..=D] {
                let at_left = coordinate.at([0.0, y as f64 + 0.5]) + margin * norm(coordinate.slope);
                match coordinate.slope[0] {
                    slope if slope > 0.0 => low = low.max(-at_left / slope),
                    slope if slope < 0.0 => high = high.min(-at_left / slope),
                    _ if at_left < 0.0 => high = f64::NEG_INFINITY,
                    _ => {}
                }
            }
            self.values[y * self.width..][pixels_along(view, 0, low, high)].fill(value);
        }
    }
}

/// The pixels of the plot between two positions on an axis.
fn pixels_along(view: &View, axis: usize, low: f64, high: f64) -> Range<usize> {
    centres_between(low.max(view.plot.low[axis]), high.min(view.plot.high[axis]), view.size[axis])
}

/// The barycentric coordinates of a projected simplex, as functions of a pixel's position.
fn barycentric_on_screen<const D: usize>(simplex: &Simplex<D>) -> [Affine<2>; 4] {
    let chart = simplex.chart();
    let at_origin = chart.reference([0.0; D]);
    let first = scale(chart.rows.into_iter().fold([0.0; D], add), -1.0);
    [0, 1, 2, 3].map(|corner: usize| corner.min(D)).map(|corner| Affine {
        offset: Chart::barycentric(at_origin, corner),
        slope: resize(if corner == 0 { first } else { chart.rows[corner - 1] }),
    })
}

/// The cell that is visible at each pixel. The multimesh must have no pieces to subtract.
pub(super) fn visible_cells<const D: usize>(
    multimesh: &MultiMesh<D>,
    view: &View,
) -> Layer<Option<PartCell>> {
    let mut layer = Layer::new(view);
    for part in multimesh.part_ids() {
        let draw = |cell| {
            let at = PartCell { part, cell };
            let simplex = view.project_simplex(&multimesh.simplex(at));
            if let Some(share) = multimesh.share(at) {
                share.for_each_simplex(|piece, _| {
                    layer.fill(view, &Simplex::from_fn(|k| simplex.point_at(piece.0[k])), Some(at));
                });
            } else if multimesh.statuses(part)[cell.index()] == CellStatus::Uncut {
                let map = multimesh.cell_map(at);
                let margin = if map.is_curved() { CURVED_OVERLAP } else { OVERLAP };
                let mut fill = |piece: &Simplex<D>| layer.fill_wider(view, piece, margin, Some(at));
                if map.is_curved() {
                    flatten(&map, Simplex::reference().corners(), &|point| view.project(point), &mut fill);
                } else {
                    fill(&simplex);
                }
            }
        };
        let mesh = multimesh.mesh(part);
        mesh.for_each_near(|bounds| view.may_show(&bounds.padded(mesh.sag())), draw);
    }
    layer
}

/// At each pixel, the highest of the cut cells that lie under the `visible` one.
pub(super) fn overlapped_cells<const D: usize>(
    multimesh: &MultiMesh<D>,
    view: &View,
    visible: &Layer<Option<PartCell>>,
) -> Layer<Option<PartCell>> {
    let (mut layer, mut cut) = (Layer::new(view), Layer::new(view));
    for part in multimesh.part_ids().filter(|&part| multimesh.cut_cells(part).next().is_some()) {
        for at in multimesh.cut_cells(part) {
            cut.fill(view, &view.project_simplex(&multimesh.simplex(at)), Some(at));
        }
        for ((lower, cut), upper) in layer.values.iter_mut().zip(&mut cut.values).zip(&visible.values) {
            *lower = cut.take().filter(|_| upper.is_some_and(|upper| upper.part > part)).or(*lower);
        }
    }
    layer
}

/// How much of each pixel the edges of its cell cover. Each cell draws its own half of an edge.
pub(super) fn edges<const D: usize>(
    multimesh: &MultiMesh<D>,
    view: &View,
    cells: &Layer<Option<PartCell>>,
) -> Layer<f32> {
    let mut layer = Layer::new(view);
    for_each_run(cells, &mut layer.values, |at, first, out| {
        let simplex = view.project_simplex(&multimesh.simplex(at));
        let strength =
            (simplex.squared_diameter().sqrt() / view.stroke() - FADE.start) / (FADE.end - FADE.start);
        let heights = barycentric_on_screen(&simplex).map(|coordinate| 1.0 / norm(coordinate.slope));
        let chart = simplex.chart();
        for (k, out) in out.iter_mut().enumerate() {
            let reference = reference_at(multimesh, at, &chart, add(first, [k as f64, 0.0]));
            let distances =
                (0..=D).map(|corner| Chart::barycentric(reference, corner).abs() * heights[corner]);
            *out = (strength.clamp(0.0, 1.0)
                * coverage(distances.fold(f64::INFINITY, f64::min), view.stroke())) as f32;
        }
    });
    layer
}

/// The value of `sample` at each pixel that has a cell, from the reference coordinates there.
pub(super) fn sample<const D: usize>(
    multimesh: &MultiMesh<D>,
    view: &View,
    cells: &Layer<Option<PartCell>>,
    sample: impl Fn(PartCell, Coords<D>) -> f64 + Sync,
) -> Layer<Option<f64>> {
    let mut layer = Layer::new(view);
    for_each_run(cells, &mut layer.values, |at, first, out| {
        let chart = view.project_simplex(&multimesh.simplex(at)).chart();
        for (k, out) in out.iter_mut().enumerate() {
            *out = Some(sample(at, reference_at(multimesh, at, &chart, add(first, [k as f64, 0.0]))));
        }
    });
    layer
}

/// The reference coordinates of a pixel in a cell, whose projected simplex has this `chart`.
#[inline]
fn reference_at<const D: usize>(
    multimesh: &MultiMesh<D>,
    at: PartCell,
    chart: &Chart<D>,
    pixel: Coords<2>,
) -> Coords<D> {
    let straight = chart.reference(resize(pixel));
    if multimesh.bend(at).is_empty() {
        return straight;
    }
    multimesh.cell_map(at).reference(multimesh.simplex(at).point_at(straight))
}

/// Visits each run of pixels in one row and one cell, with its first centre and its part of `out`.
fn for_each_run<T: Send>(
    cells: &Layer<Option<PartCell>>,
    out: &mut [T],
    visit: impl Fn(PartCell, Coords<2>, &mut [T]) + Sync,
) {
    parallel::map(
        cells.values.chunks(cells.width).zip(out.chunks_mut(cells.width)).enumerate(),
        |(y, (row, out))| {
            let mut x = 0;
            for run in row.chunk_by(|a, b| a == b) {
                if let Some(at) = run[0] {
                    visit(at, centre(x, y), &mut out[x..][..run.len()]);
                }
                x += run.len();
            }
        },
    );
}

/// How much of each pixel the `chosen` pieces of interface and boundary cover, as lines of `width`.
pub(super) fn outlines<const D: usize>(
    multimesh: &MultiMesh<D>,
    view: &View,
    width: f64,
    chosen: impl Fn(&FacetPiece<D>) -> bool,
) -> Layer<f32> {
    let mut layer = Layer::<f32>::new(view);
    let frame = view.plot.padded(0.5 + width / 2.0);
    let mut draw = |corners: &[Coords<D>]| {
        let Some(ends) =
            trace(corners).filter(|&ends| Bounds::around(ends).touches(&view.plot.padded(OVERLAP)))
        else {
            return;
        };
        let (low, high) = reach_of_line(ends, width);
        let [columns, rows] = [0, 1]
            .map(|k| centres_between(low[k].max(frame.low[k]), high[k].min(frame.high[k]), view.size[k]));
        for (x, y) in rows.flat_map(|y| columns.clone().map(move |x| (x, y))) {
            let covered = &mut layer.values[y * layer.width + x];
            *covered = covered.max(coverage(distance_to_segment(centre(x, y), ends), width) as f32);
        }
    };
    for piece in
        multimesh.part_ids().flat_map(|part| multimesh.facet_pieces(part)).filter(|piece| chosen(piece))
    {
        let map = multimesh.cell_map(piece.cells()[0]);
        if map.is_curved() && piece.beyond.is_none() {
            let facet = Simplex::reference().facet(piece.facet.opposite());
            for (corners, _) in piece.simplices() {
                let corners = corners.map(|weights| combine(&weights, &facet));
                flatten(&map, &corners, &|point| view.project(point), &mut |flat| draw(&flat.0[..D]));
            }
        } else {
            let facet =
                multimesh.mesh(piece.part).facet_corners(piece.facet).map(|corner| view.project(corner));
            draw(&piece.corners.iter().map(|weights| combine(weights, &facet)).collect::<Vec<_>>());
        }
    }
    layer
}

/// A projected segment itself, or where a projected convex polygon crosses the slice.
fn trace<const D: usize>(corners: &[Coords<D>]) -> Option<[Coords<2>; 2]> {
    if D == 2 {
        return Some([resize(corners[0]), resize(corners[1])]);
    }
    let sides = corners.iter().zip(corners.iter().cycle().skip(1));
    let crossing = |(&a, &b): (&Coords<D>, &Coords<D>)| {
        let (from, to) = (a[D - 1], b[D - 1]);
        ((from < 0.0) != (to < 0.0)).then(|| resize(add(a, scale(sub(b, a), from / (from - to)))))
    };
    let mut crossings = sides.filter_map(crossing);
    Some([crossings.next()?, crossings.last()?])
}
