//! The layout of a picture, and the map from space to its pixels.

use nalgebra::Vector3;

use super::PictureOptions;
use super::canvas::{ADVANCE, INK, Picture};
use super::ticks::ticks;
use crate::geometry::{Bounds, Coords, Simplex, resize};

const DEFAULT_WIDTH: f64 = 1200.0;

/// The room to the left, top, right and bottom of the plot, in lines of text.
const MARGINS: [f64; 4] = [4.0, 2.2, 7.6, 2.8];

/// How far a slice is moved towards the middle, in pixels, so that it does not run along facets.
const NUDGE: f64 = 1e-3;

pub(super) struct View {
    pub size: [usize; 2],
    /// The height of a line of text, in pixels. All other sizes follow it.
    pub line: f64,
    /// The plot's top left and bottom right corner, in pixels.
    pub plot: Bounds<2>,
    /// The directions to the right, up, and out of the picture.
    axes: [Vector3<f64>; 3],
    /// The coordinates along the first two axes that the plot shows, and that of the slice along the third.
    shown: Bounds<2>,
    depth: f64,
    pixels_per_unit: f64,
    title: String,
}

impl View {
    /// `bounds` is a box around all parts.
    pub(super) fn new(bounds: Bounds<3>, dimension: usize, options: &PictureOptions) -> Self {
        let axes = axes_across(options.slice.map_or(Vector3::z(), |(_, normal)| normal.normalize()));
        let [x, y, z] = axes.map(|axis| extent_along(&bounds, axis));
        let [low, high] = options.view.unwrap_or([[x[0], y[0]], [x[1], y[1]]]);
        let extent = [high[0] - low[0], high[1] - low[1]];

        let [left, top, right, bottom] = MARGINS;
        let (width, line) = match options.size {
            Some([width, height]) => (width as f64, line_height(width as f64, height as f64)),
            None => (DEFAULT_WIDTH, line_height(DEFAULT_WIDTH, f64::INFINITY)),
        };
        let room_across = width - (left + right) * line;
        let fitting = room_across * (extent[1] / extent[0]).clamp(0.3, 1.2) + (top + bottom) * line;
        let height = options.size.map_or(fitting.round(), |size| size[1] as f64);
        let room = [room_across, height - (top + bottom) * line];
        let pixels_per_unit = (room[0] / extent[0]).min(room[1] / extent[1]);
        let corner = |side: f64| {
            [0, 1].map(|k| [left, top][k] * line + (room[k] + side * pixels_per_unit * extent[k]) / 2.0)
        };

        let middle = (z[0] + z[1]) / 2.0;
        let depth = options.slice.map_or(middle, |(point, _)| point.coords.dot(&axes[2]));
        let title = options.title.iter().cloned().chain((dimension == 3).then(|| plane_name(axes[2], depth)));
        Self {
            size: [width as usize, height as usize],
            line,
            plot: Bounds { low: corner(-1.0), high: corner(1.0) },
            axes,
            shown: Bounds { low, high },
            depth: depth + NUDGE.copysign(middle - depth) / pixels_per_unit,
            pixels_per_unit,
            title: title.collect::<Vec<_>>().join(", "),
        }
    }

    /// A point's place in the picture, and in 3D its distance from the slice, all in pixels.
    #[inline]
    pub(super) fn project<const D: usize>(&self, point: Coords<D>) -> Coords<D> {
        let point = Vector3::from(resize::<D, 3>(point));
        resize(self.to_pixels(self.axes.map(|axis| axis.dot(&point))))
    }

    #[inline]
    pub(super) fn project_simplex<const D: usize>(&self, simplex: &Simplex<D>) -> Simplex<D> {
        Simplex::from_fn(|k| self.project(simplex.0[k]))
    }

    #[inline]
    fn to_pixels(&self, [x, y, z]: Coords<3>) -> Coords<3> {
        [
            self.plot.low[0] + (x - self.shown.low[0]) * self.pixels_per_unit,
            self.plot.low[1] + (self.shown.high[1] - y) * self.pixels_per_unit,
            (z - self.depth) * self.pixels_per_unit,
        ]
    }

    /// Whether something inside `bounds` may be in the picture.
    pub(super) fn may_show<const D: usize>(&self, bounds: &Bounds<D>) -> bool {
        let bounds = Bounds { low: resize(bounds.low), high: resize(bounds.high) };
        let [x, y, z] = self.axes.map(|axis| extent_along(&bounds, axis));
        let in_slice = D == 2 || (z[0] <= self.depth && self.depth <= z[1]);
        in_slice && self.shown.touches(&Bounds { low: [x[0], y[0]], high: [x[1], y[1]] })
    }

