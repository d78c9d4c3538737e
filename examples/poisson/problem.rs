//! Poisson's equation −Δu = f on a multimesh, and two problems with known solutions.

use std::f64::consts::PI;

use mmfem::prelude::*;

form! {
    /// Poisson's equation, glued across meshes by Nitsche's method and stabilised on the overlaps.
    pub Poisson {
        cell: Triangle | Tetrahedron;
        degree p: 1..=4;
        trial u: Lagrange(p);
        test v: Lagrange(p);
        constant beta0, beta1: Scalar;
        given f: Scalar;

        let flux = |w| avg(dot(grad(w), n[i]));

        bilinear = dot(grad(u), grad(v)) * dx_visible
            - (flux(u) * jump(v) + jump(u) * flux(v)) * dS_interface(i, j)
            + beta0 * (1 / h[i] + 1 / h[j]) * jump(u) * jump(v) * dS_interface(i, j)
            + beta1 * dot(jump(grad(u)), jump(grad(v))) * dO_overlap(i, j);
        linear = f * v * dx_visible;
    }
}

/// A known solution, from which the source and the boundary values follow.
#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Solution {
    /// u = Π sin(πx_k)
    Sine,
    /// u = ((1 + x + 2y + 3z) / 4)^p, which elements of degree p must reproduce
    Polynomial,
}

/// A known solution for elements of some degree.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Manufactured<const D: usize> {
    pub solution: Solution,
    pub degree: usize,
}

impl<const D: usize> Manufactured<D> {
    /// The form with the paper's penalties, β₀ = 6p² and β₁ = 10.
    pub(crate) fn form(self) -> Poisson<impl Coefficient<D>> {
        let beta0 = 6.0 * self.degree.pow(2) as f64;
        Poisson { beta0, beta1: 10.0, f: move |x: Point<f64, D>| self.source(x) }
    }

    pub(crate) fn boundary_condition(self) -> Dirichlet<'static, D> {
        Dirichlet::outer_boundary(move |x: Point<f64, D>| self.value(x))
    }

    /// The L² norm and the H¹ seminorm of the error of `u`.
    pub(crate) fn errors(self, u: &Function<D>) -> Result<[f64; 2]> {
        Ok([u.l2_error(|x: Point<f64, D>| self.value(x))?, u.h1_error(|x: Point<f64, D>| self.gradient(x))?])
    }

    fn value(self, x: Point<f64, D>) -> f64 {
        match self.solution {
            Solution::Sine => (0..D).map(|k| (PI * x[k]).sin()).product(),
            Solution::Polynomial => self.power(x, 0),
        }
    }

    fn gradient(self, x: Point<f64, D>) -> SVector<f64, D> {
        let factor =
            |k: usize, axis: usize| if k == axis { PI * (PI * x[k]).cos() } else { (PI * x[k]).sin() };
        match self.solution {
            Solution::Sine => SVector::from_fn(|axis, _| (0..D).map(|k| factor(k, axis)).product()),
            Solution::Polynomial => Self::slope() * self.power(x, 1),
        }
    }

    fn source(self, x: Point<f64, D>) -> f64 {
        match self.solution {
            Solution::Sine => D as f64 * PI * PI * self.value(x),
            Solution::Polynomial => -Self::slope().norm_squared() * self.power(x, 2),
        }
    }

    fn slope() -> SVector<f64, D> {
        SVector::from_fn(|axis, _| (axis + 1) as f64 / 4.0)
    }

    /// The derivative of some `order` of t^p, at t = 1/4 + slope · x.
    fn power(self, x: Point<f64, D>, order: i32) -> f64 {
        let (p, t) = (self.degree as i32, 0.25 + Self::slope().dot(&x.coords));
        (0..order).map(|k| f64::from(p - k)).product::<f64>() * t.powi((p - order).max(0))
    }
}
