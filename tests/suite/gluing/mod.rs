//! The terms that `glued` derives. With `--nocapture`, the tests print the figures of the manual.

mod accuracy;
mod equations;
pub(crate) mod forms;
mod language;
mod laws;
mod limits;
mod materials;
mod placements;
mod stepping;
