//! Gmsh files with quadrilaterals, hexahedra, prisms and pyramids, which are split into simplices.

use std::array::from_fn;
use std::fmt::Write;

use fastrand::Rng;
use mmfem::nalgebra::{Matrix3, Point, Rotation3, Vector3};
use mmfem::prelude::*;
use mmfem::{Error, GmshErrorKind, GmshFile};

use crate::forms::Laplace;
use crate::gmsh::{parse, sample};

const TRIANGLE: u32 = 2;
const QUADRILATERAL: u32 = 3;
const TETRAHEDRON: u32 = 4;
const HEXAHEDRON: u32 = 5;
const PRISM: u32 = 6;
const PYRAMID: u32 = 7;

/// In Gmsh's order.
const CUBE: [[usize; 3]; 8] =
    [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]];
const WHOLE_CUBE: [usize; 8] = [0, 1, 2, 3, 4, 5, 6, 7];

/// A file of format 2.2 in the making. Its elements have the tags 101, 102 and so on.
struct Draft {
    nodes: Vec<[f64; 3]>,
    elements: Vec<String>,
}

impl Draft {
    fn new(nodes: impl IntoIterator<Item = [f64; 3]>) -> Self {
        Self { nodes: nodes.into_iter().collect(), elements: Vec::new() }
    }

    fn cube() -> Self {
        Self::new(CUBE.map(|corner| corner.map(|x| x as f64)))
    }

    fn add(&mut self, kind: u32, group: usize, nodes: &[usize]) -> &mut Self {
        let tags: Vec<String> = nodes.iter().map(|node| (node + 1).to_string()).collect();
        self.elements.push(format!("{} {kind} 2 {group} 1 {}\n", 101 + self.elements.len(), tags.join(" ")));
        self
    }

    fn text(&self) -> String {
        let mut text = format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{}\n", self.nodes.len());
        for (tag, [x, y, z]) in (1..).zip(&self.nodes) {
            writeln!(text, "{tag} {x:?} {y:?} {z:?}").unwrap();
        }
        text + &format!(
            "$EndNodes\n$Elements\n{}\n{}$EndElements\n",
            self.elements.len(),
            self.elements.concat()
        )
    }

    fn read<const D: usize>(&self) -> Result<Mesh<D>> {
        parse(self.text())
    }

    #[track_caller]
    fn assert_refused<const D: usize>(&self, words: &str) {
        let Err(Error::Gmsh(error)) = self.read::<D>() else { panic!("not refused as a Gmsh file") };
        assert!(error.kind() == GmshErrorKind::BadMesh && error.to_string().contains(words), "{error}");
    }
}

/// The integral of the trilinear map's determinant, by Gauss's rule of two points, which is exact.
fn trilinear_volume(corners: [[f64; 3]; 8]) -> f64 {
    let determinant = |point: [usize; 3]| {
        let mut jacobian = Matrix3::zeros();
        for (corner, place) in CUBE.iter().zip(corners) {
            let weight =
                |axis: usize| 0.5 + if corner[axis] == point[axis] { 0.5 } else { -0.5 } / 3f64.sqrt();
            let slope = |axis: usize| {
                (2.0 * corner[axis] as f64 - 1.0) * weight((axis + 1) % 3) * weight((axis + 2) % 3)
            };
            jacobian += (Vector3::from(place) - Vector3::from(corners[0]))
                * Vector3::from(from_fn(slope)).transpose();
        }
        jacobian.determinant()
    };
    CUBE.map(determinant).iter().sum::<f64>() / 8.0
}

fn edges_of_cells(mesh: &Mesh<3>) -> Vec<Vec<Vector3<f64>>> {
    let vertices: Vec<_> = mesh.vertices().collect();
    let edges = |cell: Vec<usize>| {
        [[0, 1], [0, 2], [0, 3], [1, 2], [1, 3], [2, 3]]
            .map(|[a, b]| vertices[cell[b]] - vertices[cell[a]])
            .to_vec()
    };
    mesh.cells().map(|cell| edges(cell.collect())).collect()
}

