//! Pixels, and antialiased lines and text on them.

use std::ops::Range;
use std::path::Path;

use noto_sans_mono_bitmap::{FontWeight, RasterHeight, get_raster, get_raster_width};

use crate::Result;
use crate::base::parallel;
use crate::geometry::{Coords, dot, norm, scale, sub};
use crate::io::file::{with_extension, write_whole};

pub(super) type Colour = [u8; 3];

pub(super) const WHITE: Colour = [255; 3];
pub(super) const INK: Colour = [28, 30, 38];

const FONT: (FontWeight, RasterHeight) = (FontWeight::Regular, RasterHeight::Size32);

/// The width of a character, relative to the height of its line.
pub(super) const ADVANCE: f64 = get_raster_width(FONT.0, FONT.1) as f64 / FONT.1.val() as f64;

/// An image in memory, from [`Function::picture`](crate::Function::picture) or
/// [`MultiMesh::picture`](crate::MultiMesh::picture).
#[derive(Clone, PartialEq, Eq)]
pub struct Picture {
    width: usize,
    pixels: Vec<Colour>,
}

impl Picture {
    /// The width in pixels.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The height in pixels.
    pub fn height(&self) -> usize {
        self.pixels.len() / self.width
    }

    /// Red, green and blue of each pixel, row by row from the top left.
    pub fn rgb(&self) -> &[u8] {
        self.pixels.as_flattened()
    }

    /// Writes a PNG file. The extension is appended unless `path` has it.
    pub fn write_png(&self, path: impl AsRef<Path>) -> Result<()> {
        self.encode(&with_extension(path.as_ref(), "png"))
    }

    fn encode(&self, path: &Path) -> Result<()> {
        write_whole(path, &|out| {
            let mut encoder = png::Encoder::new(out, self.width as u32, self.height() as u32);
            encoder.set_color(png::ColorType::Rgb);
            let mut writer = encoder.write_header()?;
            writer.write_image_data(self.rgb())?;
            Ok(writer.finish()?)
        })
    }

    pub(super) fn filled(
        [width, height]: [usize; 2],
        colour: impl Fn(usize, usize) -> Colour + Sync,
    ) -> Self {
        let rows = parallel::map(0..height, |y| (0..width).map(|x| colour(x, y)).collect::<Vec<_>>());
        Self { width, pixels: rows.concat() }
    }

    /// Paints the pixels whose centres lie in a box, each with the colour and opacity for its centre.
    pub(super) fn paint(
        &mut self,
        low: Coords<2>,
        high: Coords<2>,
        brush: impl Fn(Coords<2>) -> (Colour, f64),
    ) {
        for y in centres_between(low[1], high[1], self.height()) {
            for x in centres_between(low[0], high[0], self.width) {
                let ((colour, opacity), pixel) = (brush(centre(x, y)), &mut self.pixels[y * self.width + x]);
                *pixel = mix(*pixel, colour, opacity);
            }
        }
    }

    pub(super) fn line(&mut self, ends: [Coords<2>; 2], width: f64, colour: Colour) {
        let (low, high) = reach_of_line(ends, width);
        self.paint(low, high, |point| (colour, coverage(distance_to_segment(point, ends), width)));
    }

    /// Writes one line of text. `anchor` places `at` in its box: `[0, 0]` is the top left, `[1, 1]` the bottom right.
    pub(super) fn text(&mut self, text: &str, at: Coords<2>, anchor: Coords<2>, height: f64) {
        let (advance, zoom) = (ADVANCE * height, FONT.1.val() as f64 / height);
        let (left, top) =
            (at[0] - anchor[0] * advance * text.chars().count() as f64, at[1] - anchor[1] * height);
        for (k, character) in text.chars().enumerate() {
            let Some(glyph) = [character, '?'].into_iter().find_map(|c| get_raster(c, FONT.0, FONT.1)) else {
                continue;
            };
            let corner = [left + k as f64 * advance, top.round()];
            // A pixel takes the mean of the glyph over a box around its centre.
            let opacity = |point: Coords<2>| {
                let [x, y] = scale(sub(point, corner), zoom);
                let width = zoom.max(1.0);
                let rows = box_weights(y, width, glyph.height()).map(|(row, weight)| {
                    let columns = box_weights(x, width, glyph.width());
                    weight
                        * columns
                            .map(|(column, weight)| {
                                weight * f64::from(glyph.pixels()[row * glyph.width() + column])
                            })
                            .sum::<f64>()
                });
                rows.sum::<f64>() / 255.0
            };
            let (low, high) = ([corner[0] - 1.0, corner[1]], [corner[0] + advance + 1.0, corner[1] + height]);
            self.paint(low, high, |point| (INK, opacity(point)));
        }
    }
}

impl std::fmt::Debug for Picture {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Picture")
            .field("width", &self.width)
            .field("height", &self.height())
            .finish_non_exhaustive()
    }
}

/// The pixels that an interval overlaps, each with its share of the interval.
fn box_weights(middle: f64, width: f64, count: usize) -> impl Iterator<Item = (usize, f64)> {
    let (low, high) = (middle - width / 2.0, middle + width / 2.0);
    let share = move |k: usize| (high.min(k as f64 + 1.0) - low.max(k as f64)).max(0.0) / width;
    centres_between(low - 0.5, high + 0.5, count).map(move |k| (k, share(k)))
}

pub(super) fn centre(x: usize, y: usize) -> Coords<2> {
    [x as f64 + 0.5, y as f64 + 0.5]
}

/// Those of `count` pixels whose centres lie in a closed interval.
pub(super) fn centres_between(low: f64, high: f64, count: usize) -> Range<usize> {
    let end = ((high + 0.5).floor() as usize).min(count);
    ((low - 0.5).ceil() as usize).min(end)..end
}

/// How much of a pixel a line of `width` covers, from the distance between their middles.
pub(super) fn coverage(distance: f64, width: f64) -> f64 {
    (0.5 + width / 2.0 - distance).clamp(0.0, width.min(1.0))
}

/// A box around the centres of the pixels that a line touches.
pub(super) fn reach_of_line([a, b]: [Coords<2>; 2], width: f64) -> (Coords<2>, Coords<2>) {
    let margin = 0.5 + width / 2.0;
    ([0, 1].map(|k| a[k].min(b[k]) - margin), [0, 1].map(|k| a[k].max(b[k]) + margin))
}

pub(super) fn distance_to_segment(point: Coords<2>, [a, b]: [Coords<2>; 2]) -> f64 {
    let (offset, along) = (sub(point, a), sub(b, a));
    let share = dot(offset, along) / dot(along, along).max(f64::MIN_POSITIVE);
    norm(sub(offset, scale(along, share.clamp(0.0, 1.0))))
}

pub(super) fn mix(below: Colour, above: Colour, opacity: f64) -> Colour {
    [0, 1, 2].map(|k| (f64::from(below[k]) * (1.0 - opacity) + f64::from(above[k]) * opacity + 0.5) as u8)
}
