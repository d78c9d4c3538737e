//! Checkpoints.

mod damage;
mod runs;

use std::path::Path;

use mmfem::prelude::*;
use mmfem::{Checkpoint, History};

use crate::asserts::{assert_near, assert_refused};

fn velocity(x: Point2<f64>) -> [f64; 2] {
    [x.y * x.y, 1.0 - x.y]
}

fn pressure(x: Point2<f64>) -> f64 {
    x.x - 2.0 * x.y
}

/// Some of everything that a checkpoint can hold.
fn assortment() -> Result<Checkpoint<2>> {
    let channel = Mesh::rectangle([0.0; 2], [2.0, 1.0], [4, 2])?.with_cells_where((3, "water"), |_| true);
    let ring = Mesh::annulus([0.55, 0.5], 0.15, 0.3, [1, 12])?.with_hole("inner")?.curved("inner", 3)?;
    let frame = Mesh::rectangle([1.2, 0.2], [1.8, 0.8], [3, 3])?;
    let frame =
        Mesh::new(frame.vertices(), frame.cells().map(Vec::from_iter))?.with_facets_where(9, |x| x.y < 0.3);
    let frame =
        frame.with_cells_where("pore", |x| (x - Point2::new(1.5, 0.5)).amax() < 0.1).with_void("pore")?;
    let before = MultiMesh::new([channel, ring.clone(), frame])?;
    let after = before.with_part(1, ring.rotated(2.0, [0.55, 0.5])?)?;

    let fields = [("u", Element::vector_lagrange(2)), ("spin", Element::global())];
    let flow = Function::zero(&Space::mixed(&after, fields)?.periodic("left", "right")?);
    let broken = |multimesh, time: f64| {
        Function::interpolate(&Space::discontinuous_lagrange(multimesh, 1)?, move |x: Point2<f64>| {
            time * pressure(x)
        })
    };
    let mut history = History::new(3, 0.1, broken(&before, 0.1)?)?;
    history.push(0.3, broken(&after, 0.3)?)?;
    Ok(Checkpoint::new()
        .with_function("flow", &flow.with_field("u", velocity)?.with_field("spin", 4.5)?)
        .with_history("pressure", &history)
        .with_number("time", 0.1 + 0.2))
}

/// The bytes that it writes.
fn bytes_of<const D: usize>(checkpoint: &Checkpoint<D>) -> Result<Vec<u8>> {
    let folder = tempfile::tempdir().unwrap();
    checkpoint.write(folder.path().join("state"))?;
    Ok(std::fs::read(folder.path().join("state.npz")).unwrap())
}

fn read_bytes<const D: usize>(bytes: &[u8]) -> Result<Checkpoint<D>> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("state.npz"), bytes).unwrap();
    Checkpoint::read(folder.path().join("state"))
}

/// Each value must be that of `exact` at its node.
#[track_caller]
fn assert_interpolates<const D: usize>(found: &Function<D>, exact: impl Coefficient<D>) -> Result<()> {
    assert!(found.minus(&Function::interpolate(found.space(), exact)?)?.max_norm() < 1e-14);
    Ok(())
}

fn check_assortment(saved: &Checkpoint<2>) -> Result<()> {
    assert_eq!(saved.number("time")?, 0.1 + 0.2);
    let flow = saved.function("flow")?;
    assert_interpolates(&flow.field("u")?, velocity)?;
    assert_eq!(flow.field("spin")?.values(), [4.5]);
    let multimesh = flow.space().multimesh();
    let plain = Space::vector_lagrange(multimesh, 2)?;
    assert_eq!(plain.dof_count() - flow.field("u")?.space().dof_count(), 2 * 5);

    // The hole is round to the accuracy of cubic arcs, and the void is a square.
    assert_near(
        2.0 - 0.04 - multimesh.visible_measures().iter().sum::<f64>(),
        std::f64::consts::PI * 0.0225,
        1e-3,
    );
    let [channel, ring, frame] = multimesh.parts() else { panic!("{multimesh:?}") };
    assert_eq!((channel.marked_cells(3)?.len(), channel.marked_cells("water")?.len()), (16, 16));
    assert_eq!((ring.geometry_order(), ring.marked_facets("inner")?.len()), (3, 12));
    assert_eq!((frame.marked_facets(9)?.len(), frame.marked_facets("pore")?.len()), (3, 4));

    let history = saved.history("pressure")?;
    assert_interpolates(history.latest(), |x: Point2<f64>| 0.3 * pressure(x))?;
    let step = history.step_to(0.5, multimesh)?;
    assert_near(step.rate(), 1.5 / 0.2, 1e-14);
    assert_near(step.guess().evaluate([1.0, 0.9])?, 0.5 * pressure([1.0, 0.9].into()), 1e-13);
    // The ring has turned by two radians in the step before.
    assert_near(
        step.mesh_velocity()?.evaluate_vector([0.55, 0.72])?.norm(),
        0.5 / 0.2 * 0.22 * 2.0 * 1f64.sin(),
        1e-2,
    );
    assert!(history.latest().l2_error(Function::zero(&Space::lagrange(multimesh, 1)?))? > 0.0);
    Ok(())
}

