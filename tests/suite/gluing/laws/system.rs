//! Two coupled equations whose coefficients are drawn at run time, and solutions to make their sources from.

use fastrand::Rng;
use mmfem::prelude::*;

use super::cases::{between, magnitude};
use super::scene::{Placement, rotation};

form! {
    /// One step from (a0, b0), in which `storage` and a `rate` times the diffusion act on the change.
    pub(super) Pair {
        cell: Triangle | Tetrahedron;
        degree p: 1..=4;
        trial a: Lagrange(p), b: Lagrange(p);
        test v: Lagrange(p), w: Lagrange(p);
        constant k_aa, k_ab, k_ba, k_bb: Matrix;
        constant b_aa, b_ab, b_ba, b_bb, c_aa, c_ab, c_ba, c_bb: Vector;
        constant r_aa, r_ab, r_ba, r_bb, s_aa, s_ab, s_ba, s_bb, rate: Scalar;
        given m_a, m_b, f_a, f_b, g_a, g_b, a0, b0: Scalar;

        let diffusion = |a, b| m_a * dot(k_aa * grad(a) + k_ab * grad(b), grad(v)) + m_b * dot(k_ba * grad(a) + k_bb * grad(b), grad(w));
        let storage = |a, b| (s_aa * a + s_ab * b) * v + (s_ba * a + s_bb * b) * w;
        let by_parts = dot(b_aa * a + b_ab * b, grad(v)) + dot(b_ba * a + b_bb * b, grad(w));
        let as_written = (dot(c_aa, grad(a)) + dot(c_ab, grad(b))) * v + (dot(c_ba, grad(a)) + dot(c_bb, grad(b))) * w;
        let reaction = (r_aa * a + r_ab * b) * v + (r_ba * a + r_bb * b) * w;
        bilinear = glued(((1 + rate) * diffusion(a, b) + storage(a, b) + by_parts + as_written + reaction) * dx_visible)
            + glued_to(a, g_a, ds_boundary) + glued_to(b, g_b, ds_boundary);
        linear = glued((f_a * v + f_b * w + storage(a0, b0) + rate * diffusion(a0, b0)) * dx_visible);
    }
}

/// A number for each equation and each unknown.
pub(super) type Table<T> = [[T; 2]; 2];

pub(super) fn table<T>(mut entry: impl FnMut(usize, usize) -> T) -> Table<T> {
    std::array::from_fn(|i| std::array::from_fn(|j| entry(i, j)))
}

/// −div(K ∇u + B u) + C·∇u + R u + S ∂u/∂t, in a model of unit size.
#[derive(Clone)]
pub(super) struct System<const D: usize> {
    pub diffusion: Table<SMatrix<f64, D, D>>,
    pub by_parts: Table<SVector<f64, D>>,
    pub as_written: Table<SVector<f64, D>>,
    pub reaction: Table<f64>,
    pub storage: Table<f64>,
}

/// What turns a model of unit size into the one that is solved.
#[derive(Clone, Copy)]
pub(super) struct Units<const D: usize> {
    pub placement: Placement<D>,
    pub unknowns: [f64; 2],
    /// They may be negative.
    pub equations: [f64; 2],
}

impl<const D: usize> Units<D> {
    pub(super) fn draw(random: &mut Rng) -> Self {
        let placement = Placement::draw(random);
        let unknowns = [(); 2].map(|()| magnitude(random, -6.0, 6.0));
        let equations =
            [(); 2].map(|()| magnitude(random, -9.0, 9.0) * if random.bool() { 1.0 } else { -1.0 });
        Self { placement, unknowns, equations }
    }

    /// The larger error of the two unknowns, in the model of unit size.
    pub(super) fn error(
        &self,
        found: &Function<D>,
        exact: impl Fn(Point<f64, D>) -> [f64; 2] + Sync,
    ) -> Result<f64> {
        let mut largest: f64 = 0.0;
        for (own, name) in ["a", "b"].into_iter().enumerate() {
            let exact = |x: Point<f64, D>| self.unknowns[own] * exact(self.placement.unit(x))[own];
            largest =
                largest.max(self.placement.mean(found.field(name)?.l2_error(exact)?) / self.unknowns[own]);
        }
        Ok(largest)
    }
}

pub(super) fn space<const D: usize>(multimesh: &MultiMesh<D>, degree: usize) -> Result<Space<D>> {
    Space::mixed(multimesh, [("a", Element::lagrange(degree)), ("b", Element::lagrange(degree))])
}

