//! What gluing decides at run time, from the geometry and the coefficients of the unknown: the numbers that the derived
//! terms read of each cell, and the ghost penalty. `docs/gluing.md` has the method.

mod aggregation;
mod band;
mod cell_shape;
mod collocation;
mod constants;
mod context;
mod covers;
mod diagnosis;
mod extensions;
mod ghost_penalty;
mod jumps;
mod materials;
mod nodes;
mod projection;
mod scales;
mod shapes;
mod signs;
mod sources;
mod stabilise;
mod states;
mod table;
mod thin;
mod trace;

pub(crate) use cell_shape::CellShape;
pub(crate) use diagnosis::{warn_of_cut_wall, warn_of_split_at_contrast, warn_of_stored_flux};
pub(crate) use ghost_penalty::GhostPenalty;
pub(crate) use jumps::{NUDGE, sample_from_inside, value_from_inside};
pub(crate) use shapes::Shapes;
pub(crate) use signs::set_signs;
pub(crate) use sources::{Share, shares_at, warn_of_undivided_source};
pub(crate) use stabilise::{Purpose, stabilise};
pub(crate) use states::is_glued;
pub(crate) use table::{CellTable, StoredTable};