fn group_volume(mesh: &Mesh<3>, group: i32) -> Result<f64> {
    let edges = edges_of_cells(mesh);
    let volume =
        |cell: &mmfem::CellId| Matrix3::from_columns(&edges[cell.index()][..3]).determinant().abs() / 6.0;
    Ok(mesh.marked_cells(group)?.iter().map(volume).sum())
}

/// Small just if some cell has a nearly straight angle: no three of its edges are far from one plane.
fn worst_independence(mesh: &Mesh<3>) -> f64 {
    let independence = |edges: Vec<Vector3<f64>>| {
        let determinant = |k: usize| {
            Matrix3::from_columns(&[k % 6, k / 6 % 6, k / 36].map(|k| edges[k].normalize())).determinant()
        };
        (0..216).map(determinant).fold(0.0, f64::max)
    };
    edges_of_cells(mesh).into_iter().map(independence).fold(1.0, f64::min)
}

fn boundary<const D: usize>(mesh: &Mesh<D>) -> Vec<Vec<usize>> {
    mesh.with_facets_where("boundary", |_| true).marked_facets("boundary").unwrap()
}

#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!((found / expected - 1.0).abs() < tolerance, "{found} is not {expected}");
}

macro_rules! assert_patch_test_passes {
    ($mesh:expr, $dimension:literal) => {
        let exact = |x: Point<f64, $dimension>| x.coords.norm_squared() + x[0] * x[1];
        let space = Space::lagrange(&MultiMesh::new([$mesh])?, 2)?;
        let u = Laplace { f: -2.0 * $dimension as f64 }.solve(&space, &[Dirichlet::outer_boundary(exact)])?;
        assert!(u.l2_error(exact)? < 1e-12);
    };
}

/// The measures are those that Gmsh 4.15 computes.
#[test]
fn gmshs_own_meshes_keep_their_measures_and_pass_the_patch_test() -> Result<()> {
    for (name, note, cells, measure) in [
        ("hexahedra.msh", "164 hexahedra are split into tetrahedra", 6 * 164, 1.25),
        ("layers.msh", "129 hexahedra are split into tetrahedra", 6 * 129, 0.44351629594611786),
        ("prisms.msh", "225 prisms are split into tetrahedra", 3 * 225, 0.4453746245104397),
        ("pyramids.msh", "36 pyramids are split into tetrahedra", 996 + 2 * 36, 1.25),
    ] {
        let file = GmshFile::read(sample(name))?;
        assert_eq!(file.notes().collect::<Vec<_>>(), [note]);
        let mesh = file.into_mesh::<3>()?;
        assert_eq!(mesh.cell_count(), cells);
        assert_close(mesh.measure(), measure, 1e-14);
        assert_patch_test_passes!(mesh, 3);
    }
    let mesh = Mesh::<2>::read_gmsh(sample("quadrilaterals.msh"))?;
    assert_eq!(mesh.cell_count(), 2 * 118);
    assert_close(mesh.measure(), 1.1001163148491975, 1e-14);
    assert_patch_test_passes!(mesh, 2);
    Ok(())
}

#[test]
fn a_dart_is_cut_through_its_notch_from_any_corner_and_in_either_sense() -> Result<()> {
    let dart = [[0.0, 0.0], [1.0, 0.0], [0.1, 0.1], [0.0, 1.0]];
    for first in 0..4 {
        for step in [1, 3] {
            let ring: [usize; 4] = from_fn(|k| (first + step * k) % 4);
            let flat = Draft::new(dart.map(|[x, y]| [x, y, 0.0])).add(QUADRILATERAL, 1, &ring).read::<2>()?;
            assert_close(flat.measure(), 0.1, 1e-14);
            for (warp, thickness) in [(0.0, 1.0), (0.02, 1.0), (0.02, 1e-4)] {
                let lift = |k: usize| if k % 4 == 1 { warp } else { 0.0 } + (k / 4) as f64 * thickness;
                let mut draft = Draft::new((0..8).map(|k| [dart[k % 4][0], dart[k % 4][1], lift(k)]));
                let solid = draft.add(HEXAHEDRON, 1, &[ring, ring.map(|k| k + 4)].concat()).read::<3>()?;
                assert_close(solid.measure(), 0.1 * thickness, 1e-12);
            }
        }
    }
    Ok(())
}

