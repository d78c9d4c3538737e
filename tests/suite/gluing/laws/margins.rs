//! No constant of the runtime is on an edge: the tests that depend on it also pass with a smaller and a larger one.

use std::process::Command;

const EXACTNESS: &str = "laws::polynomials_are_exact_in_the_plane";
const DEFINITE: &str = "random_stacks_are_definite_in_the_plane";
const ACCURACY: &str = "laws::smooth_solutions_lose_nothing_in_the_plane";
const VOID: &str = "multigrid_needs_few_iterations_at_a_turned_void";
const THIN: &str = "gluing::laws::a_thin";
const RIMS: &str = "nested_slivers_cost_no_accuracy";
const MATERIALS: &str = "gluing::materials";
const SADDLES: &str = "laws::flows_and_porous_solids_stay_at_rest";

/// Each constant, with its two factors and its tests.
const MARGINS: [(&str, [f64; 2], &[&str]); 19] = [
    ("LARGE", [0.7, 1.2], &[DEFINITE, ACCURACY, VOID, THIN]),
    ("FARTHEST_SHARE", [0.8, 1.2], &[DEFINITE, ACCURACY, VOID, THIN]),
    ("LONGEST_CHAIN", [0.67, 2.0], &[DEFINITE, ACCURACY, VOID]),
    ("FARTHEST_REACH", [0.67, 1.5], &[DEFINITE, ACCURACY, VOID]),
    ("LOSS_ALONG_CHAIN", [0.3, 3.0], &[DEFINITE, ACCURACY]),
    ("LOSS_PER_DEGREE", [0.5, 2.0], &[DEFINITE, ACCURACY]),
    ("GHOST_PENALTY", [0.3, 3.0], &[DEFINITE, ACCURACY, VOID]),
    ("ALONE", [0.1, 5.0], &[DEFINITE, THIN, MATERIALS]),
    ("AGAINST_ANOTHER", [0.7, 2.0], &[DEFINITE, RIMS]),
    ("LEAST_ENERGY", [0.3, 3.0], &[EXACTNESS, DEFINITE, THIN]),
    ("MOST_PENALTY", [0.3, 3.0], &[EXACTNESS, DEFINITE, MATERIALS]),
    ("EASED", [0.9, 1.3], &[DEFINITE, THIN]),
    ("DAMPING_SAFETY", [0.5, 2.0], &[EXACTNESS, DEFINITE, THIN]),
    ("TINY", [0.1, 10.0], &[EXACTNESS, MATERIALS]),
    ("ANCHOR_OFFSET", [0.1, 10.0], &[EXACTNESS, MATERIALS]),
    ("SMOOTH", [0.5, 1.5], &[MATERIALS]),
    ("NODAL_PENALTY", [0.3, 10.0], &[SADDLES, "gluing::equations"]),
    ("FINER", [0.7, 2.0], &[SADDLES]),
    ("LEAST_EXCESS", [0.1, 10.0], &[SADDLES]),
];

#[test]
#[ignore = "takes minutes"]
fn each_constant_has_a_margin() -> std::io::Result<()> {
    let mut failures = Vec::new();
    for (name, factors, tests) in MARGINS {
        for factor in factors {
            let mut suite = Command::new(std::env::current_exe()?);
            let output =
                suite.args(tests).env("MMFEM_GLUING_FACTORS", format!("{name}={factor}")).output()?;
            if !output.status.success() {
                failures.push(format!("{name} times {factor}: {}", String::from_utf8_lossy(&output.stdout)));
            }
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
    Ok(())
}

/// Without this, the test above would pass in a build that ignores the factors.
#[test]
#[ignore = "needs the runtime's debug assertions"]
fn a_constant_far_beyond_its_margin_fails() -> std::io::Result<()> {
    let mut suite = Command::new(std::env::current_exe()?);
    assert!(!suite.arg(THIN).env("MMFEM_GLUING_FACTORS", "EASED=0.3").output()?.status.success());
    Ok(())
}
