//! Runs the command on the reference cases, whose values come from an independent program.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use clap::Parser;
use serde_json::Value;

use super::*;

fn command(files: &[PathBuf], flags: &[&str]) -> Result<Value> {
    let words = ["poisson", "--json"].iter().chain(flags).map(PathBuf::from).chain(files.iter().cloned());
    steps::run(&Arguments::parse_from(words), &ThisProcess).map(|summary| summary.results)
}

fn case(name: &str) -> (Vec<PathBuf>, Value) {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/reference").join(name);
    let files = (0..).map(|part| folder.join(format!("part{part:02}.msh"))).take_while(|path| path.exists());
    (files.collect(), serde_json::from_slice(&std::fs::read(folder.join("expected.json")).unwrap()).unwrap())
}

fn measures(result: &Value, exact: bool) -> BTreeMap<String, f64> {
    let list = |key: &str| result[key].as_array().unwrap().iter();
    let mut found: Vec<_> =
        list("visible").enumerate().map(|(part, size)| (format!("visible {part}"), size)).collect();
    if exact {
        found.push(("boundary".to_owned(), &result["boundary"]));
        for key in ["interfaces", "overlaps"] {
            found.extend(list(key).map(|entry| (format!("{key} {},{}", entry[0], entry[1]), &entry[2])));
        }
    }
    found.into_iter().map(|(key, size)| (key, size.as_f64().unwrap())).collect()
}

fn check(name: &str, rule: &str) {
    let (files, expected) = case(name);
    let exact = expected["within_rounding"] == false;
    for row in expected["poisson"].as_array().unwrap() {
        let degree = row["degree"].to_string();
        let run = |solution| {
            command(&files, &["--degree", &degree, "--cut-rule", rule, "--solution", solution]).unwrap()
        };
        let (found, context) = (run("sine"), format!("{name}, P{degree}, {rule}"));
        let (ours, theirs) = (measures(&found, exact), measures(&expected, exact));
        for key in ours.keys().chain(theirs.keys()) {
            let [ours, theirs] = [&ours, &theirs].map(|sizes| sizes.get(key).copied().unwrap_or(0.0));
            assert!((ours - theirs).abs() <= 1e-11, "{context}: {key} is {ours}, not {theirs}");
        }
        assert!(
            !exact || found["dofs"] == row["dofs"],
            "{context}: {} dofs, not {}",
            found["dofs"],
            row["dofs"]
        );
        let slack: f64 = if exact { 1.005 } else { 2.0 };
        for key in ["l2_error", "h1_error"] {
            let ratio = found[key].as_f64().unwrap() / row[key].as_f64().unwrap();
            assert!(ratio.ln().abs() <= slack.ln(), "{context}: {key} is {ratio} times the reference");
        }
        let patch = run("polynomial")["l2_error"].as_f64().unwrap();
        assert!(patch < 1e-9, "{context}: the patch test leaves {patch:e}");
    }
}

macro_rules! cases_that_hold_under_both_rules {
    ($($test:ident: $name:literal,)*) => {$(
        #[test]
        fn $test() {
            check($name, "clip");
            check($name, "inclusion-exclusion");
        }
    )*};
}

cases_that_hold_under_both_rules! {
    abutting_parts_match: "2d-abutting",
    aligned_parts_match: "2d-aligned",
    aligned_turned_parts_match: "2d-aligned-turned",
    coincident_parts_match: "2d-coincident",
    a_deep_fan_matches: "2d-fan",
    a_flush_part_matches: "2d-flush",
    a_star_and_a_ring_match: "2d-gmsh-star-ring",
    hidden_and_tiny_parts_match: "2d-hidden-and-tiny",
    a_part_inset_by_rounding_matches: "2d-inset-1e-15",
    a_protruding_part_matches: "2d-protruding",
    a_rotated_part_matches: "2d-rotated",
    parts_with_a_shared_side_match: "2d-shared-side",
    a_single_mesh_matches: "2d-single",
    thin_intersections_match: "2d-thin",
    three_overlapping_parts_match: "2d-three-way",
    aligned_boxes_match: "3d-aligned",
    aligned_turned_boxes_match: "3d-aligned-turned",
    a_ball_matches: "3d-gmsh-ball",
    a_rotated_box_matches: "3d-rotated",
    two_overlapping_boxes_match: "3d-two-boxes",
}