#[test]
fn a_rhombus_is_cut_along_its_short_diagonal() -> Result<()> {
    for [x, y] in [[2.0, 1.0], [1.0, 2.0]] {
        let mut rhombus = Draft::new([[x, 0.0, 0.0], [0.0, y, 0.0], [-x, 0.0, 0.0], [0.0, -y, 0.0]]);
        assert_eq!(rhombus.add(QUADRILATERAL, 1, &[0, 1, 2, 3]).read::<2>()?.mesh_size(), 5f64.sqrt());
    }
    Ok(())
}

#[test]
fn cells_of_every_order_are_read_by_their_corners() -> Result<()> {
    // Type numbers for the orders 2 to 9, first complete and then serendipity.
    let hexahedra = [[12, 92, 93, 94, 95, 96, 97, 98], [17, 99, 100, 101, 102, 103, 104, 105]];
    let prisms = [[13, 90, 91, 106, 107, 108, 109, 110], [18, 111, 112, 113, 114, 115, 116, 117]];
    let pyramids = [[14, 118, 119, 120, 121, 122, 123, 124], [19, 125, 126, 127, 128, 129, 130, 131]];
    for (k, n) in (3..=10usize).enumerate() {
        for (types, corners, edges, complete, volume) in [
            (hexahedra, &WHOLE_CUBE[..], 12, n * n * n, 1.0),
            (prisms, &[0, 1, 2, 4, 5, 6], 9, n * n * (n + 1) / 2, 0.5),
            (pyramids, &[0, 1, 2, 3, 4], 8, n * (n + 1) * (2 * n + 1) / 6, 1.0 / 3.0),
        ] {
            for (kind, count) in [(types[0][k], complete), (types[1][k], corners.len() + edges * (n - 2))] {
                let mut nodes = corners.to_vec();
                nodes.resize(count, 7);
                let file = GmshFile::from_bytes("curved", Draft::cube().add(kind, 1, &nodes).text())?;
                assert!(file.notes().next().unwrap().starts_with(if n == 3 {
                    "second-order"
                } else {
                    "higher-order"
                }));
                assert_close(file.into_mesh::<3>()?.measure(), volume, 1e-15);
            }
        }
    }
    Ok(())
}

#[test]
fn cells_with_repeated_nodes_are_the_shapes_that_are_left() -> Result<()> {
    for (kind, nodes, cells, volume) in [
        (HEXAHEDRON, &[0, 1, 2, 2, 4, 5, 6, 6][..], 3, 0.5),
        (HEXAHEDRON, &[0, 1, 2, 3, 4, 4, 4, 4], 2, 1.0 / 3.0),
        (HEXAHEDRON, &[0, 1, 2, 2, 4, 4, 4, 4], 1, 1.0 / 6.0),
        (PRISM, &[0, 1, 2, 0, 5, 6], 2, 1.0 / 3.0),
    ] {
        let mesh = Draft::cube().add(kind, 1, nodes).add(QUADRILATERAL, 2, &[0, 1, 2, 2]).read::<3>()?;
        assert_eq!((mesh.cell_count(), mesh.marked_facets(2)?.len()), (cells, 1));
        assert_close(mesh.measure(), volume, 1e-15);
    }
    assert_close(
        Draft::cube().add(HEXAHEDRON, 1, &[0, 1, 2, 3, 0, 5, 6, 7]).read::<3>()?.measure(),
        0.75,
        1e-15,
    );
    assert_eq!(Draft::cube().add(QUADRILATERAL, 1, &[0, 1, 2, 0]).read::<2>()?.measure(), 0.5);
    Ok(())
}

