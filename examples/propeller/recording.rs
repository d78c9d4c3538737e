//! Writes the run as a ParaView time series, an animation and a picture of its end.

use std::path::PathBuf;

use mmfem::{History, PictureOptions, TimeSeries};

use crate::animation::Animation;
use crate::problem::{HIGH, LOW};
use crate::support::Outcome;

/// One step in so many is recorded.
const STRIDE: usize = 9;
const SIZE: [u16; 2] = [640, 350];

pub(crate) struct Recording {
    folder: PathBuf,
    series: TimeSeries,
    animation: Animation,
}

impl Recording {
    pub(crate) fn new(folder: PathBuf) -> Outcome<Self> {
        let series = TimeSeries::new(folder.join("propeller").join("propeller"))?;
        Ok(Self { series, animation: Animation::new(&folder.join("propeller.gif"), SIZE, 10)?, folder })
    }

    pub(crate) fn add(&mut self, step: usize, history: &History<2>) -> Outcome<()> {
        if step.is_multiple_of(STRIDE) {
            self.series.write(history.time(), history.latest())?;
            self.animation.add(history.latest(), view(history).edges(false))?;
        }
        Ok(())
    }

    pub(crate) fn finish(self, history: &History<2>) -> Outcome<()> {
        Ok(history.latest().picture(&view(history))?.write_png(self.folder.join("propeller"))?)
    }
}

fn view(history: &History<2>) -> PictureOptions {
    let title = format!("Speed in m/s at t = {:.2} s", history.time());
    PictureOptions::default().view([-0.8, LOW[1]], [2.0, HIGH[1]]).range(0.0, 4.0).title(title)
}
