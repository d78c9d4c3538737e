//! Properties that must hold for every placement of parts with voids and curved walls.

use fastrand::Rng;
use mmfem::prelude::*;

use crate::gluing::forms::{WalledConduction, direct};
use crate::stacks::{Stack, Void, assert_all_hold, draw};

form! {
    /// Zero for each cell, by the divergence theorem on its visible share.
    Balance {
        cell: Triangle | Tetrahedron;
        test v: DiscontinuousLagrange(0);
        constant origin: Vector;
        constant scale: Scalar;

        let field = (x - origin) / scale;
        let through = dot(field, n[a]) * jump(v) * dS_inner(a, b) + dot(field, n[i]) * jump(v) * dS_interface(i, j);
        linear = (-div(field) * v * dx_visible + dot(field, n) * v * ds_boundary + through).degree(2);
        functional size = 1 * dx_visible;
    }
}

type Outcome = Result<(), Box<dyn std::error::Error + Send + Sync>>;

struct Case<const D: usize> {
    stack: Stack<D>,
    order: usize,
    moves_walls: bool,
    is_on_lattice: bool,
}

impl<const D: usize> Case<D> {
    fn draw(seed: u64) -> Self {
        let mut random = Rng::with_seed(!seed.wrapping_mul(0x2545_f491_4f6c_dd1d));
        let mut stack = draw::<D>(seed);
        for part in stack.parts.iter_mut().skip(1).chain([&mut stack.replacement.1]) {
            part.set_void([Void::None, Void::Removed, Void::All][random.usize(..3)]);
        }
        stack.parts[0].set_void(if random.bool() { Void::Removed } else { Void::None });
        let order = random.usize(1..=if D == 2 { 3 } else { 2 });
        Self { stack, order, moves_walls: random.bool(), is_on_lattice: seed.is_multiple_of(2) }
    }

    fn mesh(&self, part: &crate::stacks::Part<D>) -> Result<Mesh<D>> {
        if self.order == 1 {
            Ok(self.stack.mesh(part))
        } else {
            self.stack.curved_mesh(part, self.order, self.moves_walls)
        }
    }

    fn close(&self, what: &str, dimension: usize, found: f64, expected: f64) -> Outcome {
        let error = (found - expected).abs() / self.stack.scale.powi(dimension as i32);
        if error <= 1e-11 + 100.0 * self.stack.rounding() {
            Ok(())
        } else {
            Err(format!("{what} is {found:e}, not {expected:e}").into())
        }
    }

    fn measures_hold(&self, multimesh: &MultiMesh<D>) -> Outcome {
        let measures = multimesh.visible_measures();
        for (part, &found) in measures.iter().enumerate().filter(|_| self.order == 1 || !self.moves_walls) {
            self.close(
                "a visible measure",
                D,
                found,
                self.stack.visible_measure(part) * self.stack.scale.powi(D as i32),
            )?;
        }
        let form = Balance { origin: self.stack.origin, scale: self.stack.scale };
        self.close("the integral of 1", D, form.size(multimesh)?, measures.iter().sum())?;
        let balances = form.vector(&Space::discontinuous_lagrange(multimesh, 0)?)?;
        balances.values().iter().try_for_each(|&balance| self.close("a cell's balance", D - 1, balance, 0.0))
    }

    fn patch_test_passes(&self, multimesh: &MultiMesh<D>) -> Outcome {
        let g = |x: Point<f64, D>| {
            self.stack.unit(x).dot(&SVector::<f64, D>::from_fn(|axis, _| (axis + 1) as f64 / 4.0))
        };
        let space = Space::lagrange(multimesh, self.order)?;
        let (u, report) = WalledConduction { k: 1.0, f: 0.0, g }.solve_with(&space, &[], &direct())?;
        let error = u.l2_error(g)? / self.stack.scale.powi(D as i32).sqrt();
        // On a lattice, rounding leaves films between voids and parts, which pass a flux by their penalty alone.
        let tolerance = if self.is_on_lattice { 1e-5 } else { 1e-8 };
        match (report.is_indefinite(), error < tolerance) {
            (true, _) => Err("the matrix is indefinite".into()),
            (_, false) => Err(format!("the patch test leaves {error:e}").into()),
            _ => Ok(()),
        }
    }

    fn agree(&self, what: &str, ours: &MultiMesh<D>, theirs: &MultiMesh<D>) -> Outcome {
        for (ours, theirs) in ours.visible_measures().into_iter().zip(theirs.visible_measures()) {
            self.close(&format!("{what}: a visible measure"), D, ours, theirs)?;
        }
        self.close(
            &format!("{what}: the boundary"),
            D - 1,
            ours.boundary_measure(),
            theirs.boundary_measure(),
        )
    }

    fn check(&self) -> Outcome {
        let mut meshes = self.stack.parts.iter().map(|part| self.mesh(part)).collect::<Result<Vec<_>>>()?;
        let multimesh = match MultiMesh::new(meshes.clone()) {
            Err(Error::InvalidArgument { .. }) => {
                let all = (0..meshes.len()).map(|part| self.stack.visible_measure(part)).sum();
                return self.close("what is left", 0, 0.0, all);
            }
            outcome => outcome?,
        };
        self.measures_hold(&multimesh)?;
        self.patch_test_passes(&multimesh)?;
        self.agree(
            "the two rules",
            &MultiMesh::with_rule(meshes.clone(), CutRule::InclusionExclusion)?,
            &multimesh,
        )?;

        let (part, replacement) = &self.stack.replacement;
        meshes[*part] = self.mesh(replacement)?;
        match (multimesh.with_part(*part, meshes[*part].clone()), MultiMesh::new(meshes)) {
            (Err(_), Err(Error::InvalidArgument { .. })) => Ok(()),
            (moved, afresh) => self.agree("moved and afresh", &moved?, &afresh?),
        }
    }
}

fn check_all<const D: usize>(seeds: std::ops::Range<u64>) {
    assert_all_hold(seeds, |seed| Case::<D>::draw(seed).check());
}

#[test]
fn random_stacks_with_voids_and_curves_hold_in_the_plane() {
    check_all::<2>(0..1000);
}

#[test]
fn random_stacks_with_voids_and_curves_hold_in_space() {
    check_all::<3>(0..40);
}

#[test]
#[ignore = "takes minutes"]
fn long_run_with_voids_and_curves_holds_in_the_plane() {
    check_all::<2>(0..40_000);
}

#[test]
#[ignore = "takes minutes"]
fn long_run_with_voids_and_curves_holds_in_space() {
    check_all::<3>(0..2_000);
}
