//! VTK files, time series and pictures. `tools/check_vtk.py` reads the same formats with VTK itself.

use std::fs;
use std::io::Read;
use std::path::Path;

use base64::prelude::*;
use mmfem::nalgebra::{Matrix3, Point, Point2, Point3, Vector3};
use mmfem::{
    CutRule, Element, Error, Function, Mesh, MultiMesh, Picture, PictureOptions, Result, Space, TimeSeries,
    write_vtk,
};

/// The array of a `.vtu` file with the given name, as it stands in the XML.
fn array(path: &Path, name: &str) -> Vec<f64> {
    let text = fs::read_to_string(path).unwrap();
    let line = text.lines().find(|line| line.contains(&format!("Name=\"{name}\""))).unwrap();
    let (tag, data) = line.trim_end_matches("</DataArray>").split_once('>').unwrap();
    let decode = |text: &str| BASE64_STANDARD.decode(text).unwrap();
    let words = |bytes: Vec<u8>| {
        bytes.as_chunks().0.iter().map(|&word| u64::from_ne_bytes(word) as usize).collect::<Vec<_>>()
    };
    let (header, data) = data.split_at((8 * (3 + words(decode(&data[..12]))[0])).div_ceil(3) * 4);
    let (mut blocks, mut bytes) = (&decode(data)[..], Vec::new());
    for &size in &words(decode(header))[3..] {
        flate2::read::ZlibDecoder::new(blocks.split_off(..size).unwrap()).read_to_end(&mut bytes).unwrap();
    }
    if tag.contains("Float64") {
        bytes.as_chunks().0.iter().map(|&word| f64::from_ne_bytes(word)).collect()
    } else {
        bytes.as_chunks().0.iter().map(|&word| u32::from_ne_bytes(word).into()).collect()
    }
}

fn points(path: &Path) -> Vec<Vector3<f64>> {
    array(path, "Points").chunks(3).map(Vector3::from_column_slice).collect()
}

/// The measure of each part's cells, all of which must be positively oriented.
fn measures(path: &Path, dimension: usize) -> [f64; 3] {
    let (points, parts, connectivity) = (points(path), array(path, "part"), array(path, "connectivity"));
    let mut totals = [0.0; 3];
    for (cell, part) in connectivity.chunks(connectivity.len() / parts.len()).zip(parts) {
        let edge = |k: usize| {
            if k > dimension { Vector3::z() } else { points[cell[k] as usize] - points[cell[0] as usize] }
        };
        let determinant = Matrix3::from_columns(&[1, 2, 3].map(edge)).determinant();
        assert!(determinant > 0.0);
        totals[part as usize] += determinant / if dimension == 2 { 2.0 } else { 6.0 };
    }
    totals
}

/// The unit square, a turned square of side 0.5 on it, and one of side 0.2 on that.
fn squares(rule: CutRule) -> Result<MultiMesh<2>> {
    let square = |side: f64, count| Mesh::rectangle([0.5 - side / 2.0; 2], [0.5 + side / 2.0; 2], [count; 2]);
    MultiMesh::with_rule([square(1.0, 7)?, square(0.5, 4)?.rotated(0.4, [0.5; 2])?, square(0.2, 3)?], rule)
}

fn cubes(rule: CutRule) -> Result<MultiMesh<3>> {
    let cube = |side: f64, count| Mesh::cuboid([0.5 - side / 2.0; 3], [0.5 + side / 2.0; 3], [count; 3]);
    MultiMesh::with_rule(
        [cube(1.0, 2)?, cube(0.5, 1)?.rotated_about([1.0, 2.0, 3.0], 0.4, [0.5; 3])?, cube(0.2, 1)?],
        rule,
    )
}

fn assert_shows_what_is_visible<const D: usize>(multimesh: &MultiMesh<D>, visible: [f64; 3]) -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("new/folder/u.vtu");
    for degree in 1..=4 {
        let exact = move |x: &[f64]| (x[0] - 2.0 * x[1] + 0.5 * x[D - 1]).powi(degree);
        let u =
            Function::interpolate(&Space::lagrange(multimesh, degree as usize)?, move |x: Point<f64, D>| {
                exact(x.coords.as_slice())
            })?;
        u.write_vtk(path.with_extension(""))?;
        assert!(measures(&path, D).iter().zip(visible).all(|(found, exact)| (found - exact).abs() < 1e-12));
        assert!(
            points(&path)
                .iter()
                .zip(array(&path, "u"))
                .all(|(x, value)| (value - exact(x.as_slice())).abs() < 1e-12)
        );
    }
    Ok(())
}

