//! Curved cells and voids. With `--nocapture`, the tests print the figures of the manual.

mod convergence;
mod curved;
mod placements;
mod voids;