    /// The width of a thin line, in pixels.
    pub(super) fn stroke(&self) -> f64 {
        (self.line / 24.0).max(0.7)
    }

    /// The top left corner of the room for a colour bar or legend, and its height.
    pub(super) fn side_panel(&self) -> (Coords<2>, f64) {
        let height = (self.plot.high[1] - self.plot.low[1]).max(9.0 * self.line);
        let top = (self.plot.low[1] + self.plot.high[1] - height) / 2.0;
        ([(self.plot.high[0] + 1.2 * self.line).round(), top.round()], height.round())
    }

    /// Draws the title, and the axes a little outside the plot.
    pub(super) fn annotate(&self, picture: &mut Picture) {
        let (Bounds { low: [left, top], high: [right, bottom] }, line) = (self.plot, self.line);
        picture.text(&self.title, [(left + right) / 2.0, top - 0.6 * line], [0.5, 1.0], line);
        let mut rule = |from, to| picture.line([from, to], self.stroke(), INK);
        let snap = |pixel: f64| pixel.floor() + 0.5;
        let (x_axis, y_axis, tick) = (snap(bottom + 0.5 * line), snap(left - 0.5 * line), 0.25 * line);
        rule([left, x_axis], [right, x_axis]);
        rule([y_axis, top], [y_axis, bottom]);
        let mut labels = Vec::new();
        for (value, label) in ticks([self.shown.low[0], self.shown.high[0]], (right - left) / (6.0 * line)) {
            let x = snap(self.to_pixels([value, 0.0, 0.0])[0]);
            rule([x, x_axis], [x, x_axis + tick]);
            labels.push((label, [x, x_axis + 1.5 * tick], [0.5, 0.0], 6.0 * line));
        }
        for (value, label) in ticks([self.shown.low[1], self.shown.high[1]], (bottom - top) / (6.0 * line)) {
            let y = snap(self.to_pixels([0.0, value, 0.0])[1]);
            rule([y_axis - tick, y], [y_axis, y]);
            labels.push((label, [y_axis - 2.0 * tick, y], [1.0, 0.5], y_axis - 2.0 * tick));
        }
        for (label, at, anchor, room) in labels {
            picture.text(&label, at, anchor, self.label_height(&label, room));
        }
    }

    /// The height of small text, reduced if the label would not fit in `room` pixels.
    pub(super) fn label_height(&self, label: &str, room: f64) -> f64 {
        (0.85 * self.line).max(10.0).min(room / (ADVANCE * label.chars().count() as f64)).max(4.0)
    }
}

/// Text takes a larger share of a small picture, so that it stays legible.
fn line_height(width: f64, height: f64) -> f64 {
    (width / 34.0).min(18.0).max(width / 50.0).min(height / 18.0).max(10.0)
}

/// Right, up and out, for a plane. Up is towards z unless the plane is level, and coordinates rise to the right.
fn axes_across(normal: Vector3<f64>) -> [Vector3<f64>; 3] {
    let forwards = |axis: Vector3<f64>| axis * axis[axis.iamax()].signum();
    let towards = if normal.z.abs() > 0.999 { Vector3::y() } else { Vector3::z() };
    let up = (towards - normal * normal.dot(&towards)).normalize();
    [forwards(up.cross(&normal)), up, forwards(normal)]
}

fn extent_along(bounds: &Bounds<3>, axis: Vector3<f64>) -> [f64; 2] {
    let ends = |k: usize| [axis[k] * bounds.low[k], axis[k] * bounds.high[k]];
    (0..3).map(ends).fold([0.0; 2], |[low, high], [a, b]| [low + a.min(b), high + a.max(b)])
}

/// The plane's equation, such as "z = 0.5".
fn plane_name(normal: Vector3<f64>, depth: f64) -> String {
    let term = |(name, &factor): (&str, &f64)| match factor {
        _ if factor.abs() < 0.005 => None,
        1.0 => Some(name.to_owned()),
        _ => Some(format!("{factor:.2}{name}")),
    };
    let terms: Vec<String> = ["x", "y", "z"].into_iter().zip(&normal).filter_map(term).collect();
    format!("{} = {:?}", terms.join(" + ").replace("+ -", "- "), (depth + 0.0) as f32)
}
