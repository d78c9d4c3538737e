//! Writes the run as a ParaView time series, an animation and one picture.

use std::path::PathBuf;

use mmfem::prelude::*;
use mmfem::{PictureOptions, TimeSeries};

use crate::animation::Animation;
use crate::support::Outcome;
use crate::{TIME_STEP, WALL};

/// The letters cross the box in twenty steps, so the animation shows every step, and stops after this many.
const FRAMES: u32 = 250;
/// The time series has one step in this many, which keeps it under 100 MB.
const STRIDE: u32 = 4;
/// The step that the paper shows.
const PICTURED_STEP: u32 = 46;
const SIZE: [u16; 2] = [520, 440];

pub(crate) struct Recording {
    folder: PathBuf,
    series: TimeSeries,
    animation: Animation,
}

impl Recording {
    pub(crate) fn new(folder: PathBuf) -> Outcome<Self> {
        let animation = Animation::new(&folder.join("charged_bodies.gif"), SIZE, 8)?;
        Ok(Self {
            series: TimeSeries::new(folder.join("charged_bodies").join("charged_bodies"))?,
            folder,
            animation,
        })
    }

    pub(crate) fn add(&mut self, step: u32, [phi, e]: &[Function<2>; 2]) -> Outcome<()> {
        let time = TIME_STEP * f64::from(step);
        let view = |name| {
            PictureOptions::default().view([-WALL; 2], [WALL; 2]).title(format!("{name} at t = {time:.1}"))
        };
        if step.is_multiple_of(STRIDE) {
            self.series.write_named(time, [("potential", phi), ("field", e)])?;
        }
        if step < FRAMES {
            self.animation.add(e, view("Field").range(0.0, 2.5).edges(false))?;
        }
        if step == PICTURED_STEP {
            phi.picture(&view("Potential"))?.write_png(self.folder.join("charged_bodies-potential"))?;
            e.picture(&view("Field"))?.write_png(self.folder.join("charged_bodies-field"))?;
        }
        Ok(())
    }
}
