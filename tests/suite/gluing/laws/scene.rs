//! Stacks on which an error can be compared with that of one mesh.

use fastrand::Rng;
use mmfem::prelude::*;

use super::cases::{between, magnitude};

/// A box with so many cells to each side. All its boundary is marked `wall` too.
pub(super) fn cuboid<const D: usize>(low: [f64; D], high: [f64; D], cells: [usize; D]) -> Result<Mesh<D>> {
    let mesh: Box<dyn std::any::Any> = match D {
        2 => Box::new(Mesh::rectangle([low[0], low[1]], [high[0], high[1]], [cells[0], cells[1]])?),
        _ => Box::new(Mesh::cuboid(
            [low[0], low[1], low[D - 1]],
            [high[0], high[1], high[D - 1]],
            [cells[0], cells[1], cells[D - 1]],
        )?),
    };
    Ok(mesh
        .downcast::<Mesh<D>>()
        .expect("there are two dimensions or three")
        .with_facets_where("wall", |_| true))
}

pub(super) fn rotation<const D: usize>(random: &mut Rng) -> SMatrix<f64, D, D> {
    (0..D).fold(SMatrix::identity(), |product: SMatrix<f64, D, D>, first| {
        let second = (first + 1) % D;
        let (sin, cos) = between(random, 0.0, std::f64::consts::TAU).sin_cos();
        let mut turn = SMatrix::<f64, D, D>::identity();
        (turn[(first, first)], turn[(first, second)], turn[(second, first)], turn[(second, second)]) =
            (cos, -sin, sin, cos);
        product * turn
    })
}

/// Where a model of unit size is put: turned, in any unit of length, and away from the origin.
#[derive(Clone, Copy)]
pub(super) struct Placement<const D: usize> {
    pub turn: SMatrix<f64, D, D>,
    pub length: f64,
    pub origin: SVector<f64, D>,
}

impl<const D: usize> Placement<D> {
    pub(super) fn none() -> Self {
        Self { turn: SMatrix::identity(), length: 1.0, origin: SVector::zeros() }
    }

    pub(super) fn draw(random: &mut Rng) -> Self {
        let length = magnitude(random, -6.0, 4.0);
        Self {
            turn: rotation(random),
            length,
            origin: SVector::from_fn(|_, _| length * between(random, -2.0, 2.0)),
        }
    }

    pub(super) fn point(&self, unit: Point<f64, D>) -> Point<f64, D> {
        (self.origin + self.turn * unit.coords * self.length).into()
    }

    pub(super) fn unit(&self, x: Point<f64, D>) -> Point<f64, D> {
        (self.turn.transpose() * (x.coords - self.origin) / self.length).into()
    }

    pub(super) fn stack(&self, parts: &[Mesh<D>]) -> Result<MultiMesh<D>> {
        MultiMesh::new(parts.iter().map(|mesh| mesh.mapped(|x| self.point(x))).collect::<Result<Vec<_>>>()?)
    }

    /// The root of the mean square that an L² norm over the unit box stands for.
    pub(super) fn mean(&self, norm: f64) -> f64 {
        norm / self.length.powi(D as i32).sqrt()
    }
}

/// The unit box under turned boxes whose cells are as large as its own.
pub(super) struct Scene<const D: usize> {
    pub parts: Vec<Mesh<D>>,
    /// The unit box alone, as it is and with the turn of each part, since an error depends on that.
    pub alone: Vec<Mesh<D>>,
}

impl<const D: usize> Scene<D> {
    /// The top part may be a void.
    pub(super) fn draw(random: &mut Rng, may_have_void: bool) -> Result<Self> {
        let cells = if D == 2 { 12 } else { 5 };
        let background = cuboid([0.0; D], [1.0; D], [cells; D])?;
        let middle = SVector::<f64, D>::repeat(0.5);
        let mut scene = Self { parts: vec![background.clone()], alone: vec![background.clone()] };
        for _ in 0..random.usize(1..=5 - D) {
            let counts: [usize; D] = std::array::from_fn(|_| random.usize(cells / 5..=cells / 2));
            let half = SVector::from(counts.map(|count| 0.5 * count as f64 / cells as f64));
            let room = 0.48 - half.norm();
            let centre = middle.map(|x| x + between(random, -room, room));
            let turn = rotation::<D>(random);
            scene.parts.push(cuboid((-half).into(), half.into(), counts)?.mapped(|x| turn * x + centre)?);
            scene.alone.push(background.mapped(|x| turn * (x - middle) + middle)?);
        }
        if may_have_void && random.u8(..3) == 0 {
            let top = scene.parts.len() - 1;
            scene.parts[top] = scene.parts[top].void()?;
        }
        Ok(scene)
    }

    /// Each of the `errors` on the stack, over the largest on one mesh.
    pub(super) fn compare<const N: usize>(
        &self,
        errors: impl Fn(&[Mesh<D>]) -> Result<[f64; N]>,
    ) -> Result<[f64; N]> {
        let alone =
            self.alone.iter().map(|mesh| errors(std::slice::from_ref(mesh))).collect::<Result<Vec<_>>>()?;
        let stacked = errors(&self.parts)?;
        Ok(std::array::from_fn(|own| stacked[own] / alone.iter().map(|all| all[own]).fold(0.0, f64::max)))
    }
}