#[test]
fn everything_comes_back_and_writes_the_same_file_again() -> Result<()> {
    let bytes = bytes_of(&assortment()?)?;
    let saved = read_bytes(&bytes)?;
    check_assortment(&saved)?;
    assert!(bytes_of(&saved)? == bytes);
    Ok(())
}

/// The file was written once, from [`assortment`]. Never write it again: add another for each new version.
#[test]
fn the_sample_of_version_1_opens() -> Result<()> {
    check_assortment(&Checkpoint::read(
        Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/checkpoints/version-1.npz"),
    )?)
}

#[test]
fn a_turned_part_keeps_its_values_though_its_dofs_are_numbered_anew() -> Result<()> {
    let exact = |x: Point3<f64>| [x.x * x.y * x.z, x.z.powi(3), 1.0 - x.y];
    let write = |threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let multimesh = MultiMesh::with_rule(crate::forms::two_boxes(6)?, CutRule::InclusionExclusion)?;
            let u = Function::interpolate(&Space::vector_lagrange(&multimesh, 3)?, exact)?;
            bytes_of(&Checkpoint::new().with_function("u", &u)).map(|bytes| (bytes, u))
        })
    };
    let (bytes, u) = write(1)?;
    assert!(write(3)?.0 == bytes);
    let saved = read_bytes::<3>(&bytes)?.function("u")?;
    assert!(saved.values() != u.values());
    assert_interpolates(&saved, exact)?;
    assert!(format!("{:?}", saved.space().multimesh()).contains("InclusionExclusion"));
    Ok(())
}

#[test]
fn a_generated_mesh_can_still_be_curved_and_a_part_at_rest_keeps_its_hidden_values() -> Result<()> {
    let parts = || Ok::<_, Error>([Mesh::disk([1.0, 2.0], 3.0, 4)?, Mesh::disk([1.2, 2.1], 1.0, 2)?]);
    let by_part = mmfem::PerPart::new([1.0, 2.0]);
    let u = Function::interpolate(&Space::lagrange(&MultiMesh::new(parts()?)?, 1)?, &by_part)?;
    let saved = read_bytes::<2>(&bytes_of(&Checkpoint::new().with_function("u", &u))?)?.function("u")?;
    assert_near(
        saved.space().multimesh().parts()[0].curved("outer", 4)?.measure(),
        parts()?[0].curved("outer", 4)?.measure(),
        0.0,
    );
    assert_eq!(saved.transferred_to(u.space())?.values(), u.values());
    Ok(())
}

#[test]
fn what_cannot_be_written_or_found_is_refused() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("state");
    assortment()?.write(&path)?;
    assert_refused!(
        assortment()?.with_number("energy", f64::NAN).write(&path),
        Error::NotFinite { .. },
        "energy"
    );
    let saved = Checkpoint::<2>::read(&path)?;
    assert_refused!(saved.number("energy"), Error::NotInCheckpoint { .. }, "it has: time");
    assert_refused!(saved.function("pressure"), Error::NotInCheckpoint { .. }, "it has: flow");
    assert_refused!(Checkpoint::<2>::read(folder.path().join("other")), Error::Io { .. }, "other.npz");
    Ok(())
}

#[test]
fn a_moving_run_that_is_resumed_agrees_with_an_unbroken_one() -> Result<()> {
    let options = SolverOptions::default().method(Method::Direct);
    let start = runs::at_rest(&MultiMesh::new(runs::parts()?)?)?;
    let bytes =
        bytes_of(&Checkpoint::new().with_history("flow", &runs::advance(start.clone(), 1..=10, &options)?))?;
    let resumed = runs::advance(read_bytes(&bytes)?.history("flow")?, 11..=20, &options)?;
    let difference = runs::difference(resumed.latest(), runs::advance(start, 1..=20, &options)?.latest())?;
    println!("the runs differ by {difference:e}");
    assert!(difference < 1e-12);
    Ok(())
}
