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
const LEAST_ENERGY: f64 = 2e-11;
/// The shares of the energy of a tie and of the cover that the fluxes of stranded cells may use, as reciprocals.
/// They are below 1 because every penalty is four times what its trace constant calls for.
const TIE_RESERVE: f64 = 0.35;
const COVER_RESERVE: f64 = 0.4;
/// How many times the usual penalty passes a flux through a sliver that has none of its own, at least and at most.
const BARE_PENALTY: [f64; 2] = [1e4, 1e6];
/// Cells up to this stretch count as well shaped.
const USUAL_STRETCH: f64 = 10.0;
/// A cover that holds less than this share of a gradient's square is no help to a negligible sliver.
const LEAST_HOLD: f64 = 1e-5;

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
    /// The largest ratio of a diffusion of theirs to its own.
    pub stiffer: f64,
    /// The largest ratio of any two like coefficients, either way.
    pub contrast: f64,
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
            contrast: self.contrast.max(other.contrast),
            main: if self.main.part == other.main.part { both } else { larger },
        }
    }
}

/// The cells above it that a stranded cell is tied to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Lead {
    /// Those of its own material.
    Alike,
    /// Those of the main part, since one polynomial cannot follow a kink between two.
    MainPart,
    /// None. Its own energy must hold it.
    Nothing,
}

#[derive(Clone, Copy)]
pub(super) struct Remedy {
    pub lead: Lead,
    /// That of its ties to the lead.
    pub weight: f64,
    /// That of the damping, which keeps rounding from deciding the functions that nothing else holds.
    pub damping: f64,
    pub trace_constant: f64,
    /// A negligible sliver has none, and only passes on those of its neighbours.
    pub has_flux: bool,
    /// An estimate of the relative error that it causes.
    pub error: f64,
}

pub(super) struct Stranded<'a> {
    pub shape: &'a CellShape,
    /// Zero if only voids and holes hide it.
    pub cover: &'a Cover,
    /// Its length over its height.
    pub stretch: f64,
    pub degree: usize,
}

impl Stranded<'_> {
    pub(super) fn remedy(&self) -> Remedy {
        let Self { shape, cover, .. } = *self;
        let is_negligible = shape.thickness < NEGLIGIBLE_THICKNESS
            || shape.fraction * cover.contrast.max(1.0) < NEGLIGIBLE_EFFECT;
        let has_own_cover = cover.alike > 0.0 && cover.alike >= 0.5 * cover.fraction;
        if has_own_cover && (!is_negligible || self.hold(cover.alike) > LEAST_HOLD) {
            let loss = (TIE_RESERVE / self.weight() + COVER_RESERVE * cover.depth) / self.hold(cover.alike);
            self.with_flux(Lead::Alike, shape.share_constant.min(loss.max(1.0) * shape.whole_constant))
        } else if is_negligible {
            self.without_flux()
        } else {
            self.with_flux(Lead::Nothing, shape.share_constant)
        }
    }

    fn weight(&self) -> f64 {
        (1.0 - self.shape.fraction / WELL_SEEN).powi(2) / self.cover.depth.max(1.0)
    }

    /// About how much of a gradient's square over the cell lies in a share of it, at the least.
    fn hold(&self, fraction: f64) -> f64 {
        fraction.min(1.0).powi(2 * self.degree as i32 - 1)
    }

    /// How much more its stiffest direction outweighs its softest than in a well shaped cell.
    fn anisotropy(&self) -> f64 {
        (self.stretch / USUAL_STRETCH).max(1.0).powi(2)
    }

    /// What is lacking of the least energy, where the cell has `held` and a penalty `times` the usual one.
    fn damping(&self, times: f64, held: f64) -> f64 {
        (LEAST_ENERGY * self.anisotropy() * times.max(1.0) - held).max(0.0)
    }

    fn with_flux(&self, lead: Lead, trace_constant: f64) -> Remedy {
        let Self { shape, cover, .. } = *self;
        // Against another cell, the penalty is that of the softer side.
        let most = if shape.on_walls > 0.0 { f64::INFINITY } else { cover.stiffer };
        let by_ties = if lead == Lead::Alike { self.weight() * self.hold(cover.alike) } else { 0.0 };
        let by_itself = shape.thickness.powi(2 * self.degree as i32 + 1);
        let damping = self.damping((trace_constant / shape.whole_constant).min(most), by_ties + by_itself);
        let effect = (shape.fraction * cover.contrast.max(1.0)).min(1.0);
        let error = effect * (damping / shape.thickness).min(1.0);
        Remedy { lead, weight: self.weight(), damping, trace_constant, has_flux: true, error }
    }

    fn without_flux(&self) -> Remedy {
        let Self { shape, cover, .. } = *self;
        let [least, most] = BARE_PENALTY;
        let held = self.hold(cover.main.fraction);
        let passes_flux = shape.on_cells + shape.on_walls > NEGLIGIBLE_THICKNESS;
        // Where no cover holds it, the damping grows with the penalty and the stretch, and would cost more than that gains.
        let least = if held > 0.0 { least } else { least / self.anisotropy() };
        let times = (most * held).max(if passes_flux { least.max(1.0) } else { 1.0 });
        let (lead, stiffer) =
            if held > 0.0 { (Lead::MainPart, cover.main.stiffer) } else { (Lead::Nothing, 1.0) };
        Remedy {
            lead,
            weight: self.weight(),
            damping: stiffer * self.damping(times, self.weight() * held),
            trace_constant: times * stiffer * shape.whole_constant,
            has_flux: false,
            error: 0.0,
        }
    }
}
