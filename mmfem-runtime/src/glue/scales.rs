//! The size and the sign of each component's equation on a cell.
//!
//! They give the ghost penalty its units. What it drives to zero is a function that the space can spare, so the
//! solution hardly depends on them.

use mmfem_element::TermKind;
use smallvec::{SmallVec, smallvec};

use super::table::CellTable;
use crate::geometry::{Coords, dot, norm};

/// The mean coefficients with which one component stands in the equation of one.
#[derive(Clone, Copy)]
struct Coupling<const D: usize> {
    reaction: f64,
    transport: Coords<D>,
    /// The mean over the axes.
    diffusion: f64,
    diffusion_along: Coords<D>,
}

/// The couplings of all components on one cell.
pub(super) struct Symbol<const D: usize> {
    count: usize,
    /// `[test][trial]`
    couplings: SmallVec<[Coupling<D>; 16]>,
    /// That of each equation, as far as its own terms tell.
    signs: SmallVec<[f64; 4]>,
}

impl<const D: usize> Symbol<D> {
    /// That of the cell at `position`, with `count` components.
    pub(super) fn new(table: &CellTable<'_>, position: usize, count: usize) -> Self {
        let row = table.row(position);
        let zero = Coupling { reaction: 0.0, transport: [0.0; D], diffusion: 0.0, diffusion_along: [0.0; D] };
        let mut couplings: SmallVec<[_; 16]> = smallvec![zero; count * count];
        for mean in table.glue.coefficients {
            let coupling = &mut couplings[mean.test * count + mean.trial];
            *match mean.kind {
                TermKind::Reaction => &mut coupling.reaction,
                TermKind::Transport(axis) => &mut coupling.transport[axis],
                TermKind::Diffusion(axis) => &mut coupling.diffusion_along[axis],
            } = row[mean.column];
            coupling.diffusion = coupling.diffusion_along.iter().sum::<f64>() / D as f64;
        }
        let sign = |own: usize| {
            let Coupling { reaction, transport, diffusion, .. } = couplings[own * (count + 1)];
            let of_transport = table.glue.signs.iter().find(|sign| sign.0 == own && transport != [0.0; D]);
            let leading =
                if diffusion != 0.0 { diffusion } else { of_transport.map_or(reaction, |sign| row[sign.1]) };
            1f64.copysign(leading)
        };
        Self { count, signs: (0..count).map(sign).collect(), couplings }
    }

    fn of(&self, test: usize, trial: usize) -> &Coupling<D> {
        &self.couplings[test * self.count + trial]
    }

    /// The size of a component's own diffusion, or of another's in its equation if it has none.
    pub(super) fn diffusion(&self, own: usize) -> f64 {
        let sizes = [own].into_iter().chain(0..self.count).map(|other| self.of(own, other).diffusion.abs());
        sizes.into_iter().find(|&size| size > 0.0).unwrap_or(0.0)
    }

    /// Its own reaction, and its own diffusion, with their signs.
    pub(super) fn even_terms(&self, own: usize) -> [f64; 2] {
        [self.of(own, own).reaction, self.of(own, own).diffusion]
    }

    /// That of its own transport.
    pub(super) fn speed(&self, own: usize) -> f64 {
        norm(self.of(own, own).transport)
    }

    /// Whether a component and another stand in each other's equations in terms of first order.
    pub(super) fn is_in_saddle_point(&self, own: usize) -> bool {
        (0..self.count).any(|other| {
            other != own && dot(self.of(own, other).transport, self.of(other, own).transport) != 0.0
        })
    }

    /// Whether some wave is so many `times` softer than the diffusion in its equation, as one without divergence is in
    /// rubber, or one without shear in a thin plate.
    pub(super) fn has_constraint(&self, wave_number: f64, times: f64) -> bool {
        (0..self.count).filter(|&own| self.of(own, own).diffusion != 0.0).any(|own| {
            let along = self.of(own, own).diffusion_along.map(f64::abs);
            let stiffness = |own: usize| self.signs[own] * self.size(own, own, wave_number);
            let cancels = |other: usize| {
                let coupling = dot(self.of(own, other).transport, self.of(other, own).transport);
                let rest = stiffness(own) + wave_number * wave_number * coupling / stiffness(other);
                other != own && times * rest.abs() < stiffness(own).abs()
            };
            along.iter().any(|soft| along.iter().any(|&stiff| stiff > times * soft))
                || (0..self.count).any(cancels)
        })
    }

