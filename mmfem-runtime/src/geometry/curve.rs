//! The Morton curve, which orders points so that neighbours in the order are near in space.

use super::{Bounds, Coords};

#[derive(Clone, Copy)]
pub(crate) struct Curve<const D: usize> {
    low: Coords<D>,
    steps_per_length: f64,
    last_step: u32,
}

impl<const D: usize> Curve<D> {
    /// The curve through a cube around `bounds`, with `bits` for each axis, and at most 21.
    pub(crate) fn new(bounds: &Bounds<D>, bits: u32) -> Self {
        let steps = 1u32 << bits.min(21);
        Self {
            low: bounds.low,
            steps_per_length: f64::from(steps) / bounds.longest_side().1,
            last_step: steps - 1,
        }
    }

    #[inline(always)]
    pub(crate) fn position(&self, point: Coords<D>) -> u64 {
        let step = |axis: usize| {
            (((point[axis] - self.low[axis]) * self.steps_per_length) as u32).min(self.last_step)
        };
        (0..D).fold(0, |code, axis| code << 1 | spread::<D>(step(axis)))
    }
}

/// Moves bit k of a 21-bit number to bit D·k.
#[inline(always)]
fn spread<const D: usize>(bits: u32) -> u64 {
    let masks = const {
        let mut masks = [0u64; 5];
        let mut entry = 0;
        while entry < 5 * 21 {
            let (stage, bit) = (entry / 21, entry % 21);
            let group = 16 >> stage;
            masks[stage] |= 1 << (bit / group * group * D + bit % group);
            entry += 1;
        }
        masks
    };
    (0..5).fold(u64::from(bits), |x, stage| (x | x << ((16 >> stage) * (D - 1))) & masks[stage])
}