pub(super) fn vector<const D: usize>(random: &mut Rng, size: f64) -> SVector<f64, D> {
    SVector::from_fn(|_, _| between(random, -size, size))
}

/// The givens of a step, for each equation or unknown.
pub(super) struct Data<M, F, G, E> {
    /// Each multiplies the diffusion in one equation.
    pub materials: [M; 2],
    pub sources: [F; 2],
    pub walls: [G; 2],
    pub earlier: [E; 2],
    pub step: Step,
}

#[derive(Clone, Copy)]
pub(super) struct Step {
    pub dt: f64,
    /// The time by which diffusion lags, as in a viscous solid.
    pub retardation: f64,
}

pub(super) const STEADY: Step = Step { dt: f64::INFINITY, retardation: 0.0 };
pub(super) const ZEROS: [f64; 2] = [0.0; 2];
pub(super) const ONES: [f64; 2] = [1.0; 2];

impl<const D: usize> System<D> {
    /// It is coercive: the terms that make no energy are large, and the others are bounded by the diffusion.
    pub(super) fn draw(random: &mut Rng) -> Self {
        let matrix =
            |random: &mut Rng, size: f64| SMatrix::<f64, D, D>::from_fn(|_, _| between(random, -size, size));
        let cross = matrix(random, 0.2);
        let skew = matrix(random, 0.5) * f64::from(random.bool());
        let diffusion = table(|i, j| match (i, j) {
            (0, 1) => cross + skew,
            (1, 0) => (cross - skew).transpose(),
            _ => {
                let axes = rotation::<D>(random);
                let principal = SMatrix::from_diagonal(&SVector::from_fn(|_, _| magnitude(random, 0.0, 1.0)));
                let size = magnitude(random, -2.0, 2.0);
                let hall = matrix(random, size);
                axes * principal * axes.transpose() + hall - hall.transpose()
            }
        });
        let speed = magnitude(random, -1.0, 1.5);
        let speeds = [(); 3].map(|()| vector::<D>(random, speed));
        let shares = table(|_, _| *random.choice(&[0.0, 0.5, 1.0]).unwrap());
        let by_parts = table(|i, j| -shares[i][j] * speeds[i + j]);
        let as_written = table(|i, j| (1.0 - shares[i][j]) * speeds[i + j]);
        let definite =
            |random: &mut Rng| {
                let sizes = [(); 2].map(|()| magnitude(random, -1.0, 1.0));
                table(|i, j| {
                    if i == j { sizes[i] } else { between(random, -0.7, 0.7) * (sizes[0] * sizes[1]).sqrt() }
                })
            };
        let size = magnitude(random, -2.0, 4.0);
        let reaction = definite(random).map(|row| row.map(|entry| size * entry));
        Self { diffusion, by_parts, as_written, reaction, storage: definite(random) }
    }

    pub(super) fn storage_alone(&self) -> Self {
        let no_transport = [[SVector::zeros(); 2]; 2];
        let diffusion = [[SMatrix::zeros(); 2]; 2];
        Self { diffusion, by_parts: no_transport, as_written: no_transport, reaction: [[0.0; 2]; 2], ..*self }
    }

    pub(super) fn form(
        &self,
        units: &Units<D>,
        data: Data<impl Coefficient<D>, impl Coefficient<D>, impl Coefficient<D>, impl Coefficient<D>>,
    ) -> impl LinearProblem<D> {
        let own = self.in_units(units, data.step.dt);
        let [[k_aa, k_ab], [k_ba, k_bb]] = own.diffusion;
        let [[b_aa, b_ab], [b_ba, b_bb]] = own.by_parts;
        let [[c_aa, c_ab], [c_ba, c_bb]] = own.as_written;
        let [[r_aa, r_ab], [r_ba, r_bb]] = own.reaction;
        let [[s_aa, s_ab], [s_ba, s_bb]] = own.storage;
        let Data { materials: [m_a, m_b], sources: [f_a, f_b], walls: [g_a, g_b], earlier: [a0, b0], .. } =
            data;
        let rate = data.step.retardation / data.step.dt;
        #[rustfmt::skip]
        let form = Pair {
            k_aa, k_ab, k_ba, k_bb, b_aa, b_ab, b_ba, b_bb, c_aa, c_ab, c_ba, c_bb, r_aa, r_ab, r_ba, r_bb,
            s_aa, s_ab, s_ba, s_bb, rate, m_a, m_b, f_a, f_b, g_a, g_b, a0, b0,
        };
        form
    }

