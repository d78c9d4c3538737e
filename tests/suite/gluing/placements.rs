//! A glued form must be definite on every stack, however its cells are stretched and whatever its materials.

use fastrand::Rng;
use mmfem::PerPart;
use mmfem::prelude::*;

use super::forms::{Conduction, direct};
use crate::stacks::{assert_all_hold, draw};

type Outcome = Result<(), Box<dyn std::error::Error + Send + Sync>>;

fn check<const D: usize>(seed: u64) -> Outcome {
    let mut random = Rng::with_seed(!seed.wrapping_mul(0x2545_f491_4f6c_dd1d));
    let mut stack = draw::<D>(seed);
    let ratio = random.choice([1.0, 10.0, 100.0, 1000.0]).unwrap_or(1.0);
    let mut sides = SVector::<f64, D>::repeat(1.0);
    if random.bool() {
        sides[0] = ratio;
    } else {
        stack.parts.iter_mut().filter(|_| random.bool()).for_each(|part| part.stretch(ratio));
    }
    let meshes =
        stack.meshes().into_iter().map(|mesh| mesh.mapped(|x| x.coords.component_mul(&sides).into()));
    let multimesh = MultiMesh::new(meshes.collect::<Result<Vec<_>>>()?)?;
    let degree = random.usize(1..=if D == 2 { 4 } else { 3 });
    let space = Space::lagrange(&multimesh, degree)?;
    let linear = |x: Point<f64, D>| stack.unit(x.coords.component_div(&sides).into()).mean();
    let solve = |k: Vec<f64>| -> Result<f64, Box<dyn std::error::Error + Send + Sync>> {
        let form = Conduction { k: PerPart::new(k.clone()), f: 0.0 };
        let (u, report) = form.solve_with(&space, &[Dirichlet::outer_boundary(linear)], &direct())?;
        if report.is_indefinite() {
            return Err(format!("indefinite at degree {degree}, stretched {ratio} times, with {k:?}").into());
        }
        Ok(u.l2_error(linear)? / multimesh.visible_measures().iter().sum::<f64>().sqrt())
    };

    let error = solve(vec![1.0; stack.parts.len()])?;
    if error > 1e-8 {
        return Err(
            format!("the patch test leaves {error:e} at degree {degree}, stretched {ratio} times").into()
        );
    }
    // The solution lies between the values on the boundary, which differ by about 1.
    let distance = solve(stack.parts.iter().map(|_| 10f64.powf(6.0 * random.f64() - 3.0)).collect())?;
    if distance > 1.0 {
        Err(format!("the solution is {distance:e} from its boundary values").into())
    } else {
        Ok(())
    }
}

fn check_all<const D: usize>(seeds: std::ops::Range<u64>) {
    assert_all_hold(seeds, check::<D>);
}

#[test]
fn random_stacks_are_definite_in_the_plane() {
    check_all::<2>(0..1000);
}

#[test]
fn random_stacks_are_definite_in_space() {
    check_all::<3>(0..30);
}

#[test]
#[ignore = "takes minutes"]
fn long_run_is_definite_in_the_plane() {
    check_all::<2>(0..10_000);
}

#[test]
#[ignore = "takes minutes"]
fn long_run_is_definite_in_space() {
    check_all::<3>(0..500);
}
