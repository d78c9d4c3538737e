//! What derived terms know of the cells that they touch. `docs/gluing.md` has the method.

mod cells;
mod jumps;
mod shapes;
mod table;
mod trace;

pub(super) use jumps::{NUDGE, jumps_between, sample_from_inside, value_from_inside};
pub(super) use shapes::{CellShape, Shapes};
pub(super) use table::{CellTable, StoredTable, TieWeights};