#[test]
fn a_vtk_file_holds_just_the_visible_solution() -> Result<()> {
    for rule in [CutRule::Clip, CutRule::InclusionExclusion] {
        assert_shows_what_is_visible(&squares(rule)?, [0.75, 0.21, 0.04])?;
        assert_shows_what_is_visible(&cubes(rule)?, [0.875, 0.117, 0.008])?;
    }
    Ok(())
}

#[test]
fn neighbours_share_their_points() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("u.vtu");
    let multimesh = MultiMesh::new([Mesh::rectangle([0.0; 2], [1.0; 2], [40, 50])?])?;
    Function::zero(&Space::lagrange(&multimesh, 3)?).write_vtk(&path)?;
    assert_eq!(points(&path).len(), 121 * 151);
    Ok(())
}

fn flow(multimesh: &MultiMesh<2>) -> Result<Function<2>> {
    let space = Space::mixed(multimesh, [("u", Element::vector_lagrange(2)), ("p", Element::lagrange(1))])?;
    Function::interpolate(&space, |x: Point2<f64>| [0.6 * x.x, 0.8 * x.x, x.y])
}

#[test]
fn each_field_of_each_function_is_an_array_whose_name_stays_text() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("all.vtu");
    let flow = flow(&squares(CutRule::Clip)?)?;
    write_vtk(&path, [("<\"a\" & 'b'>", &flow.field("p")?), ("flow", &flow)])?;
    let points = points(&path);
    let (velocity, pressure) = (array(&path, "flow.u"), array(&path, "flow.p"));
    assert_eq!((velocity.len(), pressure.len()), (3 * points.len(), points.len()));
    assert_eq!(array(&path, "&lt;&quot;a&quot; &amp; &apos;b&apos;&gt;"), pressure);
    for ((x, velocity), pressure) in points.iter().zip(velocity.chunks(3)).zip(pressure) {
        assert!((Vector3::from_column_slice(velocity) - Vector3::new(0.6, 0.8, 0.0) * x.x).norm() < 1e-14);
        assert!((pressure - x.y).abs() < 1e-14);
    }
    Ok(())
}

#[test]
fn what_cannot_be_written_is_refused_and_leaves_nothing() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("u.vtu");
    let [u, elsewhere] = [flow(&squares(CutRule::Clip)?)?, flow(&squares(CutRule::Clip)?)?];
    assert!(matches!(write_vtk(&path, [("a", &u), ("b", &elsewhere)]), Err(Error::WrongMultiMesh { .. })));
    for functions in [&[("a", &u), ("a", &u)][..], &[("\0", &u)], &[]] {
        assert!(matches!(write_vtk(&path, functions.iter().copied()), Err(Error::InvalidArgument { .. })));
    }
    fs::create_dir(&path).unwrap();
    assert!(matches!(u.write_vtk(&path), Err(Error::Io { .. })));
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    Ok(())
}

#[test]
fn a_series_lists_exactly_the_steps_that_were_written() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let u = flow(&squares(CutRule::Clip)?)?;
    let mut series = TimeSeries::new(folder.path().join("a&b"))?;
    series.write(0.0, &u)?;
    series.write_named(0.25, [("flow", &u)])?;
    assert!(series.write(0.25, &u).is_err() && series.write(f64::NAN, &u).is_err());
    fs::create_dir(folder.path().join("a&b_000002.vtu")).unwrap();
    assert!(series.write(0.5, &u).is_err());

    let index = fs::read_to_string(folder.path().join("a&b.pvd")).unwrap();
    let steps: Vec<_> = index.lines().filter(|line| line.starts_with("<DataSet")).collect();
    assert_eq!(
        steps,
        [
            r#"<DataSet timestep="0.0" part="0" file="a&amp;b_000000.vtu"/>"#,
            r#"<DataSet timestep="0.25" part="0" file="a&amp;b_000001.vtu"/>"#,
        ]
    );
    assert!(index.ends_with("</VTKFile>\n"));
    assert!(!array(&folder.path().join("a&b_000001.vtu"), "flow.p").is_empty());
    Ok(())
}

fn small() -> PictureOptions {
    PictureOptions::default().size(400, 300).edges(false)
}

/// A pixel inside the plot of a square view, by its offset from the plot's middle.
fn pixel(picture: &Picture, right: isize, up: isize) -> [u8; 3] {
    picture.rgb().as_chunks().0[((146 - up) * 400 + 179 + right) as usize]
}

/// The ends of the viridis colour map.
const LOWEST: [u8; 3] = [68, 1, 84];
const HIGHEST: [u8; 3] = [253, 231, 37];

