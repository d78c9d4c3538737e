//! Draws the numbers of a case, and judges its outcome.

use fastrand::Rng;

pub(super) type Outcome = Result<(), Box<dyn std::error::Error + Send + Sync>>;

/// A generator whose numbers have nothing to do with those of the next seed, or of a stack with the same one.
pub(super) fn generator(seed: u64) -> Rng {
    Rng::with_seed(Rng::with_seed(!seed).u64(..))
}

/// A number between the two.
pub(super) fn between(random: &mut Rng, low: f64, high: f64) -> f64 {
    low + (high - low) * random.f64()
}

/// A number whose decimal exponent is between the two.
pub(super) fn magnitude(random: &mut Rng, low: f64, high: f64) -> f64 {
    10f64.powf(between(random, low, high))
}

pub(super) fn at_most(what: &str, found: f64, most: f64) -> Outcome {
    if found <= most { Ok(()) } else { Err(format!("{what} is {found:.3e}, above {most:.3e}").into()) }
}
