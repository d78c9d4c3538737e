//! The laws of gluing, each as a property of random equations on random stacks.

mod exactness;
mod newton;
mod placement;
mod scene;
mod spelling;
mod system;
mod thin;
mod time;

use fastrand::Rng;

use crate::stacks::assert_all_hold;

type Outcome = Result<(), Box<dyn std::error::Error + Send + Sync>>;

/// A generator whose numbers have nothing to do with those of the next seed, or of a stack with the same one.
fn generator(seed: u64) -> Rng {
    Rng::with_seed(Rng::with_seed(!seed).u64(..))
}

/// A number between the two.
fn between(random: &mut Rng, low: f64, high: f64) -> f64 {
    low + (high - low) * random.f64()
}

/// A number whose decimal exponent is between the two.
fn magnitude(random: &mut Rng, low: f64, high: f64) -> f64 {
    10f64.powf(between(random, low, high))
}

fn at_most(what: &str, found: f64, most: f64) -> Outcome {
    if found <= most { Ok(()) } else { Err(format!("{what} is {found:.3e}, above {most:.3e}").into()) }
}

/// Makes a test of each law for its first few seeds, and one test of all laws for many others.
macro_rules! laws {
    ($($name:ident: $check:expr, $few:literal, $many:literal;)*) => {
        $(
            #[test]
            fn $name() {
                assert_all_hold(0..$few, $check);
            }
        )*

        mod long_run {
            use super::*;

            $(
                #[test]
                #[ignore = "takes minutes"]
                fn $name() {
                    let first: u64 = std::env::var("FIRST_SEED").map_or(1_000_000, |seed| seed.parse().unwrap());
                    assert_all_hold(first..first + $many, $check);
                }
            )*
        }
    };
}

laws! {
    polynomials_are_exact_in_the_plane: exactness::on_any_stack::<2>, 200, 3000;
    polynomials_are_exact_in_space: exactness::on_any_stack::<3>, 10, 200;
    kinks_are_exact_in_the_plane: exactness::with_a_kink::<2>, 40, 800;
    kinks_are_exact_in_space: exactness::with_a_kink::<3>, 4, 100;
    streams_are_exact: exactness::of_streams, 40, 800;
    smooth_solutions_lose_nothing_in_the_plane: exactness::of_smooth_solutions::<2>, 30, 1000;
    smooth_solutions_lose_nothing_in_space: exactness::of_smooth_solutions::<3>, 2, 50;
    short_steps_lose_nothing_in_the_plane: time::of_a_system::<2>, 12, 400;
    short_steps_lose_nothing_in_space: time::of_a_system::<3>, 1, 20;
    flows_and_porous_solids_stay_at_rest: time::of_a_saddle_point, 8, 200;
    a_matrix_knows_no_load: spelling::of_the_load, 10, 300;
    components_and_factors_do_not_matter: spelling::of_the_equations, 20, 600;
    a_material_is_the_same_however_it_is_given: spelling::of_the_material, 10, 400;
    a_flush_patch_keeps_its_resolution_in_the_plane: placement::of_a_flush_patch::<2>, 20, 600;
    a_flush_patch_keeps_its_resolution_in_space: placement::of_a_flush_patch::<3>, 2, 30;
    a_source_on_an_interface_knows_no_order: placement::of_a_source, 10, 300;
    a_thin_beam_bends_as_on_its_own_mesh: thin::beam, 10, 400;
    a_thin_layer_conducts_as_on_its_own_mesh: thin::layer, 10, 300;
    newton_takes_as_many_steps_in_the_plane: newton::converges::<2>, 20, 470;
    newton_takes_as_many_steps_in_space: newton::converges::<3>, 1, 30;
}