#[test]
fn a_picture_shows_the_chosen_field_the_right_way_round() -> Result<()> {
    let flow = flow(&squares(CutRule::InclusionExclusion)?)?;
    let speed = flow.picture(&small().range(0.45, 0.55))?;
    let pressure = flow.picture(&small().range(0.45, 0.55).field("p"))?;
    assert_eq!((speed.width(), speed.height()), (400, 300));
    for offset in [15, 40, 110] {
        assert_eq!([pixel(&speed, -offset, 0), pixel(&speed, offset, 0)], [LOWEST, HIGHEST]);
        assert_eq!([pixel(&pressure, 0, -offset), pixel(&pressure, 0, offset)], [LOWEST, HIGHEST]);
    }
    Ok(())
}

#[test]
fn a_slice_along_facets_has_no_gaps_and_z_points_up() -> Result<()> {
    let u = Function::interpolate(&Space::lagrange(&cubes(CutRule::Clip)?, 1)?, |x: Point3<f64>| x.z)?;
    for y in [0.0, 0.4, 0.5, 1.0] {
        let picture = u.picture(&small().slice([0.0, y, 0.0], [0.0, 1.0, 0.0]).range(0.45, 0.55))?;
        assert_eq!([pixel(&picture, 0, -110), pixel(&picture, 0, 110)], [LOWEST, HIGHEST]);
        assert!((-118..118).all(|right| (-118..118).all(|up| pixel(&picture, right, up) != [255; 3])));
    }
    Ok(())
}

#[test]
fn the_picture_of_a_multimesh_tells_parts_apart_and_leaves_holes_white() -> Result<()> {
    let ring = Mesh::annulus([0.0; 2], 0.2, 0.6, [2, 16])?.with_hole("inner")?;
    let picture =
        MultiMesh::new([Mesh::rectangle([-1.0; 2], [1.0; 2], [20, 20])?, ring])?.picture(&small())?;
    let [hole, ring, background] = [0, 45, 115].map(|right| pixel(&picture, right, 0));
    assert!(hole == [255; 3] && ring != hole && background != hole && ring != background);
    Ok(())
}

#[test]
fn a_png_file_holds_the_pixels() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let picture = squares(CutRule::Clip)?.picture(&small())?;
    picture.write_png(folder.path().join("t0.5"))?;
    let bytes = fs::read(folder.path().join("t0.5.png")).unwrap();
    let mut pixels = vec![0; 400 * 300 * 3];
    png::Decoder::new(std::io::Cursor::new(bytes)).read_info().unwrap().next_frame(&mut pixels).unwrap();
    assert!(pixels == picture.rgb());
    Ok(())
}

#[test]
fn bad_picture_options_are_refused() -> Result<()> {
    let u = Function::zero(&Space::lagrange(&cubes(CutRule::Clip)?, 1)?);
    for (options, words) in [
        (small().size(0, usize::MAX), "size"),
        (small().range(1.0, 1.0), "range"),
        (small().view([0.0, 0.0], [f64::NAN, 1.0]), "view"),
        (small().view([2.0, 2.0], [3.0, 3.0]), "misses the domain"),
        (small().slice([0.5; 3], [0.0; 3]), "normal"),
        (small().slice([1.5; 3], [1.0, 0.0, 0.0]), "misses the domain"),
        (small().field("q"), "no field \"q\""),
    ] {
        assert!(u.picture(&options).unwrap_err().to_string().contains(words), "{words}");
    }
    Ok(())
}

#[test]
fn discontinuous_fields_keep_their_jumps_and_degree_zero_is_cell_data() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("broken.vtu");
    let multimesh = squares(CutRule::Clip)?;
    let numbers = mmfem::PerCell::new(
        multimesh.parts().iter().map(|mesh| (0..mesh.cell_count()).map(|cell| cell as f64)),
    );
    let flat = Function::interpolate(&Space::discontinuous_lagrange(&multimesh, 0)?, &numbers)?;
    let linear = Function::interpolate(&Space::discontinuous_lagrange(&multimesh, 1)?, &numbers)?;
    write_vtk(&path, [("flat", &flat), ("linear", &linear)])?;
    let [flat_values, linear_values, connectivity] =
        ["flat", "linear", "connectivity"].map(|name| array(&path, name));
    assert_eq!(3 * flat_values.len(), connectivity.len());
    let points = points(&path);
    for (cell, value) in connectivity.chunks(3).zip(flat_values) {
        let centroid = cell
            .iter()
            .map(|&point| points[point as usize].xy() / 3.0)
            .sum::<mmfem::nalgebra::Vector2<f64>>();
        assert_eq!(multimesh.locate(centroid).map(|(_, cell)| cell.index() as f64), Some(value));
        assert!(cell.iter().all(|&point| (linear_values[point as usize] - value).abs() < 1e-12));
    }
    assert!(fs::read_to_string(&path).unwrap().contains(r#"<CellData Scalars="flat">"#));
    assert!(write_vtk(&path, [("part", &flat)]).is_err());
    Ok(())
}
