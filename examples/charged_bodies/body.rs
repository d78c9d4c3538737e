//! A rigid letter of unit mass density, and its motion inside a box.

use mmfem::nalgebra::{Isometry2, Translation2, UnitComplex};
use mmfem::prelude::*;

use crate::letters::Letter;

form! {
    Inertia {
        cell: Triangle;
        marker body;

        functional mass = 1 * dx_visible.marked(body);
        functional first_moment = x * dx_visible.marked(body);
        functional second_moment = dot(x, x) * dx_visible.marked(body);
    }
}

pub(crate) struct Body {
    pub letter: Letter,
    /// In the letter's own coordinates, as is `own_centre`.
    own_mesh: Mesh<2>,
    own_centre: Vector2<f64>,
    mass: f64,
    inertia: f64,
    pub centre: Point2<f64>,
    angle: f64,
    velocity: Vector2<f64>,
    spin: f64,
}

impl Body {
    /// The upright letter at rest, with its lower left corner at `corner`.
    pub(crate) fn new(letter: Letter, divisions: usize, corner: [f64; 2]) -> Result<Self> {
        let own_mesh = letter.mesh(divisions)?;
        let (alone, moments) = (MultiMesh::new([own_mesh.clone()])?, Inertia { body: letter.name });
        let mass = moments.mass(&alone)?;
        let own_centre = moments.first_moment(&alone)? / mass;
        let inertia = moments.second_moment(&alone)? - mass * own_centre.norm_squared();
        let centre = Point2::from(corner) + own_centre;
        Ok(Self {
            letter,
            own_mesh,
            own_centre,
            mass,
            inertia,
            centre,
            angle: 0.0,
            velocity: Vector2::zeros(),
            spin: 0.0,
        })
    }

    fn placement(&self) -> Isometry2<f64> {
        Translation2::from(self.centre) * UnitComplex::new(self.angle) * Translation2::from(-self.own_centre)
    }

    pub(crate) fn mesh(&self) -> Result<Mesh<2>> {
        self.own_mesh.transformed(&self.placement())
    }

    /// The test whether a point lies in the letter.
    pub(crate) fn interior(&self) -> impl Fn(Point2<f64>) -> bool {
        let inverse = self.placement().inverse();
        move |x| self.letter.contains(inverse * x)
    }

    pub(crate) fn kinetic_energy(&self) -> f64 {
        0.5 * (self.mass * self.velocity.norm_squared() + self.inertia * self.spin.powi(2))
    }

    /// One step of symplectic Euler. A wall at ±`wall` reverses the normal velocity and the spin, and
    /// the letter rebounds as far as it would have gone through.
    pub(crate) fn advance(&mut self, (force, torque): (Vector2<f64>, f64), dt: f64, wall: f64) {
        self.velocity += dt * force / self.mass;
        self.spin += dt * torque / self.inertia;
        self.centre += dt * self.velocity;
        self.angle += dt * self.spin;
        for (axis, outward) in [(0, -1.0), (0, 1.0), (1, -1.0), (1, 1.0)] {
            let placement = self.placement();
            let depth = self
                .letter
                .corners()
                .map(|corner| outward * (placement * corner)[axis] - wall)
                .fold(0.0, f64::max);
            self.centre[axis] -= 2.0 * outward * depth;
            if depth > 0.0 && outward * self.velocity[axis] > 0.0 {
                (self.velocity[axis], self.spin) = (-self.velocity[axis], -self.spin);
            }
        }
    }
}
