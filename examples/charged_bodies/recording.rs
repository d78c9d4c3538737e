//! Writes the run as a ParaView time series, an animation and one picture.

use std::fs::File;
use std::io::BufWriter;
use std::path::PathBuf;

use mmfem::prelude::*;
use mmfem::{PictureOptions, TimeSeries};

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
    animation: gif::Encoder<BufWriter<File>>,
}

impl Recording {
    pub(crate) fn new(folder: PathBuf) -> Outcome<Self> {
        std::fs::create_dir_all(&folder)?;
        let file = BufWriter::new(File::create(folder.join("charged_bodies.gif"))?);
        let mut animation = gif::Encoder::new(file, SIZE[0], SIZE[1], &[])?;
        animation.set_repeat(gif::Repeat::Infinite)?;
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
            let picture =
                e.picture(&view("Field").size(SIZE[0].into(), SIZE[1].into()).range(0.0, 2.5).edges(false))?;
            self.animation.write_frame(&gif::Frame {
                delay: 8,
                ..gif::Frame::from_rgb_speed(SIZE[0], SIZE[1], picture.rgb(), 30)
            })?;
        }
        if step == PICTURED_STEP {
            phi.picture(&view("Potential"))?.write_png(self.folder.join("charged_bodies-potential"))?;
            e.picture(&view("Field"))?.write_png(self.folder.join("charged_bodies-field"))?;
        }
        Ok(())
    }
}
