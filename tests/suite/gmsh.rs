//! Gmsh files as users save them, broken files, and files that mmfem writes.
//!
//! The samples `2d-*` and `3d-*` hold a plate of 1 × 0.75, in 3D 0.5 thick, saved by Gmsh 4.15 in the
//! way that each name tells. Its cells are in group 1, those of its left half also in group 7, and its
//! boundary is the wall.

use std::fs;
use std::path::{Path, PathBuf};

use mmfem::GmshErrorKind::{self, *};
use mmfem::nalgebra::Point3;
use mmfem::{Error, GmshError, GmshFile, Group, Mesh, MultiMesh, Result};

pub(crate) fn sample(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/gmsh").join(name)
}

fn samples(prefix: &str) -> Vec<PathBuf> {
    let names =
        fs::read_dir(sample("")).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut paths: Vec<_> = names
        .filter(|name| name.starts_with(prefix) && name.ends_with(".msh"))
        .map(|name| sample(&name))
        .collect();
    paths.sort();
    assert!(paths.len() > 10);
    paths
}

pub(crate) fn parse<const D: usize>(bytes: impl AsRef<[u8]>) -> Result<Mesh<D>> {
    GmshFile::from_bytes("input.msh", bytes)?.into_mesh()
}

fn assert_is_the_plate<const D: usize>(mesh: &Mesh<D>) {
    let (cells, measure, walls) = if D == 2 { (64, 0.75, 20) } else { (48, 0.375, 40) };
    assert_eq!((mesh.cell_count(), mesh.marked_facets("wall").unwrap().len()), (cells, walls));
    assert!((mesh.measure() - measure).abs() < 1e-14);
    assert_eq!(
        mesh.cell_groups().cloned().collect::<Vec<_>>(),
        [(1, "whole plate"), (7, "Wärmequelle")].map(Group::from)
    );
    let expected = mesh.with_cells_where("left", |x| x[0] < 0.5).with_facets_where("all", |_| true);
    assert_eq!(mesh.marked_cells(1).unwrap().len(), cells);
    assert_eq!(mesh.marked_cells("Wärmequelle").unwrap(), expected.marked_cells("left").unwrap());
    assert_eq!(mesh.marked_facets(1).unwrap(), expected.marked_facets("all").unwrap());
    assert_eq!(
        mesh.cells().flatten().collect::<std::collections::BTreeSet<_>>().len(),
        mesh.vertices().len()
    );
}

fn assert_all_read<const D: usize>(prefix: &str) {
    for path in samples(prefix) {
        println!("{}", path.display());
        let file = GmshFile::read(&path).unwrap();
        let second_order = path.to_string_lossy().ends_with("second-order.msh");
        assert_eq!(file.dimension(), D);
        assert!(file.notes().map(|note| note.contains("second-order")).eq(second_order.then_some(true)));
        assert_is_the_plate(&file.into_mesh::<D>().unwrap());
    }
}

#[test]
fn every_way_of_saving_gives_the_same_plate() {
    assert_all_read::<2>("2d");
    assert_all_read::<3>("3d");
}

#[test]
fn encodings_line_ends_and_unknown_sections_change_nothing() -> Result<()> {
    for name in ["3d-v22.msh", "3d-v40.msh", "3d-v41.msh"] {
        let text = fs::read_to_string(sample(name)).unwrap();
        let windows = format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
        // Longer than the reader's window.
        let comment = format!("$Comments\n$Nodes\n{}$EndComments\n", "1 2 3\n".repeat(50_000));
        let variants: [Vec<u8>; 8] = [
            windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            windows.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            windows.into(),
            text.chars().map(|character| character as u8).collect(),
            text.replace('\n', " \t\n\n  ").into(),
            text.replace('\n', "\r").into(),
            text.trim_end().into(),
            (comment.clone() + &text.replace("$Nodes", &(comment + "$Nodes"))).into(),
        ];
        for bytes in variants {
            assert_is_the_plate(&parse::<3>(bytes)?);
        }
    }
    Ok(())
}

