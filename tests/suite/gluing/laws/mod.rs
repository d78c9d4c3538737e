//! The laws of gluing, each as a property of random equations on random stacks.

mod cases;
mod exactness;
mod margins;
mod newton;
mod placement;
mod scene;
mod schemes;
mod spelling;
mod system;
mod thin;
mod time;

use crate::stacks::assert_all_hold;

fn setting(variable: &str) -> Option<u64> {
    std::env::var(variable).ok().map(|number| number.parse().expect("it is a whole number"))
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
                    let first = setting("FIRST_SEED").unwrap_or(1_000_000);
                    assert_all_hold(first..first + setting("CASES").unwrap_or($many), $check);
                }
            )*
        }
    };
}

laws! {
    polynomials_are_exact_in_the_plane: exactness::on_any_stack::<2>, 200, 3400;
    polynomials_are_exact_in_space: exactness::on_any_stack::<3>, 6, 100;
    kinks_are_exact_in_the_plane: exactness::with_a_kink::<2>, 40, 1000;
    kinks_are_exact_in_space: exactness::with_a_kink::<3>, 3, 40;
    streams_are_exact: exactness::of_streams, 40, 1000;
    smooth_solutions_lose_nothing_in_the_plane: exactness::of_smooth_solutions::<2>, 20, 600;
    smooth_solutions_lose_nothing_in_space: exactness::of_smooth_solutions::<3>, 2, 30;
    short_steps_lose_nothing_in_the_plane: time::of_a_system::<2>, 8, 100;
    short_steps_lose_nothing_in_space: time::of_a_system::<3>, 1, 6;
    flows_and_porous_solids_stay_at_rest: time::of_a_saddle_point, 8, 100;
    a_pressure_projection_stays_at_rest: schemes::projection, 8, 100;
    leapfrog_steps_keep_a_wave: schemes::leapfrog, 2, 24;
    a_matrix_knows_no_load: spelling::of_the_load, 10, 400;
    components_and_factors_do_not_matter: spelling::of_the_equations, 20, 500;
    a_material_is_the_same_however_it_is_given: spelling::of_the_material, 10, 400;
    a_flush_patch_keeps_its_resolution_in_the_plane: placement::of_a_flush_patch::<2>, 20, 500;
    a_flush_patch_keeps_its_resolution_in_space: placement::of_a_flush_patch::<3>, 2, 20;
    a_source_on_an_interface_knows_no_order: placement::of_a_source, 10, 300;
    a_thin_beam_bends_as_on_its_own_mesh: thin::beam, 10, 500;
    a_thin_layer_conducts_as_on_its_own_mesh: thin::layer, 10, 460;
    newton_takes_as_many_steps_in_the_plane: newton::converges::<2>, 20, 400;
    newton_takes_as_many_steps_in_space: newton::converges::<3>, 1, 20;
}
