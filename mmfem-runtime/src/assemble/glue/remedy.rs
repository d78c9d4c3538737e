//! What is done about one *stranded* cell: a barely visible one with no chain of neighbours to a well seen cell.

use bytemuck::{Pod, Zeroable};

use crate::assemble::band::CellShape;

/// A cell with this visible fraction needs no support, and can give it.
pub(super) const WELL_SEEN: f64 = 0.3;
/// A layer of another material is left out if it would change the solution by less than this share.
const NEGLIGIBLE_EFFECT: f64 = 1e-6;
/// The same if it is thinner than this, since it is then rounding.
const NEGLIGIBLE_THICKNESS: f64 = 1e-8;
/// The least energy of any function in a cell, relative to the largest entries of its rows.
const LEAST_ENERGY: f64 = 2e-12;
/// The shares of the energy of a tie and of the cover that the fluxes of stranded cells may use, as reciprocals.
/// They are below 1 because every penalty is four times what its trace constant calls for.
const TIE_RESERVE: f64 = 0.35;
const COVER_RESERVE: f64 = 0.4;
/// How many times the usual penalty passes a flux through a sliver that has none of its own, at least and at most.
const BARE_PENALTY: [f64; 2] = [1e1, 1e6];

/// The visible cells above a stranded cell.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Cover {
    /// The share of the cell that they cover.
    pub fraction: f64,
    /// The same for those of its own material.
    pub alike: f64,
    /// The most stranded parts under any of them.
    pub depth: f64,
    /// The largest ratio of a diffusion of theirs to its own, and the largest of the reverse.
    pub stiffer: f64,
    pub softer: f64,
    /// The part that covers the most.
    pub main: CoveringPart,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct CoveringPart {
    pub part: u64,
    pub fraction: f64,
    pub stiffer: f64,
}

impl Cover {
    pub(super) fn join(self, other: Self) -> Self {
        let larger = if other.main.fraction > self.main.fraction { other.main } else { self.main };
        let both = CoveringPart { fraction: self.main.fraction + other.main.fraction, ..larger };
        Self {
            fraction: self.fraction + other.fraction,
            alike: self.alike + other.alike,
            depth: self.depth.max(other.depth),
            stiffer: self.stiffer.max(other.stiffer),
            softer: self.softer.max(other.softer),
            main: if self.main.part == other.main.part { both } else { larger },
        }
    }

    fn contrast(&self) -> f64 {
        self.stiffer.max(self.softer)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// It follows the cells above it that have its material.
    Follow,
    /// It is a negligible sliver of another material, and only passes on the fluxes of its neighbours. It
    /// follows the main part above it, since one polynomial cannot follow a kink between two.
    Ignore,
    /// It is a thin layer that matters. Its own energy holds it, and a damping keeps rounding from doing so.
    Damp,
}

#[derive(Clone, Copy)]
pub(super) struct Remedy {
    pub kind: Kind,
    /// That of its overlaps.
    pub weight: f64,
    pub trace_constant: f64,
    /// An estimate of the relative error that it causes.
    pub error: f64,
}

impl Remedy {
    /// `stretch` is the cell's length over its height.
    pub(super) fn new(shape: &CellShape, stretch: f64, cover: &Cover, degree: usize) -> Self {
        let degree = degree as i32;
        // About how much of a gradient's square over the cell lies in a share of it, at the least.
        let held_by = |fraction: f64| fraction.min(1.0).powi(2 * degree - 1);
        let weight = (1.0 - shape.fraction / WELL_SEEN).powi(2) / cover.depth;
        if cover.alike >= 0.5 * cover.fraction {
            let loss = (TIE_RESERVE / weight + COVER_RESERVE * cover.depth) / held_by(cover.alike);
            let trace_constant = shape.share_constant.min(loss.max(1.0) * shape.whole_constant);
            return Self { kind: Kind::Follow, weight, trace_constant, error: 0.0 };
        }
        if shape.thickness < NEGLIGIBLE_THICKNESS || shape.fraction * cover.contrast() < NEGLIGIBLE_EFFECT {
            let [least, most] = BARE_PENALTY;
            let factor = (most * held_by(cover.main.fraction)).max(least);
            let trace_constant = factor * shape.whole_constant * cover.main.stiffer;
            return Self { kind: Kind::Ignore, weight, trace_constant, error: 0.0 };
        }
        let largest_entries = stretch * stretch * shape.thickness.recip().min(cover.stiffer.max(1.0));
        let weight = (LEAST_ENERGY * largest_entries - shape.thickness.powi(2 * degree + 1)).max(0.0);
        let effect = (shape.fraction * cover.contrast()).min(1.0);
        let error = effect * (weight / shape.thickness).min(1.0);
        Self { kind: Kind::Damp, weight, trace_constant: shape.share_constant, error }
    }
}
