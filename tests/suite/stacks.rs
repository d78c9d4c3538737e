//! Seeded random stacks of boxes with pieces taken out, and their visible measures by a method of their own.

use std::f64::consts::FRAC_PI_2;

use fastrand::Rng;
use mmfem::prelude::*;
use rayon::prelude::*;

type Vector<const D: usize> = SVector<f64, D>;

/// A box of the unit of length, turned about its low corner.
#[derive(Debug, Clone)]
struct Cuboid<const D: usize> {
    corner: Vector<D>,
    axes: SMatrix<f64, D, D>,
    sides: Vector<D>,
}

/// A grid on a box, without a smaller box of cells. That makes it an L, a U, a frame or two slabs.
#[derive(Debug, Clone)]
pub(crate) struct Part<const D: usize> {
    outline: Cuboid<D>,
    counts: [usize; D],
    removed: Option<[std::ops::Range<usize>; D]>,
    is_hole: bool,
    void: Void,
    nudged: bool,
    /// The width of the first layer of cells along the first axis, relative to the others.
    first_layer: f64,
    seed: u64,
}

/// Which cells of a part are void.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Void {
    None,
    /// Those that would else be removed.
    Removed,
    All,
}

/// Parts of unit size, and the scale and place at which they are meshed.
#[derive(Debug, Clone)]
pub(crate) struct Stack<const D: usize> {
    pub parts: Vec<Part<D>>,
    pub scale: f64,
    pub origin: Vector<D>,
    /// A part to put in the place of another.
    pub replacement: (usize, Part<D>),
}

/// Runs `check` for every seed, and lists the first violations.
pub(crate) fn assert_all_hold<E: std::fmt::Display>(
    seeds: impl IntoParallelIterator<Item = u64>,
    check: impl Fn(u64) -> Result<(), E> + Sync,
) {
    let violation = |seed| check(seed).err().map(|error| format!("seed {seed}: {error}"));
    let violations: Vec<String> = seeds.into_par_iter().filter_map(violation).collect();
    let first = violations[..violations.len().min(30)].join("\n");
    assert!(violations.is_empty(), "{} violations:\n{first}", violations.len());
}

/// Odd seeds give generic placements. Even ones are snapped to a lattice, where they may be turned by
/// right angles or nudged by a few ulps.
pub(crate) fn draw<const D: usize>(seed: u64) -> Stack<D> {
    let mut random = Rng::with_seed(seed.wrapping_mul(0x9e37_79b9_7f4a_7c15));
    let lattice = seed.is_multiple_of(2).then(|| random.choice([4.0, 5.0, 6.0]).unwrap());
    let count = random.usize(2..=if D == 2 { 5 } else { 3 });
    let mut parts: Vec<Part<D>> = (0..count).map(|_| Part::draw(&mut random, lattice)).collect();
    if random.bool() {
        let outline =
            Cuboid { corner: Vector::zeros(), axes: SMatrix::identity(), sides: Vector::repeat(1.0) };
        parts[0] = Part { outline, removed: None, is_hole: false, ..parts[0].clone() };
    }
    let (scale, distance) =
        random.choice([(1e-6, 0.0), (1e6, 0.0), (1.0, 1e3), (1.0, 0.0), (1.0, 0.0), (1.0, 0.0)]).unwrap();
    let replacement = (random.usize(..count), Part::draw(&mut random, lattice));
    Stack { parts, scale, origin: Vector::repeat(distance), replacement }
}

impl<const D: usize> Part<D> {
    fn draw(random: &mut Rng, lattice: Option<f64>) -> Self {
        let mut length = |low: f64, high: f64| {
            let value = low + (high - low) * random.f64();
            lattice.map_or(value, |steps| (value * steps).round() / steps)
        };
        let (middle, sides) =
            (Vector::<D>::from_fn(|_, _| length(0.2, 0.8)), Vector::<D>::from_fn(|_, _| length(0.2, 0.8)));
        let mut axes = SMatrix::<f64, D, D>::identity();
        for first in 0..if D == 2 { 1 } else { 3 } {
            let turns = if lattice.is_some() {
                f64::from(random.u8(..4) * u8::from(random.bool()))
            } else {
                4.0 * random.f64()
            };
            let ((sin, cos), second, mut turn) =
                ((turns * FRAC_PI_2).sin_cos(), (first + 1) % D, SMatrix::<f64, D, D>::identity());
            (turn[(first, first)], turn[(first, second)], turn[(second, first)], turn[(second, second)]) =
                (cos, -sin, sin, cos);
            axes *= turn;
        }
        let half = sides.map(|side| lattice.map_or(side / 2.0, |steps| (side * steps / 2.0).floor() / steps));
        let counts: [usize; D] = std::array::from_fn(|_| random.usize(1..=if D == 2 { 5 } else { 3 }));
        let (shape, inner) = (random.u8(..6), counts.map(|count| 1..count.max(2) - 1));
        let is_hole = shape == 0 && counts.iter().all(|&count| count >= 3);
        let any_range = |count: usize, random: &mut Rng| {
            let start = random.usize(..count);
            start..random.usize(start + 1..=count)
        };
        let removed = match shape {
            0 => Some(inner),
            1 | 2 => Some(counts.map(|count| any_range(count, random))),
            _ => None,
        };
        let leaves_some =
            |removed: &[std::ops::Range<usize>; D]| (0..D).any(|k| removed[k].len() < counts[k]);
        let removed =
            removed.filter(leaves_some).filter(|removed| removed.iter().all(|range| !range.is_empty()));
        let outline = Cuboid { corner: middle - axes * half, axes, sides };
        Self {
            outline,
            counts,
            removed,
            is_hole,
            void: Void::None,
            nudged: lattice.is_some() && random.u8(..3) == 0,
            first_layer: 1.0,
            seed: random.u64(..),
        }
    }