    fn size(&self, test: usize, trial: usize, wave_number: f64) -> f64 {
        let Coupling { reaction, transport, diffusion, .. } = self.of(test, trial);
        reaction.abs() + wave_number * (norm(*transport) + wave_number * diffusion.abs())
    }

    /// The terms without and with two derivatives of one component in another's equation, if diffusion couples the two
    /// more strongly than their own terms hold them, as in a split biharmonic equation. Each is then determined by the
    /// other's equation, and no size on the diagonal suits every load.
    pub(super) fn crossing(&self, [test, trial]: [usize; 2], wave_number: f64) -> Option<f64> {
        let [there, back] = [self.of(test, trial), self.of(trial, test)];
        let even = |&Coupling { reaction, diffusion, .. }: &Coupling<D>| {
            let size = reaction.abs() + wave_number * wave_number * diffusion.abs();
            size.copysign(if diffusion == 0.0 { reaction } else { diffusion })
        };
        let diffuses = test != trial && (there.diffusion != 0.0 || back.diffusion != 0.0);
        let own = || self.size(test, test, wave_number) * self.size(trial, trial, wave_number);
        (diffuses && (even(there) * even(back)).abs() > own()).then(|| even(there))
    }

    /// What each equation makes of a wave of its own component, once those that it constrains are eliminated.
    pub(super) fn scales(&self, wave_number: f64) -> SmallVec<[f64; 4]> {
        self.scales_beside(wave_number, |_| false)
    }

    /// The same where the pairs of components that `are_crossed` get terms in each other's equations instead.
    pub(super) fn scales_beside(
        &self,
        wave_number: f64,
        are_crossed: impl Fn([usize; 2]) -> bool,
    ) -> SmallVec<[f64; 4]> {
        let all = 0..self.count;
        let own = |own: usize| self.signs[own] * self.size(own, own, wave_number);
        let mut scales: SmallVec<[f64; 4]> = all.clone().map(own).collect();
        let mut order: SmallVec<[usize; 4]> = all.clone().collect();
        order.sort_by_key(|&own| self.rank(own));
        for (position, &own) in order.iter().enumerate() {
            let others = if scales[own] == 0.0 { &order[..] } else { &order[..position] };
            for &other in others.iter().filter(|&&other| other != own && !are_crossed([own, other])) {
                let term = self.schur_complement([own, other], scales[other], wave_number);
                let leading = if term.abs() > scales[own].abs() { term } else { scales[own] };
                scales[own] = (scales[own].abs() + term.abs()).copysign(leading);
            }
            if scales[own] == 0.0 && !all.clone().any(|other| are_crossed([own, other])) {
                scales[own] = all.clone().map(|other| self.size(own, other, wave_number)).fold(0.0, f64::max);
            }
        }
        scales
    }

    /// Its place in the order of elimination. A multiplier comes last: it has no derivatives of its own, or is
    /// coupled to more components than each of those is, as a pressure is to a velocity.
    fn rank(&self, own: usize) -> (bool, usize) {
        let is_coupled = |&other: &usize| other != own && self.of(own, other).transport != [0.0; D];
        let Coupling { transport, diffusion, .. } = *self.of(own, own);
        (transport == [0.0; D] && diffusion == 0.0, (0..self.count).filter(is_coupled).count())
    }

    /// What eliminating the `other` component, whose equation has this `scale`, leaves in that of the `own` one.
    fn schur_complement(&self, [own, other]: [usize; 2], scale: f64, wave_number: f64) -> f64 {
        let [there, back] = [self.of(own, other), self.of(other, own)];
        let square = wave_number * wave_number;
        let even = |coupling: &Coupling<D>| coupling.reaction + square * coupling.diffusion;
        let quotient = (square * dot(there.transport, back.transport) - even(there) * even(back)) / scale;
        if quotient.is_finite() { quotient } else { 0.0 }
    }
}