#[test]
fn binary_files_are_read_in_either_byte_order_and_word_size() -> Result<()> {
    for (big_endian, word) in [(false, 4), (false, 8), (true, 4), (true, 8)] {
        let numbers = |width: usize, values: &[u64]| -> Vec<u8> {
            let shift = |k: usize| 8 * if big_endian { width - 1 - k } else { k };
            values.iter().flat_map(|value| (0..width).map(move |k| (value >> shift(k)) as u8)).collect()
        };
        let bytes = [
            format!("$MeshFormat\n4.1 1 {word}\n").into(),
            numbers(4, &[1]),
            "\n$EndMeshFormat\n$Nodes\n".into(),
            numbers(word, &[1, 3, 1, 3]),
            numbers(4, &[2, 1, 0]),
            numbers(word, &[3, 1, 2, 3]),
            numbers(8, &[0.0, 0.0, 0.0, 3.0, 0.0, 0.0, 0.0, 5.0, 0.0].map(f64::to_bits)),
            "\n$EndNodes\n$Elements\n".into(),
            numbers(word, &[1, 1, 1, 1]),
            numbers(4, &[2, 1, 2]),
            numbers(word, &[1, 1, 1, 2, 3]),
            "\n$EndElements\n".into(),
        ];
        assert_eq!(parse::<2>(bytes.concat())?.measure(), 7.5);
    }
    Ok(())
}

/// The nodes are on lines 6 to 10, and the elements on lines 14 and 15.
const SQUARE: &str = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n5\n\
    10 0 0 0\n20 1 0 0\n30 1 1 0\n40 0 1 0\n50 2 -1 0\n$EndNodes\n\
    $Elements\n2\n71 2 2 1 1 10 20 30\n72 2 2 1 1 10 30 40\n$EndElements\n";

fn with_element(line: &str) -> String {
    SQUARE.replace("$Elements\n2", "$Elements\n3").replace("$EndElements", &format!("{line}\n$EndElements"))
}

#[track_caller]
fn assert_refused(text: &str, kind: GmshErrorKind, line: Option<u64>, words: &[&str]) {
    let error: GmshError = match parse::<2>(text) {
        Err(Error::Gmsh(error)) => error,
        other => panic!("{other:?}"),
    };
    assert_eq!((error.kind(), error.line()), (kind, line), "{error}");
    assert!(words.iter().chain(&["input.msh"]).all(|word| error.to_string().contains(word)), "{error}");
}

#[test]
fn broken_files_are_refused_with_their_line() {
    assert_refused("", UnknownFormat, Some(1), &["empty"]);
    assert_refused("Point(1) = {0, 0, 0};", UnknownFormat, Some(1), &["not a Gmsh mesh"]);
    for (from, to, kind, line, words) in [
        ("2.2", "3.0", UnknownFormat, 2, "format 3"),
        ("20 1 0 0", "20 nan 0 0", Malformed, 7, "node 20 has the coordinate NaN"),
        ("20 1 0 0", "20 1,5 0 0", Malformed, 7, "\"1,5\""),
        ("20 1 0 0", "20 1 0", Malformed, 7, "too few"),
        ("10 20 30", "10 20 30 40", Malformed, 14, "too many"),
        ("10 30 40", "10 30 41", Malformed, 15, "element 72 names node 41"),
        ("50 2", "20 2", Malformed, 11, "node 20 twice"),
        ("$Nodes\n5", "$Nodes\n4", Malformed, 10, "expected $EndNodes"),
        ("$Nodes\n5", "$Nodes\n4000000000000", Malformed, 5, "4000000000000 nodes are announced"),
        ("$Elements\n2", "$Elements\n18446744073709551615", Malformed, 13, "elements are announced"),
        ("40\n$EndElements\n", "", Malformed, 15, "cut short"),
        ("72 2", "72 34", UnsupportedCells, 15, "type 34"),
    ] {
        assert_refused(&SQUARE.replace(from, to), kind, Some(line), &[words]);
    }
}

