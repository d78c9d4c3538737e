//! The laws of gluing hold on ranks, since random equations on random stacks give there what they give in one process.

#[allow(dead_code, reason = "the suite uses the rest")]
#[path = "../suite/gluing/laws/cases.rs"]
mod cases;
#[allow(dead_code, reason = "the suite uses the rest")]
#[path = "../suite/gluing/laws/scene.rs"]
mod scene;
#[allow(dead_code, reason = "the suite uses the rest")]
#[path = "../suite/gluing/laws/system.rs"]
mod system;

use mmfem::mpi::World;
use mmfem::prelude::*;

use self::scene::Scene;
use self::system::{Data, ONES, Step, System, Units, ZEROS, degree, polynomial, space, waves};
use crate::agreement::compare;

fn check_case<const D: usize>(world: &World, seed: u64) -> Result<()> {
    let random = &mut cases::generator(seed);
    let scene = Scene::<D>::draw(random, true)?;
    let (system, units, smooth) = (System::<D>::draw(random), Units::draw(random), waves(random));
    let degree = degree::<D>(random);
    let polynomials = [(); 2].map(|()| polynomial::<D>(random, degree));
    let parts = scene.parts.iter().map(|mesh| mesh.mapped(|x| units.placement.point(x)));
    compare(world, &format!("the laws in {D}D, seed {seed}"), parts.collect::<Result<_>>()?, |multimesh| {
        let space = space(multimesh, degree)?;
        let exact = |x| polynomials.map(|own| own(x));
        let found = system.solve(&units, &space, exact, |_| ONES)?;
        let size = 1.0 + units.error(&found, |_| ZEROS)?;
        assert!(units.error(&found, |x| exact(x).map(|jet| jet.value))? < 1e-8 * size, "seed {seed}");

        // Every derived term adds to the energies of a function with jumps and kinks, as unknown and as earlier step.
        let steady = system.solve(&units, &space, smooth, |_| ONES)?;
        let rough =
            |own: usize| move |x| units.unknowns[own] * (9.0 * units.placement.unit(x).coords.norm()).sin();
        let state = Function::zero(&space).with_field("a", rough(0))?.with_field("b", rough(1))?;
        let earlier = [state.field("a")?, state.field("b")?];
        let step = Step { dt: 1e-3, retardation: 0.1 };
        let form = system.form(&units, Data { materials: ONES, sources: ZEROS, walls: ZEROS, earlier, step });
        Ok(vec![
            units.error(&steady, |_| ZEROS)?,
            form.matrix(&space)?.multiply(&state)?.dot(&state)?,
            form.vector(&space)?.dot(&state)?,
        ])
    })
}

pub(crate) fn check(world: &World) -> Result<()> {
    (0..8).try_for_each(|seed| check_case::<2>(world, seed))?;
    (0..2).try_for_each(|seed| check_case::<3>(world, seed))?;
    println!("all agree");
    Ok(())
}
