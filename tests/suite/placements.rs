//! Properties that must hold for every placement of the parts.

use std::collections::BTreeMap;

use mmfem::prelude::*;
use mmfem::{CellStatus, PartId, PerPart};
use rayon::prelude::*;

use crate::forms::{InteriorPenalty, Laplace};
use crate::stacks::{Stack, assert_all_hold, draw};

form! {
    Divergence {
        cell: Triangle | Tetrahedron;
        constant origin: Vector;
        constant scale: Scalar;
        given inside: Scalar;

        let y = (x - origin) / scale;
        let field = (1 + y.x * y.y) * y;

        functional source = inside * div(field) * dx_visible.degree(2);
        functional outflow = inside * dot(field, n) * ds_boundary.degree(3)
            + jump(inside) * dot(field, n[i]) * dS_interface(i, j).degree(3);
    }
}

form! {
    /// Zero for each cell, by the divergence theorem on its visible share.
    CellBalance {
        cell: Triangle | Tetrahedron;
        test v: DiscontinuousLagrange(0);
        constant origin: Vector;
        constant scale: Scalar;

        let y = (x - origin) / scale;
        let field = (1 + y.x) * y;
        linear = -div(field) * v * dx_visible + dot(field, n) * v * ds_boundary
            + dot(field, n[a]) * jump(v) * dS_inner(a, b)
            + dot(field, n[i]) * jump(v) * dS_interface(i, j);
    }
}

type Outcome = Result<(), Box<dyn std::error::Error + Send + Sync>>;

fn require(holds: bool, violation: impl FnOnce() -> String) -> Outcome {
    if holds { Ok(()) } else { Err(violation().into()) }
}

/// A stack, and the tolerance for a measure of unit size in it.
struct Case<const D: usize> {
    stack: Stack<D>,
    tolerance: f64,
}

impl<const D: usize> Case<D> {
    fn close(&self, what: &str, dimension: usize, found: f64, expected: f64) -> Outcome {
        let error = (found - expected).abs() / self.stack.scale.powi(dimension as i32);
        require(error <= self.tolerance, || format!("{what} is {found:e}, not {expected:e}"))
    }

    fn visible_measures_are_those_of_the_boxes(&self, multimesh: &MultiMesh<D>) -> Outcome {
        multimesh.visible_measures().into_iter().enumerate().try_for_each(|(part, found)| {
            self.close(
                "a visible measure",
                D,
                found,
                self.stack.visible_measure(part) * self.stack.scale.powi(D as i32),
            )
        })
    }

    fn divergence_theorem_holds_on_each_part(&self, multimesh: &MultiMesh<D>) -> Outcome {
        let count = multimesh.parts().len();
        (0..count).try_for_each(|part| {
            let inside = PerPart::new((0..count).map(|other| f64::from(other == part)));
            let form = Divergence { origin: self.stack.origin, scale: self.stack.scale, inside };
            self.close("an outflow", D - 1, form.outflow(multimesh)?, form.source(multimesh)?)
        })
    }

    fn divergence_theorem_holds_on_each_cell(&self, multimesh: &MultiMesh<D>) -> Outcome {
        let form = CellBalance { origin: self.stack.origin, scale: self.stack.scale };
        let balances = form.vector(&Space::discontinuous_lagrange(multimesh, 0)?)?;
        balances.values().iter().try_for_each(|&balance| self.close("a cell's balance", D - 1, balance, 0.0))
    }

    fn patch_test_passes(&self, multimesh: &MultiMesh<D>, degree: usize) -> Outcome {
        let slope = SVector::<f64, D>::from_fn(|axis, _| (axis + 1) as f64 / 4.0);
        let exact = |x: Point<f64, D>| (0.25 + slope.dot(&self.stack.unit(x))).powi(degree as i32);
        let f = if degree == 2 { -2.0 * slope.norm_squared() / self.stack.scale.powi(2) } else { 0.0 };
        let u =
            Laplace { f }.solve(&Space::lagrange(multimesh, degree)?, &[Dirichlet::outer_boundary(exact)])?;
        let broken =
            InteriorPenalty { f, g: exact }.solve(&Space::discontinuous_lagrange(multimesh, degree)?, &[])?;
        [("continuous", u), ("discontinuous", broken)].into_iter().try_for_each(|(elements, u)| {
            let error = u.l2_error(exact)? / self.stack.scale.powi(D as i32).sqrt();
            require(error < 1e-9, || format!("the {elements} patch test leaves {error:e}"))
        })
    }