    fn node(&self, index: [usize; D]) -> Vector<D> {
        let Cuboid { corner, axes, sides } = &self.outline;
        let layers = |k: usize, count: usize| {
            count as f64 + if k == 0 && count > 0 { self.first_layer - 1.0 } else { 0.0 }
        };
        corner + axes * Vector::from_fn(|k, _| sides[k] * layers(k, index[k]) / layers(k, self.counts[k]))
    }

    /// Makes one layer of its cells `ratio` times thinner, or all of them if it has just one. The stack's
    /// visible measures are not known after that.
    pub(crate) fn stretch(&mut self, ratio: f64) {
        match self.counts[0] {
            1 => self.outline.sides[0] /= ratio,
            _ if self.is_hole => {}
            _ => self.first_layer = ratio.recip(),
        }
    }

    /// Makes cells void, unless it has a hole.
    pub(crate) fn set_void(&mut self, void: Void) {
        self.void = if self.is_hole { Void::None } else { void };
    }

    /// The coordinates of a point in which the part's vertices have whole numbers.
    fn in_cells(&self, x: Vector<D>) -> Vector<D> {
        let Cuboid { corner, axes, sides } = &self.outline;
        (axes.transpose() * (x - corner))
            .component_div(sides)
            .component_mul(&self.counts.map(|count| count as f64).into())
    }

    fn opening(&self) -> Option<Cuboid<D>> {
        let removed = self.removed.as_ref()?;
        let sides =
            Vector::from_fn(|k, _| self.outline.sides[k] * removed[k].len() as f64 / self.counts[k] as f64);
        Some(Cuboid {
            corner: self.node(std::array::from_fn(|k| removed[k].start)),
            axes: self.outline.axes,
            sides,
        })
    }

    /// Signed boxes that add up to the part, or to what it hides.
    fn boxes(&self, with_hole: bool) -> Vec<(f64, Cuboid<D>)> {
        if self.void == Void::All && !with_hole {
            return Vec::new();
        }
        let opening = self.opening().filter(|_| !(with_hole && (self.is_hole || self.void == Void::Removed)));
        [(1.0, self.outline.clone())].into_iter().chain(opening.map(|opening| (-1.0, opening))).collect()
    }
}

/// Every index below `counts`.
fn grid<const D: usize>(counts: [usize; D]) -> impl Iterator<Item = [usize; D]> {
    let index =
        move |flat: usize| std::array::from_fn(|k| flat / counts[..k].iter().product::<usize>() % counts[k]);
    (0..counts.iter().product()).map(index)
}

/// The simplices along the diagonal of the grid cell at `low`.
fn simplices<const D: usize>(low: [usize; D]) -> impl Iterator<Item = Vec<[usize; D]>> {
    let orders = grid([D; D]).filter(|order| (0..D).all(|axis| order.contains(&axis)));
    orders.map(move |order| {
        (0..=D)
            .map(|steps| std::array::from_fn(|k| low[k] + usize::from(order[..steps].contains(&k))))
            .collect()
    })
}

impl<const D: usize> Stack<D> {
    /// The mesh of `part`, with its vertices, cells and corners in a random order.
    pub(crate) fn mesh(&self, part: &Part<D>) -> Mesh<D> {
        let mut random = Rng::with_seed(part.seed);
        let mut nodes: Vec<[usize; D]> = grid(part.counts.map(|count| count + 1)).collect();
        random.shuffle(&mut nodes);
        let is_removed = |low: &[usize; D]| {
            part.removed.as_ref().is_some_and(|removed| (0..D).all(|k| removed[k].contains(&low[k])))
        };
        let position = |node: &[usize; D]| nodes.iter().position(|other| other == node).unwrap();
        let kept = grid(part.counts)
            .filter(|low| part.void == Void::Removed || !is_removed(low))
            .flat_map(simplices);
        let mut cells: Vec<Vec<usize>> = kept.map(|corners| corners.iter().map(position).collect()).collect();
        random.shuffle(&mut cells);
        cells.iter_mut().for_each(|cell| random.shuffle(cell));
        let mut nudge = |x: f64| {
            if part.nudged {
                x + f64::from(random.i8(-2..=2)) * f64::EPSILON * x.abs().max(0.1 * self.scale)
            } else {
                x
            }
        };
        let vertices: Vec<_> =
            nodes.iter().map(|&node| (self.origin + part.node(node) * self.scale).map(&mut nudge)).collect();
        let mesh = Mesh::new(vertices, cells).unwrap();
        let is_in_opening =
            |x: Point<f64, D>| is_removed(&part.in_cells(self.unit(x)).map(|t| t as usize).into());
        match part.void {
            Void::All => return mesh.void().unwrap(),
            Void::Removed => return mesh.with_cells_where("void", is_in_opening).with_void("void").unwrap(),
            Void::None if !part.is_hole => return mesh,
            Void::None => {}
        }
        let Cuboid { corner, axes, sides } = &part.outline;
        let local = |x: Point<f64, D>| (axes.transpose() * (self.unit(x) - corner)).component_div(sides);
        mesh.with_facets_where("wall", |x| local(x).iter().all(|t| (0.01..0.99).contains(t)))
            .with_hole("wall")
            .unwrap()
    }

