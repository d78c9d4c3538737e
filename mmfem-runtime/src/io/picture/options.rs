//! What a picture shows, and how large it is.

use nalgebra::{Point2, Point3, Vector3};

use crate::{Coordinates, Error, Result};

const SIDES: std::ops::RangeInclusive<usize> = 200..=8192;

/// The settings of a picture. Start from `default()` and chain the setters.
///
/// For the frames of an animation, fix the [`view`](Self::view) and the [`range`](Self::range).
#[derive(Debug, Clone, Default, PartialEq)]
pub struct PictureOptions {
    pub(super) size: Option<[usize; 2]>,
    pub(super) view: Option<[[f64; 2]; 2]>,
    pub(super) range: Option<[f64; 2]>,
    pub(super) field: Option<String>,
    pub(super) slice: Option<(Point3<f64>, Vector3<f64>)>,
    pub(super) title: Option<String>,
    pub(super) without_edges: bool,
}

impl PictureOptions {
    /// The size in pixels, from 200 to 8192 each way. By default it is 1200 wide, and as high as the view needs.
    #[must_use]
    pub fn size(self, width: usize, height: usize) -> Self {
        Self { size: Some([width, height]), ..self }
    }

    /// The lower left and upper right corner of what is shown; by default all parts. In 3D they are
    /// in the coordinates that the axes of the slice show.
    #[must_use]
    pub fn view(self, low: impl Coordinates<Point2<f64>>, high: impl Coordinates<Point2<f64>>) -> Self {
        Self { view: Some([low.into().into(), high.into().into()]), ..self }
    }

    /// The values at the ends of the colour bar; by default the extremes in view.
    #[must_use]
    pub fn range(self, low: f64, high: f64) -> Self {
        Self { range: Some([low, high]), ..self }
    }

    /// The field of a mixed function to show; by default the first.
    #[must_use]
    pub fn field(self, name: impl Into<String>) -> Self {
        Self { field: Some(name.into()), ..self }
    }

    /// The plane that is shown in 3D; by default the one of constant z through the middle.
    #[must_use]
    pub fn slice(
        self,
        through: impl Coordinates<Point3<f64>>,
        normal: impl Coordinates<Vector3<f64>>,
    ) -> Self {
        Self { slice: Some((through.into(), normal.into())), ..self }
    }

    /// A line of text above the picture. The font has the Latin-1 characters.
    #[must_use]
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: Some(title.into()), ..self }
    }

    /// Whether to draw the cells' edges, as by default. They fade out where cells are only a few pixels wide.
    #[must_use]
    pub fn edges(self, draw: bool) -> Self {
        Self { without_edges: !draw, ..self }
    }

    pub(super) fn check(&self, dimension: usize) -> Result<()> {
        let rises = |low: f64, high: f64| high - low > 0.0 && (high - low).is_normal();
        let fault = if let Some(size) = self.size.filter(|size| !size.iter().all(|side| SIDES.contains(side)))
        {
            format!("size must be from {} to {} pixels each way, not {size:?}", SIDES.start(), SIDES.end())
        } else if let Some([low, high]) =
            self.view.filter(|[low, high]| !(0..2).all(|k| rises(low[k], high[k])))
        {
            format!("view must be finite and rise along both axes, but is from {low:?} to {high:?}")
        } else if let Some([low, high]) = self.range.filter(|&[low, high]| !rises(low, high)) {
            format!("range must be finite and rise, but is from {low} to {high}")
        } else if self.slice.is_some() && dimension == 2 {
            "slice is for 3D, and the multimesh is 2D".to_owned()
        } else if self
            .slice
            .is_some_and(|(point, normal)| !normal.norm().is_normal() || !point.coords.norm().is_finite())
        {
            "slice needs a finite point, and a finite normal that is not zero".to_owned()
        } else {
            return Ok(());
        };
        Err(Error::invalid(format!("a picture's {fault}")))
    }
}