    fn agree(&self, what: &str, ours: &MultiMesh<D>, theirs: &MultiMesh<D>) -> Outcome {
        for part in 0..ours.parts().len() {
            let statuses: [&[CellStatus]; 2] = [ours.cell_statuses(part)?, theirs.cell_statuses(part)?];
            require(statuses[0] == statuses[1], || format!("{what}: the statuses of part {part} differ"))?;
        }
        for (ours, theirs) in ours.visible_measures().into_iter().zip(theirs.visible_measures()) {
            self.close(&format!("{what}: a visible measure"), D, ours, theirs)?;
        }
        let pairs = |dimension, ours: BTreeMap<(PartId, PartId), f64>, theirs: BTreeMap<_, f64>| {
            ours.keys().chain(theirs.keys()).try_for_each(|pair| {
                let [ours, theirs] = [&ours, &theirs].map(|sizes| sizes.get(pair).copied().unwrap_or(0.0));
                self.close(
                    &format!("{what}: the measure of {pair:?} in {dimension}D"),
                    dimension,
                    ours,
                    theirs,
                )
            })
        };
        pairs(D - 1, ours.interface_measures(), theirs.interface_measures())?;
        pairs(D, ours.overlap_measures(), theirs.overlap_measures())?;
        self.close(
            &format!("{what}: the boundary"),
            D - 1,
            ours.boundary_measure(),
            theirs.boundary_measure(),
        )
    }
}

fn check<const D: usize>(seed: u64) -> Outcome {
    let stack = draw::<D>(seed);
    let case = Case { tolerance: 1e-11 + 100.0 * stack.rounding(), stack };
    let mut meshes = case.stack.meshes();
    let clipped = MultiMesh::new(meshes.clone())?;
    case.visible_measures_are_those_of_the_boxes(&clipped)?;
    case.divergence_theorem_holds_on_each_part(&clipped)?;
    case.divergence_theorem_holds_on_each_cell(&clipped)?;
    case.patch_test_passes(&clipped, if seed % 8 < 2 { 2 } else { 1 })?;

    let signed = MultiMesh::with_rule(meshes.clone(), CutRule::InclusionExclusion)?;
    case.agree("the two rules", &signed, &clipped)?;
    case.divergence_theorem_holds_on_each_part(&signed)?;

    let (part, replacement) = &case.stack.replacement;
    meshes[*part] = case.stack.mesh(replacement);
    case.agree(
        "moved and afresh",
        &clipped.with_part(*part, meshes[*part].clone())?,
        &MultiMesh::new(meshes)?,
    )
}

fn check_all<const D: usize>(seeds: impl IntoParallelIterator<Item = u64>) {
    assert_all_hold(seeds, check::<D>);
}

#[test]
fn random_stacks_hold_in_the_plane() {
    check_all::<2>(0..1000);
}

/// Rounding leaves a pinhole between upper parts in each of these.
#[test]
fn stacks_with_pinholes_hold() {
    check_all::<2>([1190, 1508, 1602, 2336, 3212, 3614, 4332, 4696, 4920, 5292]);
}

#[test]
fn random_stacks_hold_in_space() {
    check_all::<3>(0..60);
}

#[test]
#[ignore = "takes minutes"]
fn long_run_holds_in_the_plane() {
    check_all::<2>(0..100_000);
}

#[test]
#[ignore = "takes minutes"]
fn long_run_holds_in_space() {
    check_all::<3>(0..5_000);
}
