//! Animations, as GIF files that loop.

use std::fs::File;
use std::io::BufWriter;
use std::path::Path;

use mmfem::PictureOptions;
use mmfem::prelude::*;

use crate::support::Outcome;

pub(crate) struct Animation {
    encoder: gif::Encoder<BufWriter<File>>,
    size: [u16; 2],
    /// The time that a frame is shown for, in hundredths of a second.
    delay: u16,
}

impl Animation {
    pub(crate) fn new(path: &Path, size: [u16; 2], delay: u16) -> Outcome<Self> {
        path.parent().map_or(Ok(()), std::fs::create_dir_all)?;
        let mut encoder = gif::Encoder::new(BufWriter::new(File::create(path)?), size[0], size[1], &[])?;
        encoder.set_repeat(gif::Repeat::Infinite)?;
        Ok(Self { encoder, size, delay })
    }

    pub(crate) fn add(&mut self, function: &Function<2>, options: PictureOptions) -> Outcome<()> {
        let [width, height] = self.size;
        let picture = function.picture(&options.size(width.into(), height.into()))?;
        let frame = gif::Frame::from_rgb_speed(width, height, picture.rgb(), 30);
        Ok(self.encoder.write_frame(&gif::Frame { delay: self.delay, ..frame })?)
    }
}