#[test]
fn a_cell_listed_for_each_of_its_groups_counts_once() -> Result<()> {
    let mut draft = Draft::cube();
    draft.add(PRISM, 1, &[0, 1, 2, 4, 5, 6]).add(PRISM, 1, &[0, 2, 3, 4, 6, 7]).add(
        PRISM,
        2,
        &[0, 2, 3, 4, 6, 7],
    );
    let mesh = draft.read::<3>()?;
    assert_eq!((mesh.cell_count(), mesh.marked_cells(1)?.len()), (6, 6));
    assert_eq!(mesh.marked_cells(2)?, mesh.with_cells_where(3, |x| x.y > x.x).marked_cells(3)?);
    Ok(())
}

#[test]
fn a_face_follows_the_tetrahedra_that_lie_on_it() -> Result<()> {
    for halves in [[[4, 5, 6], [4, 6, 7]], [[4, 5, 7], [5, 6, 7]]] {
        let mut draft = Draft::cube();
        draft.nodes.push([0.5, 0.5, 2.0]);
        draft.add(HEXAHEDRON, 1, &WHOLE_CUBE).add(QUADRILATERAL, 2, &[4, 5, 6, 7]);
        for [a, b, c] in halves {
            draft.add(TETRAHEDRON, 1, &[a, b, c, 8]);
        }
        let mesh = draft.read::<3>()?;
        assert_eq!(boundary(&mesh).len(), 5 * 2 + 4);
        assert_eq!(mesh.marked_facets(2)?, halves);
        let marked_half =
            Draft::cube().add(HEXAHEDRON, 1, &WHOLE_CUBE).add(TRIANGLE, 2, &halves[0]).read::<3>()?;
        assert_eq!(marked_half.marked_facets(2)?, [halves[0]]);
    }
    Ok(())
}

#[test]
fn tangled_cells_are_refused_with_their_tags() {
    let hexahedron = "element 101, a hexahedron, is tangled";
    for nodes in [
        [0, 1, 2, 3, 4, 5, 7, 6],
        [0, 1, 3, 2, 4, 5, 7, 6],
        [0, 1, 2, 3, 6, 7, 4, 5],
        [0, 1, 2, 3, 0, 1, 2, 3],
    ] {
        Draft::cube().add(HEXAHEDRON, 1, &nodes).assert_refused::<3>(hexahedron);
    }
    for place in [[1.0, 1.0, -0.5], [-0.5; 3]] {
        let mut pierced = Draft::cube();
        pierced.nodes[6] = place;
        pierced.add(HEXAHEDRON, 1, &WHOLE_CUBE).assert_refused::<3>(hexahedron);
    }
    // Positive tetrahedra fill this one, but overlap.
    let coiled = [
        [-0.301, -0.614, 0.145],
        [1.72, 0.788, 1.469],
        [0.664, 0.618, 0.394],
        [-0.542, 0.699, 1.835],
        [-0.57, 0.219, 0.674],
        [0.648, -0.805, 0.894],
        [1.014, 1.154, -0.361],
        [-0.241, 1.685, -0.481],
    ];
    Draft::new(coiled).add(HEXAHEDRON, 1, &WHOLE_CUBE).assert_refused::<3>(hexahedron);
    Draft::cube().add(PRISM, 1, &[0, 1, 2, 5, 4, 6]).assert_refused::<3>("element 101, a prism, is tangled");
    Draft::cube().add(PYRAMID, 1, &[0, 1, 3, 2, 4]).assert_refused::<3>("element 101, a pyramid, is tangled");
    Draft::cube()
        .add(QUADRILATERAL, 1, &[0, 1, 3, 2])
        .assert_refused::<2>("element 101, a quadrilateral, is tangled");
}

