//! The picture of a function: colours, edges, outlines and a colour bar.

use super::canvas::{Colour, INK, Picture, WHITE, mix};
use super::scene::scene;
use super::ticks::{step, ticks};
use super::view::View;
use super::{PictureOptions, raster};
use crate::{Function, Result};

/// About how many labels the colour bar has.
const LABELS: f64 = 6.0;

pub(super) fn draw_solution<const D: usize>(
    function: &Function<D>,
    options: &PictureOptions,
) -> Result<Picture> {
    let space = function.space();
    let field = options.field.as_ref().map_or(Ok(&space.fields()[0]), |name| space.field_named(name))?;
    let (multimesh, view, cells) = scene(space.multimesh(), options)?;
    let values = raster::sample(&multimesh, &view, &cells, |at, reference| {
        let mut all = smallvec::SmallVec::<[f64; 8]>::from_elem(0.0, space.components());
        function.value_in_cell(at, reference, &mut all);
        match all[field.first_component..][..field.components] {
            [scalar] => scalar,
            ref vector => vector.iter().fold(0.0, |length, x| x.hypot(length)),
        }
    });
    let [low, high] =
        options.range.unwrap_or_else(|| automatic_range(values.values.iter().flatten().copied()));
    let edges = (!options.without_edges).then(|| raster::edges(&multimesh, &view, &cells));
    // A light halo keeps the dark outlines visible on dark colours.
    let [outlines, halos] =
        [2.0, 4.0].map(|width| raster::outlines(&multimesh, &view, width * view.stroke(), |_| true));

    let mut picture = Picture::filled(view.size, |x, y| {
        let fill = values.at(x, y).map_or(WHITE, |value| colour_at((value - low) / (high - low)));
        let edge = edges.as_ref().map_or(0.0, |edges| edges.at(x, y));
        let colour = mix(mix(fill, edge_colour(fill), edge.into()), WHITE, 0.45 * f64::from(halos.at(x, y)));
        mix(colour, INK, outlines.at(x, y).into())
    });
    view.annotate(&mut picture);
    let name = if field.components == 1 { field.name.clone() } else { format!("|{}|", field.name) };
    draw_colour_bar(&mut picture, &view, [low, high], &name);
    Ok(picture)
}

fn colour_at(share: f64) -> Colour {
    colorous::VIRIDIS.eval_continuous(share.clamp(0.0, 1.0)).into_array()
}

/// A lighter shade of the fill. Light colours need more white for the same contrast.
fn edge_colour(fill: Colour) -> Colour {
    mix(fill, WHITE, 0.18 + 0.3 * f64::from(fill[1]) / 255.0)
}

/// The extremes, widened to a round number nearby, since no pixel lies exactly on the boundary.
fn automatic_range(values: impl Iterator<Item = f64>) -> [f64; 2] {
    let (low, high) =
        values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), x| (low.min(x), high.max(x)));
    let size = low.abs().max(high.abs());
    if high - low <= 1e-11 * size || size < 1e-290 {
        // A constant, whose rounding errors should not fill the whole scale.
        let margin = if size < 1e-290 { 1.0 } else { 0.1 * size };
        return [low - margin, high + margin];
    }
    let step = step([low, high], LABELS);
    let near = |end: f64, round: f64| if (end - round).abs() < 0.02 * (high - low) { round } else { end };
    [near(low, (low / step).floor() * step), near(high, (high / step).ceil() * step)]
}

fn draw_colour_bar(picture: &mut Picture, view: &View, [low, high]: [f64; 2], name: &str) {
    let ([left, top], height) = view.side_panel();
    let (right, bottom) = (left + view.line.round(), top + height);
    picture.paint([left, top], [right, bottom], |[_, y]| (colour_at((bottom - y) / height), 1.0));
    let room = |from: f64| view.size[0] as f64 - from - 2.0;
    picture.text(name, [left, top - 0.6 * view.line], [0.0, 1.0], view.label_height(name, room(left)));
    for (value, label) in ticks([low, high], LABELS) {
        let y = (bottom - 0.5 - (height - 1.0) * (value - low) / (high - low) + 1e-3).floor() + 0.5;
        picture.line([[right, y], [right + 0.25 * view.line, y]], view.stroke(), INK);
        let start = right + 0.5 * view.line;
        picture.text(&label, [start, y], [0.0, 0.5], view.label_height(&label, room(start)));
    }
}
