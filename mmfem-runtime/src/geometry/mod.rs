//! Points, boxes, planes and simplices in two and three dimensions.

mod bounds;
mod cell_map;
mod coordinates;
mod curve;
mod modes;
mod plane;
mod simplex;
mod vector;

pub(crate) use bounds::{Bounds, BoxIndex};
pub(crate) use cell_map::{CellMap, place_points, simplex_of_lane};
pub use coordinates::Coordinates;
pub(crate) use curve::Curve;
pub(crate) use modes::{Corners, Mode, fit_modes, mode_count, modes};
pub(crate) use plane::Plane;
pub(crate) use simplex::{Affine, Chart, Simplex};
pub(crate) use vector::*;