#[test]
fn bad_cells_are_refused_with_their_tags() {
    assert_refused(&with_element("73 2 0 20 40 50"), BadMesh, None, &["element 73", "flat"]);
    assert_refused(&with_element("73 2 0 10 30 50"), BadMesh, None, &["71", "72", "73", "share one facet"]);
    assert_refused(&with_element("73 2 0 10 20 40"), BadMesh, None, &["73", "folded"]);
    assert_refused(&with_element("73 1 2 4 4 20 50"), BadMesh, None, &["element 73", "not a facet"]);
    assert_refused(&SQUARE.replace("30 1 1", "30 1e50 1"), BadMesh, None, &["node 30"]);
}

#[test]
fn other_kinds_of_mesh_are_refused_with_a_remedy() {
    assert_refused(&SQUARE.replace("30 1 1 0", "30 1 1 0.5"), NotPlanar, None, &["node 30", "xy-plane"]);
    assert_refused(
        &SQUARE.replace(" 2 2 1 1 10", " 1 2 1 1"),
        UnsupportedCells,
        None,
        &["no triangles", "physical"],
    );
    assert_refused(&fs::read_to_string(sample("3d-v41.msh")).unwrap(), WrongDimension, None, &["3D", "2D"]);
}

#[test]
fn a_missing_file_is_named() {
    let error = Mesh::<2>::read_gmsh("no/such.msh").unwrap_err();
    assert!(matches!(error, Error::Io { .. }) && error.to_string().contains("no/such.msh"));
}

#[test]
fn a_mesh_in_a_raised_plane_is_read_with_a_note() -> Result<()> {
    let file = GmshFile::from_bytes("raised", SQUARE.replace(" 0\n", " 2.5\n"))?;
    assert!(file.notes().any(|note| note.contains("z = 2.5")));
    assert_eq!(file.into_mesh::<2>()?.measure(), 1.0);
    Ok(())
}

#[test]
fn copies_of_a_cell_in_other_groups_merge_wherever_they_stand() -> Result<()> {
    let mesh = parse::<2>(with_element("73 2 2 9 1 30 10 20"))?;
    assert_eq!((mesh.cell_count(), mesh.marked_cells(9)?), (2, vec![0.into()]));
    Ok(())
}

fn facet_groups<const D: usize>(mesh: &Mesh<D>) -> Vec<Group> {
    mesh.facet_groups().cloned().collect()
}