    /// With the storage over a step of `dt`.
    pub(super) fn in_units(&self, units: &Units<D>, dt: f64) -> Self {
        let Placement { turn, length, .. } = units.placement;
        let factor = |i: usize, j: usize| units.equations[i] / units.unknowns[j];
        Self {
            diffusion: table(|i, j| {
                turn * self.diffusion[i][j] * turn.transpose() * factor(i, j) * length * length
            }),
            by_parts: table(|i, j| turn * self.by_parts[i][j] * factor(i, j) * length),
            as_written: table(|i, j| turn * self.as_written[i][j] * factor(i, j) * length),
            reaction: table(|i, j| self.reaction[i][j] * factor(i, j)),
            storage: table(|i, j| self.storage[i][j] * factor(i, j) / dt),
        }
    }

    /// The steady equations of a function with these derivatives, where the diffusions have these `materials`.
    pub(super) fn source(&self, jets: [Jet<D>; 2], materials: [f64; 2]) -> [f64; 2] {
        let term = |i: usize, j: usize| {
            let Jet { value, gradient, hessian } = jets[j];
            let transport = (self.as_written[i][j] - self.by_parts[i][j]).dot(&gradient);
            transport + self.reaction[i][j] * value - materials[i] * self.diffusion[i][j].dot(&hessian)
        };
        [0, 1].map(|i| term(i, 0) + term(i, 1))
    }

    /// Solves the steady equations whose solution is `exact`, where `materials` multiply the diffusions.
    pub(super) fn solve(
        &self,
        units: &Units<D>,
        space: &Space<D>,
        exact: impl Fn(Point<f64, D>) -> [Jet<D>; 2] + Sync,
        materials: impl Fn(Point<f64, D>) -> [f64; 2] + Sync,
    ) -> Result<Function<D>> {
        let unit = |x| units.placement.unit(x);
        let (exact, materials) = (&exact, &materials);
        let data = Data {
            materials: [0, 1].map(|i| move |x| materials(unit(x))[i]),
            sources: [0, 1]
                .map(|i| move |x| units.equations[i] * self.source(exact(unit(x)), materials(unit(x)))[i]),
            walls: [0, 1].map(|j| move |x| units.unknowns[j] * exact(unit(x))[j].value),
            earlier: ZEROS,
            step: STEADY,
        };
        Ok(self.form(units, data).solve_with(space, &[], &SolverOptions::default().method(Method::Direct))?.0)
    }
}

/// A value with its first and second derivatives.
#[derive(Clone, Copy)]
pub(super) struct Jet<const D: usize> {
    pub value: f64,
    pub gradient: SVector<f64, D>,
    pub hessian: SMatrix<f64, D, D>,
}

/// A polynomial of this `degree`, which may have a large constant.
pub(super) fn polynomial<const D: usize>(
    random: &mut Rng,
    degree: usize,
) -> impl Fn(Point<f64, D>) -> Jet<D> + Sync + Copy + use<D> {
    let constant = magnitude(random, -1.0, 3.0);
    let ridges = [(); 3].map(|()| (vector::<D>(random, 0.7), between(random, -0.5, 0.5)));
    move |x| {
        let mut jet = Jet { value: constant, gradient: SVector::zeros(), hessian: SMatrix::zeros() };
        for (slope, offset) in ridges {
            let power =
                |lower: usize| (slope.dot(&x.coords) + offset).powi(degree.saturating_sub(lower) as i32);
            jet.value += power(0);
            jet.gradient += degree as f64 * power(1) * slope;
            jet.hessian += (degree * (degree - 1)) as f64 * power(2) * slope * slope.transpose();
        }
        jet
    }
}

/// Any in the plane. In space, only the stacks of a few cells can afford the highest.
pub(super) fn degree<const D: usize>(random: &mut Rng) -> usize {
    random.usize(1..=if D == 2 { 4 } else { 2 })
}

/// Two plane waves that cross, for each unknown.
pub(super) fn waves<const D: usize>(
    random: &mut Rng,
) -> impl Fn(Point<f64, D>) -> [Jet<D>; 2] + Sync + Copy + use<D> {
    let waves = table(|_, _| (3.0 * vector::<D>(random, 1.0).normalize(), between(random, 0.0, 6.0)));
    move |x| {
        waves.map(|own| {
            let phases = own.map(|(vector, phase)| vector.dot(&x.coords) + phase);
            Jet {
                value: phases[0].sin() + phases[1].sin(),
                gradient: (0..2).map(|k| own[k].0 * phases[k].cos()).sum(),
                hessian: (0..2).map(|k| -own[k].0 * own[k].0.transpose() * phases[k].sin()).sum(),
            }
        })
    }
}