#[test]
fn faults_that_show_after_the_split_name_the_elements_of_the_file() {
    let mut twice = Draft::cube();
    twice.add(HEXAHEDRON, 1, &WHOLE_CUBE).add(PYRAMID, 1, &[0, 1, 2, 3, 6]).assert_refused::<3>("102");
    for stray in [[0, 1, 6, 3], [8, 9, 10, 11]] {
        let mut draft = Draft::cube();
        draft.nodes.extend([[2.0; 3]; 4]);
        draft.add(HEXAHEDRON, 1, &WHOLE_CUBE).add(QUADRILATERAL, 2, &[0, 1, 2, 3]).add(
            QUADRILATERAL,
            2,
            &stray,
        );
        draft.assert_refused::<3>("element 103 is in a physical group, but is not a facet");
    }
    let mut tiny = Draft::new(CUBE.map(|corner| corner.map(|x| 1e-70 * x as f64)));
    tiny.add(HEXAHEDRON, 1, &WHOLE_CUBE).assert_refused::<3>("element 101 is too small");
}

const SIZE: [usize; 3] = [4, 4, 3];
const OUTER_FACETS: usize = 7;
const INNER_FACETS: usize = 8;

/// A grid of hexahedra with shuffled nodes and either handedness, in which some columns are prisms.
/// Layer k is in the cell group k + 1. All of the boundary is marked, and so is the top of the first layer.
struct Grid {
    draft: Draft,
    layer_volumes: [f64; SIZE[2]],
}

impl Grid {
    fn new(random: &mut Rng, share_of_prisms: f64, mut place: impl FnMut([usize; 3]) -> [f64; 3]) -> Self {
        let [nx, ny, nz] = SIZE;
        let mut indices: Vec<[usize; 3]> =
            (0..=nx).flat_map(|i| (0..=ny).flat_map(move |j| (0..=nz).map(move |k| [i, j, k]))).collect();
        random.shuffle(&mut indices);
        let mut grid =
            Self { draft: Draft::new(indices.iter().map(|&index| place(index))), layer_volumes: [0.0; _] };
        for (i, j) in (0..nx).flat_map(|i| (0..ny).map(move |j| (i, j))) {
            let bases: &[&[usize]] =
                if random.f64() < share_of_prisms { &[&[0, 1, 2], &[0, 2, 3]] } else { &[&[0, 1, 2, 3]] };
            for k in 0..nz {
                let node = |[x, y, z]: [usize; 3]| {
                    indices.iter().position(|&index| index == [i + x, j + y, k + z]).unwrap()
                };
                let corners = CUBE.map(node);
                for base in bases {
                    let [bottom, top] =
                        [0, 4].map(|level| base.iter().map(|&k| corners[level + k]).collect::<Vec<_>>());
                    grid.add_cell(k, &bottom, &top, random.bool());
                }
                for (is_outer, [a, b]) in
                    [(j == 0, [0, 1]), (i + 1 == nx, [1, 2]), (j + 1 == ny, [2, 3]), (i == 0, [3, 0])]
                {
                    if is_outer {
                        grid.draft.add(
                            QUADRILATERAL,
                            OUTER_FACETS,
                            &[a, b, b + 4, a + 4].map(|k| corners[k]),
                        );
                    }
                }
            }
        }
        grid
    }

    fn add_cell(&mut self, layer: usize, bottom: &[usize], top: &[usize], upside_down: bool) {
        let [cell, facet] = if bottom.len() == 4 { [HEXAHEDRON, QUADRILATERAL] } else { [PRISM, TRIANGLE] };
        self.draft.add(cell, layer + 1, &if upside_down { [top, bottom] } else { [bottom, top] }.concat());
        // A prism is a hexahedron with a corner of its base taken twice.
        let corner = |k: usize| self.draft.nodes[[bottom, top][k / 4][(k % 4).min(bottom.len() - 1)]];
        self.layer_volumes[layer] += trilinear_volume(from_fn(corner));
        if layer == 0 {
            self.draft.add(facet, OUTER_FACETS, bottom).add(facet, INNER_FACETS, top);
        } else if layer + 1 == SIZE[2] {
            self.draft.add(facet, OUTER_FACETS, top);
        }
    }

    /// Any face whose two cells disagreed would show as boundary that is not marked.
    fn read_and_check(&self, tolerance: f64) -> Result<Mesh<3>> {
        let mesh = self.draft.read::<3>()?;
        assert_eq!(boundary(&mesh), mesh.marked_facets(OUTER_FACETS as i32)?);
        assert!(mesh.marked_facets(INNER_FACETS as i32)?.len() >= 2 * SIZE[0] * SIZE[1]);
        for (group, volume) in (1..).zip(self.layer_volumes) {
            assert_close(group_volume(&mesh, group)?, volume, tolerance);
        }
        Ok(mesh)
    }
}