#[test]
fn a_name_is_the_quoted_part_of_its_line() -> Result<()> {
    let text = fs::read_to_string(sample("name-with-trailing-word.msh")).unwrap();
    assert_eq!(facet_groups(&parse::<2>(&text)?), [(1, "wall").into()]);
    for (written, name) in [
        (r#""wall" "block""#, "wall"),
        (r#""a wall"block"#, "a wall"),
        (r#""the "hot" wall""#, r#"the "hot" wall"#),
        (r#""3" pipe""#, r#"3" pipe"#),
        ("bare wall", "bare wall"),
    ] {
        let mesh = parse::<2>(text.replace(r#""wall" lower_dimensional_block"#, written))?;
        assert_eq!(facet_groups(&mesh), [(1, name).into()]);
    }
    Ok(())
}

#[test]
fn names_of_format_2_0_need_no_dimension() -> Result<()> {
    let mesh = Mesh::<2>::read_gmsh(sample("format-2-0-names.msh"))?;
    assert_eq!((mesh.marked_facets("wall")?, mesh.marked_cells("body")?), (vec![vec![0, 1]], vec![0.into()]));
    Ok(())
}

#[test]
fn ghost_cells_are_left_out_but_not_curves_that_share_their_tags() -> Result<()> {
    let file = GmshFile::read(sample("ghost-cells.msh"))?;
    assert!(file.notes().any(|note| note.contains("ghost")));
    let mesh = file.into_mesh::<2>()?;
    assert_eq!((mesh.cell_count(), mesh.marked_facets("left half")?.len()), (17, 2));
    assert!((mesh.measure() - 0.668).abs() < 5e-4);
    Ok(())
}

#[test]
fn a_mesh_that_is_listed_again_counts_once() -> Result<()> {
    let mesh = Mesh::<2>::read_gmsh(sample("two-views-appended.msh"))?;
    assert_eq!((mesh.cell_count(), mesh.marked_cells("left half")?.len()), (52, 26));
    assert!((mesh.measure() - 2.0).abs() < 1e-14);
    let views = ["3d-v41-binary.msh", "3d-v22.msh", "3d-v22-binary.msh", "3d-v41.msh"];
    assert_is_the_plate(&parse::<3>(views.map(|name| fs::read(sample(name)).unwrap()).concat())?);
    Ok(())
}

#[test]
fn a_later_view_may_add_nodes_and_cells_but_not_move_them() -> Result<()> {
    let wider = SQUARE.replace("50 2 -1", "60 2 0").replace("72 2 2 1 1 10 30 40", "73 2 2 1 1 20 60 30");
    assert_eq!(parse::<2>(SQUARE.to_owned() + &wider)?.measure(), 1.5);
    let moved = SQUARE.to_owned() + &SQUARE.replace("30 1 1", "30 1 2");
    assert_refused(&moved, Malformed, Some(27), &["node 30", "another place"]);
    Ok(())
}

#[test]
fn a_fold_that_comes_from_straightening_is_blamed_on_it() {
    let text = fs::read_to_string(sample("valid-curved-called-folded.msh")).unwrap();
    assert_refused(&text, BadMesh, None, &["elements 1 and", "straightening"]);
    assert_refused(&text.replace("3 0 -0.1 0", "3 0 0 0"), BadMesh, None, &["element 1", "straightening"]);
}

#[test]
fn names_are_written_up_to_the_length_that_gmsh_opens() -> Result<()> {
    let mesh = Mesh::<2>::read_gmsh(sample("name-128-bytes.msh"))?;
    assert_survives_writing(&mesh.with_facets_where("é".repeat(126), |_| true))?;
    let error = assert_survives_writing(&mesh.with_facets_where("x".repeat(253), |_| true)).unwrap_err();
    assert!(error.to_string().contains("252 bytes"), "{error}");
    Ok(())
}

fn assert_survives_writing<const D: usize>(mesh: &Mesh<D>) -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("mesh.msh");
    mesh.write_gmsh(&path)?;
    let copy = Mesh::<D>::read_gmsh(&path)?;
    assert!(copy.vertices().eq(mesh.vertices()) && copy.cells().flatten().eq(mesh.cells().flatten()));
    for group in mesh.cell_groups().cloned() {
        assert_eq!(copy.marked_cells(group.clone())?, mesh.marked_cells(group)?);
    }
    for group in mesh.facet_groups().cloned() {
        assert_eq!(copy.marked_facets(group.clone())?, mesh.marked_facets(group)?);
    }
    Ok(())
}

#[test]
fn a_mesh_larger_than_the_readers_window_survives_writing() -> Result<()> {
    assert_survives_writing(&Mesh::<3>::read_gmsh(sample("3d-v22.msh"))?.refined()?.refined()?.refined()?)
}

/// The measure of what is left of the box from -3 to 3 when `part` lies on it.
fn domain_measure(part: Mesh<2>) -> Result<f64> {
    let stack = MultiMesh::new([Mesh::rectangle([-3.0; 2], [3.0; 2], [5, 5])?, part])?;
    Ok(stack.visible_measures().iter().sum())
}

/// Both samples were written from a ring whose opening, a square of area 2, was declared a hole.
#[test]
fn stored_holes_are_read_and_files_of_version_0_1_0_have_none() -> Result<()> {
    for (name, measure) in [("written-0.1.0.msh", 36.0), ("written-with-hole.msh", 34.0)] {
        let ring = Mesh::<2>::read_gmsh(sample(name))?;
        assert_eq!(facet_groups(&ring), [(1, "inner"), (2, "outer")].map(Group::from));
        assert_eq!((ring.cell_count(), ring.marked_cells((7, "upper"))?.len()), (8, 4));
        assert!((domain_measure(ring)? - measure).abs() < 1e-13);
    }
    Ok(())
}

#[test]
fn of_two_cavities_just_the_hole_is_a_hole_after_writing() -> Result<()> {
    let block = Mesh::cuboid([0.0; 3], [5.0, 3.0, 3.0], [5, 3, 3])?;
    let in_cavity =
        |x: Point3<f64>| [1.0, 3.0].contains(&x.x.floor()) && x.y.floor() == 1.0 && x.z.floor() == 1.0;
    let kept = block.cells().zip(block.centroids()).filter(|&(_, centroid)| !in_cavity(centroid));
    let part = Mesh::new(block.vertices(), kept.map(|(cell, _)| cell.collect::<Vec<_>>()))?
        .with_facets_where("first", |x| x.iter().all(|x| (0.5..2.5).contains(x)))
        .with_hole("first")?;
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("part.msh");
    part.write_gmsh(&path)?;
    Mesh::<3>::read_gmsh(&path)?.write_gmsh(&path)?;
    let stack = MultiMesh::new([Mesh::cuboid([-1.0; 3], [6.0; 3], [2; 3])?, Mesh::read_gmsh(&path)?])?;
    assert!((stack.visible_measures().iter().sum::<f64>() - 342.0).abs() < 1e-11);
    Ok(())
}

#[test]
fn the_name_for_holes_is_refused_on_other_facets() -> Result<()> {
    let text = fs::read_to_string(sample("written-0.1.0.msh")).unwrap();
    assert_refused(&text.replace("outer", "mmfem:hole"), BadMesh, None, &["mmfem:hole", "surround the mesh"]);
    let marked = parse::<2>(text)?.with_facets_where("mmfem:hole", |_| true);
    assert!(assert_survives_writing(&marked).unwrap_err().to_string().contains("walls of holes"));
    Ok(())
}

/// One generator for each case of a property. A failure's output ends with its seed.
fn cases() -> impl Iterator<Item = fastrand::Rng> {
    (0..256).inspect(|seed| println!("seed {seed}")).map(fastrand::Rng::with_seed)
}

#[test]
fn any_marked_mesh_survives_writing() -> Result<()> {
    for mut random in cases() {
        let radius = 10f64.powi(random.i32(-20..20));
        let mut mesh =
            Mesh::disk([0.0, 0.0], radius, random.usize(1..4))?.rotated(random.f64(), [0.0, 0.0])?;
        for group in [Group::from("a <b> & c"), 1.into(), (5, "é").into()] {
            let chosen: Vec<usize> = (1..mesh.cell_count()).filter(|_| random.bool()).chain([0]).collect();
            let facets: Vec<Vec<usize>> =
                mesh.cells().take(1 + random.usize(..6)).map(|cell| cell.take(2).collect()).collect();
            mesh = mesh.with_cells(group.clone(), chosen)?.with_facets(group, facets)?;
        }
        assert_survives_writing(&mesh)?;
    }
    Ok(())
}

#[test]
fn a_file_cut_anywhere_is_refused() {
    let paths = samples("");
    for mut random in cases() {
        let bytes = fs::read(random.choice(&paths).unwrap()).unwrap();
        let end = bytes.windows(12).position(|word| word == b"$EndElements").unwrap() + 12;
        assert!(matches!(GmshFile::from_bytes("cut", &bytes[..random.usize(..end)]), Err(Error::Gmsh(_))));
    }
}

#[test]
fn a_damaged_file_gives_a_sound_mesh_or_names_itself() {
    let paths =
        [samples("3d"), ["hexahedra.msh", "prisms.msh", "pyramids.msh"].map(sample).to_vec()].concat();
    for mut random in cases() {
        let mut bytes = fs::read(random.choice(&paths).unwrap()).unwrap();
        for _ in 0..random.usize(1..4) {
            let removed = random.usize(..3);
            let at = random.usize(..bytes.len() - removed);
            let inserted =
                random.choice(["", "0", "9", "-", " ", "\n", "e99", "99999999999", "\u{FF}"]).unwrap();
            bytes.splice(at..at + removed, inserted.bytes());
        }
        match parse::<3>(bytes) {
            Ok(mesh) => assert!(mesh.measure().is_normal()),
            Err(error) => assert!(error.to_string().starts_with("input.msh")),
        }
    }
}
