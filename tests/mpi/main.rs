//! Runs itself under `mpirun`, and checks that several ranks give what one process does.

mod agreement;
mod flow;
#[path = "../suite/forms.rs"]
mod forms;
mod gluing;
mod laws;
mod restart;
#[path = "../suite/restart/runs.rs"]
mod runs;
mod solvers;
mod spaces;

use std::path::Path;
use std::process::Command;

use mmfem::mpi::World;
use mmfem::prelude::*;

/// Runs a scenario on this machine, and tells whether it succeeded and what it printed.
fn launch(ranks: usize, scenario: &str, folder: &Path) -> (bool, String) {
    let output = Command::new("mpirun")
        .args(["--oversubscribe", "--timeout", "300", "--mca", "btl", "self,vader", "-n", &ranks.to_string()])
        .arg(std::env::current_exe().unwrap())
        .args(["--scenario", scenario])
        .arg(folder)
        .envs([
            ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
            ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
            ("RAYON_NUM_THREADS", "2"),
        ])
        .output()
        .expect("mpirun is installed");
    (
        output.status.success(),
        [output.stdout, output.stderr].map(|text| String::from_utf8_lossy(&text).into_owned()).concat(),
    )
}

fn play(scenario: &str, folder: &Path, world: &World) -> Result<()> {
    match scenario {
        "agreement" => agreement::check(world, folder),
        "flow" => flow::check(world),
        "gluing" => gluing::check(world),
        "laws" => laws::check(world),
        "resume" => restart::resume(world, folder),
        "save" => restart::save(world, folder),
        "solvers" => solvers::check(world),
        "spaces" => spaces::check(world),
        _ => fail(scenario, folder, world),
    }
}

fn fail(scenario: &str, folder: &Path, world: &World) -> Result<()> {
    let space = Space::lagrange(&world.multimesh(forms::three_plates(8)?)?, 1)?;
    let is_last = world.rank() + 1 == world.size();
    match scenario {
        "missing file" if is_last => drop(Mesh::<2>::read_gmsh(folder.join("missing.msh"))?),
        "panic" if is_last => panic!("the user's own fault"),
        "early end" if is_last => return Ok(()),
        _ => {}
    }
    let f = |x: Point2<f64>| if scenario == "not finite" && x.x + x.y > 1.8 { f64::NAN } else { 1.0 };
    let conditions = [Dirichlet::outer_boundary(0.0)];
    forms::Laplace { f }.solve(&space, if scenario == "singular" { &[] } else { &conditions }).map(drop)
}

fn main() {
    let arguments: Vec<String> = std::env::args().collect();
    if let [_, flag, scenario, folder] = &arguments[..]
        && flag == "--scenario"
    {
        mmfem::mpi::run(|world| play(scenario, Path::new(folder), world));
    }
    let folder = tempfile::tempdir().unwrap();
    let agreements = (1..=4).map(|ranks| (ranks, "agreement", true, "all agree"));
    let agreements = agreements.chain((1..=3).map(|ranks| (ranks, "solvers", true, "all agree")));
    let agreements = agreements.chain((2..=4).map(|ranks| (ranks, "gluing", true, "all agree")));
    let agreements = agreements.chain((2..=3).map(|ranks| (ranks, "laws", true, "all agree")));
    let agreements = agreements.chain((1..=4).map(|ranks| (ranks, "flow", true, "all agree")));
    let agreements = agreements.chain([1, 3, 4].map(|ranks| (ranks, "spaces", true, "all agree")));
    let agreements = agreements.chain([(2, "save", true, "saved"), (3, "resume", true, "all agree")]);
    let failures = [
        ("missing file", "missing.msh"),
        ("panic", "the user's own fault"),
        ("early end", "all ranks must make the same calls"),
        ("not finite", "`f` of `Laplace` is not finite"),
        ("singular", r#"do not determine the field "u" at"#),
    ];
    let (mut passed, mut failed) = (0, 0);
    for (ranks, scenario, succeeds, words) in
        agreements.chain(failures.map(|(scenario, words)| (3, scenario, false, words)))
    {
        let (succeeded, printed) = launch(ranks, scenario, folder.path());
        let holds = succeeded == succeeds && printed.contains(words) && !printed.contains("time limit");
        println!("{scenario} on {ranks} ranks ... {}", if holds { "ok" } else { &printed });
        *(if holds { &mut passed } else { &mut failed }) += 1;
    }
    println!("mpi: {passed} passed, {failed} failed");
    assert_eq!(failed, 0);
}