#[test]
fn a_turned_grid_of_thin_boxes_gets_no_new_points_and_only_right_angled_tetrahedra() -> Result<()> {
    let mut random = Rng::with_seed(1);
    for share_of_prisms in [0.0, 0.5, 1.0] {
        let turn = Rotation3::from_euler_angles(random.f64(), random.f64(), random.f64());
        let place =
            |[i, j, k]: [usize; 3]| (turn * Vector3::new(50.0 + i as f64, j as f64, 1e-3 * k as f64)).into();
        let mesh = Grid::new(&mut random, share_of_prisms, place).read_and_check(1e-10)?;
        assert_eq!(mesh.cell_count(), 6 * SIZE.iter().product::<usize>());
        assert!(worst_independence(&mesh) > if share_of_prisms == 0.0 { 0.999 } else { 0.7 });
    }
    Ok(())
}

#[test]
fn jumbled_blocks_conform_and_keep_the_volume_of_each_group() -> Result<()> {
    let mut random = Rng::with_seed(2);
    for trial in 0..30 {
        let mut noise = random.fork();
        let place = |index: [usize; 3]| index.map(|k| k as f64 + 0.4 * (noise.f64() - 0.5));
        let mesh = Grid::new(&mut random, f64::from(trial % 3) / 2.0, place).read_and_check(1e-13)?;
        assert!(worst_independence(&mesh) > 0.1);
    }
    Ok(())
}

#[test]
fn thin_layers_on_twisted_and_doubly_curved_walls_neither_fold_nor_get_straight_angles() -> Result<()> {
    let mut random = Rng::with_seed(3);
    for thickness in [1e-2, 1e-3, 1e-4, 1e-6] {
        for trial in 0..12 {
            let [twist, saddle, bend] = from_fn(|_| 3.0 * random.f64() - 1.5);
            let wall = |u: f64, v: f64| {
                Rotation3::new(Vector3::x() * twist * u)
                    * Vector3::new(u, v, saddle * u * v + bend * (u * u + v * v))
            };
            let jitter: [[[f64; 2]; 5]; 5] = from_fn(|_| from_fn(|_| from_fn(|_| 0.08 * random.f64())));
            let place = |[i, j, k]: [usize; 3]| {
                let [u, v] = from_fn(|axis| [i, j][axis] as f64 / 4.0 - 0.5 + jitter[i][j][axis]);
                let normal =
                    (wall(u + 1e-6, v) - wall(u, v)).cross(&(wall(u, v + 1e-6) - wall(u, v))).normalize();
                (wall(u, v) + normal * thickness * (1.0 + u * v) * (1.5f64.powi(k as i32) - 1.0)).into()
            };
            // A new point is rounded to 1e-16, which counts against the thickness.
            let mesh = Grid::new(&mut random, f64::from(trial % 3) / 2.0, place)
                .read_and_check(1e-12 + 1e-16 / thickness)?;
            assert!(worst_independence(&mesh) > 0.02, "{} at {thickness}", worst_independence(&mesh));
        }
    }
    Ok(())
}

#[test]
fn a_valid_cell_that_its_centroid_does_not_see_is_split() -> Result<()> {
    let corners = [
        [-0.811, -0.393, 1.512],
        [1.396, 0.768, 0.255],
        [0.132, 1.269, 1.584],
        [-0.01, 1.295, 1.337],
        [-0.669, -0.224, -0.804],
        [0.472, 0.012, -0.861],
        [0.532, 1.288, -0.294],
        [0.231, 1.645, -0.597],
    ];
    let mesh = Draft::new(corners).add(HEXAHEDRON, 1, &WHOLE_CUBE).read::<3>()?;
    assert_close(mesh.measure(), trilinear_volume(corners).abs(), 1e-14);
    Ok(())
}