    /// The mesh of `part` with all its cells curved. Unless that `moves_walls`, it fills the same boxes as before.
    pub(crate) fn curved_mesh(&self, part: &Part<D>, order: usize, moves_walls: bool) -> Result<Mesh<D>> {
        let Cuboid { axes, sides, .. } = &part.outline;
        let wave = |t: f64| if (t - t.round()).abs() < 1e-6 { 0.0 } else { (std::f64::consts::PI * t).sin() };
        self.mesh(part).curved_by(order, |x| {
            let cells = part.in_cells(self.unit(x));
            let shift = Vector::from_fn(|k, _| {
                let along = cells[(k + usize::from(moves_walls)) % D];
                0.03 * (k + 1) as f64 * wave(along) * sides[k] / part.counts[k] as f64
            });
            x + axes * shift * self.scale
        })
    }

    pub(crate) fn meshes(&self) -> Vec<Mesh<D>> {
        self.parts.iter().map(|part| self.mesh(part)).collect()
    }

    /// A point in the coordinates in which the parts are of unit size.
    pub(crate) fn unit(&self, x: Point<f64, D>) -> Vector<D> {
        (x.coords - self.origin) / self.scale
    }

    /// How far rounding moves a vertex, in those coordinates.
    pub(crate) fn rounding(&self) -> f64 {
        f64::EPSILON * (1.0 + self.origin.amax())
    }

    /// The visible measure of a part in those coordinates, by inclusion–exclusion over whole boxes.
    pub(crate) fn visible_measure(&self, part: usize) -> f64 {
        let mut terms: Vec<(f64, Vec<Cuboid<D>>)> =
            self.parts[part].boxes(false).into_iter().map(|(sign, cuboid)| (sign, vec![cuboid])).collect();
        for upper in &self.parts[part + 1..] {
            for (sign, boxes) in terms.clone() {
                let hidden =
                    |(other, cuboid)| (-sign * other, boxes.iter().cloned().chain([cuboid]).collect());
                terms.extend(upper.boxes(true).into_iter().map(hidden));
            }
        }
        terms.iter().map(|(sign, boxes)| sign * common_measure(boxes)).sum()
    }
}

fn common_measure<const D: usize>(boxes: &[Cuboid<D>]) -> f64 {
    let faces = |cuboid: &Cuboid<D>| -> Vec<(Vector<D>, f64)> {
        let slab = |k: usize| {
            let (normal, low) =
                (cuboid.axes.column(k).into_owned(), cuboid.axes.column(k).dot(&cuboid.corner));
            [(normal, -low), (-normal, low + cuboid.sides[k])]
        };
        (0..D).flat_map(slab).collect()
    };
    let (first, faces) = (&boxes[0], boxes[1..].iter().flat_map(faces).collect::<Vec<_>>());
    let corner = |index: &[usize; D]| {
        first.corner + first.axes * Vector::from_fn(|k, _| first.sides[k] * index[k] as f64)
    };
    let shares: Vec<f64> =
        simplices([0; D]).map(|simplex| share_inside(simplex.iter().map(corner).collect(), &faces)).collect();
    first.sides.product() * shares.iter().sum::<f64>() / shares.len() as f64
}

/// The share of a simplex inside all `faces`, by splitting any edge that crosses the first of them.
fn share_inside<const D: usize>(corners: Vec<Vector<D>>, faces: &[(Vector<D>, f64)]) -> f64 {
    let Some(((normal, offset), rest)) = faces.split_first() else { return 1.0 };
    let value = |k: usize| normal.dot(&corners[k]) + offset;
    match ((0..=D).find(|&k| value(k) > 1e-14), (0..=D).find(|&k| value(k) < -1e-14)) {
        (None, _) => 0.0,
        (_, None) => share_inside(corners, rest),
        (Some(a), Some(b)) => {
            let t = value(a) / (value(a) - value(b));
            let (mut near, mut far, crossing) =
                (corners.clone(), corners.clone(), corners[a].lerp(&corners[b], t));
            (near[b], far[a]) = (crossing, crossing);
            t * share_inside(near, faces) + (1.0 - t) * share_inside(far, faces)
        }
    }
}
