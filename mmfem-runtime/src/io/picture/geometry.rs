//! The picture of a multimesh: uncut and cut cells, overlaps and interfaces, coloured by part.

use super::canvas::{Colour, INK, Picture, WHITE, centre, coverage, mix};
use super::scene::scene;
use super::view::View;
use super::{PictureOptions, raster};
use crate::geometry::Coords;
use crate::{CellStatus, MultiMesh, PartId, Result};

const BOUNDARY: Colour = [120, 122, 130];

/// How much of its part's colour an uncut cell and the share of a cut cell get.
const UNCUT: f64 = 0.2;
const CUT: f64 = 0.6;

pub(super) fn draw_geometry<const D: usize>(
    multimesh: &MultiMesh<D>,
    options: &PictureOptions,
) -> Result<Picture> {
    let (multimesh, view, cells) = scene(multimesh, options)?;
    let overlapped = raster::overlapped_cells(&multimesh, &view, &cells);
    let edges = (!options.without_edges)
        .then(|| [&cells, &overlapped].map(|cells| raster::edges(&multimesh, &view, cells)));
    let interfaces = raster::outlines(&multimesh, &view, 2.0 * view.stroke(), |piece| piece.is_interface());
    let boundary = raster::outlines(&multimesh, &view, 2.0 * view.stroke(), |piece| !piece.is_interface());

    let mut picture = Picture::filled(view.size, |x, y| {
        let [edge, edge_below] =
            edges.as_ref().map_or([0.0; 2], |edges| edges.each_ref().map(|edges| edges.at(x, y).into()));
        let mut colour = WHITE;
        if let Some(at) = cells.at(x, y) {
            let is_cut = multimesh.statuses(at.part)[at.cell.index()] == CellStatus::Cut;
            colour = mix(WHITE, colour_of(at.part), if is_cut { CUT } else { UNCUT });
            if let Some(lower) = overlapped.at(x, y) {
                colour = mix(colour, colour_of(lower.part), hatching(&view, centre(x, y)).max(edge_below));
            }
            colour = mix(colour, mix(colour_of(at.part), INK, 0.25), 0.8 * edge);
        }
        mix(mix(colour, BOUNDARY, boundary.at(x, y).into()), INK, interfaces.at(x, y).into())
    });
    view.annotate(&mut picture);
    draw_legend(&mut picture, &view, multimesh.parts().len());
    Ok(picture)
}

fn colour_of(part: PartId) -> Colour {
    // The last colour of the scheme is a grey, which the legend uses for any part.
    colorous::TABLEAU10[part.index() % 9].into_array()
}

fn hatching(view: &View, [x, y]: Coords<2>) -> f64 {
    let period = (5.0 * view.stroke()).round();
    let distance = ((x + y).rem_euclid(period) - (period / 2.0).floor()).abs() / 2f64.sqrt();
    0.7 * coverage(distance, view.stroke())
}

fn draw_legend(picture: &mut Picture, view: &View, parts: usize) {
    let ([left, mut top], height) = view.side_panel();
    let (side, pitch) = ((0.8 * view.line).round(), (1.2 * view.line).round());
    let mut entry = |label: &str, brush: &dyn Fn(Coords<2>, f64) -> (Colour, f64)| {
        let middle = top + side / 2.0;
        picture
            .paint([left, top], [left + side, top + side], |point| brush(point, (point[1] - middle).abs()));
        picture.text(
            label,
            [left + 1.5 * side, middle],
            [0.0, 0.5],
            view.label_height(label, 4.8 * view.line),
        );
        top += pitch;
    };
    entry("uncut", &|_, _| (BOUNDARY, UNCUT));
    entry("cut", &|_, _| (BOUNDARY, CUT));
    entry("overlap", &|point, _| (INK, hatching(view, point)));
    entry("interface", &|_, off_middle| (INK, coverage(off_middle, 2.0 * view.stroke())));
    entry("boundary", &|_, off_middle| (BOUNDARY, coverage(off_middle, 2.0 * view.stroke())));
    entry("", &|_, _| (WHITE, 0.0));
    let rows = ((height / pitch) as usize).saturating_sub(6);
    for part in 0..parts.min(rows) {
        if part + 1 == rows && parts > rows {
            entry("...", &|_, _| (WHITE, 0.0));
        } else {
            entry(&format!("part {part}"), &|_, _| (colour_of(part.into()), 1.0));
        }
    }
}
