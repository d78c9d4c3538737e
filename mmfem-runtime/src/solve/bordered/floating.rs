//! Finds the constants and rigid motions that a matrix leaves free but for its global fields.
//!
//! Each gets a *pin*: a dof that is fixed in the interior matrix, which so becomes regular.

use crate::assemble::Matrix;
use crate::cut::Role;
use crate::geometry::Bounds;
use crate::solve::structure::RigidMotion;
use crate::space::{Field, Space, combination};

/// An image below this, beside the magnitudes of its rows, is a zero that assembly has rounded.
const ROUNDED_ZERO: f64 = 1e-12;

/// A null vector of the interior, by all dofs of the space. It is one at its own pin, and zero at the others.
pub(super) struct Floating {
    pub mode: Vec<f64>,
    /// If this process has it.
    pub pin: Option<usize>,
}

pub(super) fn floating_modes<const D: usize>(matrix: &Matrix<D>) -> Vec<Floating> {
    let space = matrix.trial_space();
    let mut field_of = vec![None; space.local_dof_count()];
    space.sites().for_each(|site| {
        field_of[site.dof..][..site.field.components].fill(Some(site.field.first_component))
    });
    let local = space.fields().iter().filter(|field| !field.is_global());
    let modes = local.flat_map(|field| {
        null_combinations(matrix, candidates(matrix, field), &row_weights(matrix, field, &field_of))
    });
    pinned(matrix, modes.collect())
}

/// The constant of a scalar field or the rigid motions of a vector field, on the free dofs.
fn candidates<const D: usize>(matrix: &Matrix<D>, field: &Field) -> Vec<Vec<f64>> {
    let space = matrix.trial_space();
    let bounds = space.multimesh().parts().iter().fold(Bounds::EMPTY, |all, mesh| all.union(*mesh.bounds()));
    let mut modes: Vec<_> = RigidMotion::all(field.components)
        .map(|motion| (motion, vec![0.0; space.local_dof_count()]))
        .collect();
    for site in space.sites().filter(|site| site.field.name == field.name) {
        for (motion, mode) in &mut modes {
            mode[site.dof..][..field.components]
                .copy_from_slice(&motion.at(site.position, &bounds)[..field.components]);
        }
    }
    let free = |(_, mut mode): (_, Vec<f64>)| {
        matrix.fixed_dofs().iter().for_each(|&dof| mode[dof] = 0.0);
        space.copy_from_owners(&mut mode);
        mode
    };
    modes.into_iter().map(free).collect()
}

/// What scales the rows' responses to `field` to at most one. `field_of` has the first component of each local dof's field.
fn row_weights<const D: usize>(matrix: &Matrix<D>, field: &Field, field_of: &[Option<usize>]) -> Vec<f64> {
    let space = matrix.trial_space();
    let is_own = |dof: usize| field_of[dof] == Some(field.first_component);
    let mut sizes = matrix.row_sums(|column, entry| if is_own(column) { entry.abs() } else { 0.0 });
    // A row of another field may hold nothing but the dust of entries that should be zero.
    for other in space.fields().iter().filter(|other| other.name != field.name) {
        let rows = || (0..field_of.len()).filter(|&row| field_of[row] == Some(other.first_component));
        let largest = space.largest(rows().map(|row| sizes[row]));
        rows().for_each(|row| sizes[row] = largest);
    }
    sizes
        .iter()
        .zip(field_of)
        .map(|(&size, field)| if size > 0.0 && field.is_some() { 1.0 / size } else { 0.0 })
        .collect()
}

/// A basis of the combinations of `candidates` whose images vanish, by Gram and Schmidt's method on those.
fn null_combinations<const D: usize>(
    matrix: &Matrix<D>,
    candidates: Vec<Vec<f64>>,
    weights: &[f64],
) -> Vec<Vec<f64>> {
    struct Held {
        mode: Vec<f64>,
        image: Vec<f64>,
    }
    let space = matrix.trial_space();
    let mut held: Vec<Held> = Vec::new();
    let mut free = Vec::new();
    for mut mode in candidates {
        let mut image: Vec<f64> =
            matrix.product(&mode).iter().zip(weights).map(|(entry, weight)| entry * weight).collect();
        for other in held.iter().chain(&held) {
            let share = space.dot(&other.image, &image) / space.dot(&other.image, &other.image);
            image = combination(&image, -share, &other.image);
            mode = combination(&mode, -share, &other.mode);
        }
        if space.largest(image.iter().copied()) > ROUNDED_ZERO {
            held.push(Held { mode, image });
        } else if space.largest(mode.iter().copied()) > ROUNDED_ZERO.sqrt() {
            free.push(mode);
        }
    }
    free
}

/// Pins each mode where it is large, its row is stiff, and its cell is not a sliver.
fn pinned<const D: usize>(matrix: &Matrix<D>, mut modes: Vec<Vec<f64>>) -> Vec<Floating> {
    /// What a dof counts that only cut cells have.
    const IF_CUT: f64 = 1e-6;
    let space = matrix.trial_space();
    let first_global = space.dofs().globals().start;
    let stiffness = matrix.row_sums(|column, entry| if column < first_global { entry.abs() } else { 0.0 });
    let mut trust = vec![IF_CUT; space.local_dof_count()];
    let active = space.multimesh().active();
    for (slot, _) in active.own().filter(|(slot, _)| active.roles[slot.index()] != Role::Cut) {
        space.dofs().expanded(slot).for_each(|dof| trust[dof] = 1.0);
    }
    let mut pins = Vec::new();
    for own in 0..modes.len() {
        let pin = best_dof(space, |dof| {
            modes[own][dof].abs() * trust[dof] * stiffness[dof].sqrt().max(f64::MIN_POSITIVE.sqrt())
        });
        let at_pin: Vec<f64> = modes.iter().map(|mode| value_at(space, pin, mode)).collect();
        let unit: Vec<f64> = modes[own].iter().map(|entry| entry / at_pin[own]).collect();
        modes.iter_mut().zip(at_pin).for_each(|(mode, value)| *mode = combination(mode, -value, &unit));
        modes[own] = unit;
        pins.push(pin);
    }
    modes.into_iter().zip(pins).map(|(mode, pin)| Floating { mode, pin }).collect()
}

/// The dof with the highest `merit` on any rank, if this process has it.
fn best_dof<const D: usize>(space: &Space<D>, merit: impl Fn(usize) -> f64) -> Option<usize> {
    let team = space.multimesh().team();
    let own = space.owned_dofs().max_by(|&a, &b| merit(a).total_cmp(&merit(b)));
    let merits = team.gather(&[own.map_or(0.0, &merit)]).concat();
    let winner = (0..merits.len()).max_by(|&a, &b| merits[a].total_cmp(&merits[b]));
    let listed = own.filter(|_| winner == Some(team.rank())).map(|dof| (dof, 1.0));
    space.complete(listed.into_iter().collect()).first().map(|&(dof, _)| dof)
}

/// The entry of a list at a `pin`, on every rank.
pub(super) fn value_at<const D: usize>(space: &Space<D>, pin: Option<usize>, list: &[f64]) -> f64 {
    space.multimesh().team().sum(pin.filter(|&dof| space.owns(dof)).map_or(0.0, |dof| list[dof]))
}
