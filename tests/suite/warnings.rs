//! What is probably a mistake is warned of once, and what is right is not.

use std::cell::RefCell;
use std::sync::Once;

use mmfem::Warning;
use mmfem::prelude::*;

use crate::forms::{Laplace, three_plates};

thread_local! {
    static GIVEN: RefCell<Vec<Warning>> = const { RefCell::new(Vec::new()) };
}

/// The warnings that `work` causes. Each is given once in the process, so tests need names of their own.
pub(crate) fn warnings_of<T>(work: impl FnOnce() -> Result<T>) -> Result<Vec<Warning>> {
    static HANDLER: Once = Once::new();
    HANDLER.call_once(|| {
        mmfem::set_warning_handler(|warning| GIVEN.with_borrow_mut(|given| given.push(warning.clone())))
    });
    GIVEN.take();
    work()?;
    Ok(GIVEN.take())
}

form! {
    Unglued {
        cell: Triangle;
        trial u: Lagrange(1);
        test v: Lagrange(1);
        bilinear = (dot(grad(u), grad(v)) + u * v) * dx_visible;
        linear = v * dx_visible;
    }
}

form! {
    /// It glues only part 1 to the background.
    Penalised {
        cell: Triangle;
        trial u: Lagrange(1);
        test v: Lagrange(1);
        constant beta: Scalar;

        let flux = |w| avg(dot(grad(w), n[1]));
        bilinear = (dot(grad(u), grad(v)) + u * v) * dx_visible
            + (beta / h[1] * jump(u) * jump(v) - flux(u) * jump(v) - jump(u) * flux(v)) * dS_interface(1, j)
            + dot(jump(grad(u)), jump(grad(v))) * dO_overlap(i, 1);
        linear = v * dx_visible;
    }
}

form! {
    Marked {
        cell: Triangle;
        marker side, body;
        functional size = 1 * ds_boundary.marked(side) + 1 * dx_visible.marked(body);
    }
}

fn space(parts: &[Mesh<2>]) -> Result<Space<2>> {
    Space::lagrange(&MultiMesh::new(parts.to_vec())?, 1)
}

#[test]
fn derivatives_that_nothing_couples_are_warned_of_once() -> Result<()> {
    let parts = three_plates(8)?;
    let stack = space(&parts[..2])?;
    assert_eq!(warnings_of(|| Unglued.solve(&space(&parts[..1])?, &[]))?, []);

    let glued = Unglued.matrix(&stack)?.plus(1.0, &Laplace { f: 0.0 }.matrix(&stack)?)?;
    assert_eq!(warnings_of(|| Solver::new(&glued, &SolverOptions::default()))?, []);

    let given = warnings_of(|| Unglued.solve(&stack, &[]))?;
    assert!(matches!(given[..], [Warning::Uncoupled { form: "Unglued", .. }]), "{given:?}");
    assert_eq!(warnings_of(|| Unglued.solve(&stack, &[]))?, []);
    Ok(())
}

#[test]
fn a_small_penalty_and_a_forgotten_interface_are_warned_of() -> Result<()> {
    let parts = three_plates(8)?;
    let stack = space(&parts[..2])?;
    assert_eq!(warnings_of(|| Penalised { beta: 50.0 }.solve(&stack, &[]))?, []);
    assert_eq!(
        warnings_of(|| Penalised { beta: 0.1 }.solve_with(&stack, &[], &SolverOptions::default()))?,
        []
    );
    let given = warnings_of(|| Penalised { beta: 0.1 }.solve(&stack, &[]))?;
    assert!(matches!(given[..], [Warning::Indefinite { form: "Penalised", .. }]), "{given:?}");
    let given = warnings_of(|| Penalised { beta: 50.0 }.solve(&space(&parts[..3])?, &[]))?;
    assert!(matches!(given[..], [Warning::Uncoupled { form: "Penalised", .. }]), "{given:?}");
    Ok(())
}

#[test]
fn a_marked_integral_that_selects_nothing_is_warned_of() -> Result<()> {
    let plate = Mesh::rectangle([0.0; 2], [1.0; 2], [8; 2])?
        .with_cells_where("all", |_| true)
        .with_cells_where("core", |x| (x - Point2::new(0.5, 0.5)).norm() < 0.1);
    let multimesh = MultiMesh::new([plate, Mesh::disk([0.5; 2], 0.3, 2)?])?;
    assert_eq!(warnings_of(|| Marked { side: "left", body: "all" }.size(&multimesh))?, []);
    let given = warnings_of(|| Marked { side: "outer", body: "core" }.size(&multimesh))?;
    let messages: Vec<String> = given.iter().map(Warning::to_string).collect();
    assert_eq!(messages.len(), 2);
    assert!(messages[0].contains("`ds_boundary` is marked \"outer\""), "{messages:?}");
    assert!(messages[1].contains("`dx_visible` is marked \"core\""), "{messages:?}");
    Ok(())
}

form! {
    UngluedOperator {
        cell: Triangle;
        trial u: Lagrange(2);
        test v: Lagrange(2);
        matrix_free;
        bilinear = (dot(grad(u), grad(v)) + u * v) * dx_visible;
    }
}

#[test]
fn an_operator_that_couples_nothing_is_warned_of_too() -> Result<()> {
    let stack = Space::lagrange(&MultiMesh::new(three_plates(8)?)?, 2)?;
    let free = Constraints::new(&stack, &[])?;
    let options = SolverOptions::default();
    let given =
        warnings_of(|| mmfem::OperatorSolver::new(UngluedOperator.operator(&stack)?, &free, &options))?;
    assert!(matches!(given[..], [Warning::Uncoupled { form: "UngluedOperator", .. }]), "{given:?}");
    Ok(())
}

/// Runs the test of this `name` in a process of its own, where no other test can use up its warning.
fn alone(name: &str, test: impl FnOnce() -> Result<()>) -> Result<()> {
    const IS_ALONE: &str = "MMFEM_TEST_IS_ALONE";
    if std::env::var_os(IS_ALONE).is_some() {
        return test();
    }
    let mut command = std::process::Command::new(std::env::current_exe()?);
    let output = command.args(["--exact", &format!("warnings::{name}")]).env(IS_ALONE, "1").output()?;
    let printed = String::from_utf8_lossy(&output.stdout);
    assert!(printed.contains("ok. 1 passed"), "{printed}");
    Ok(())
}

#[test]
fn parts_in_the_wrong_order_are_warned_of() -> Result<()> {
    alone("parts_in_the_wrong_order_are_warned_of", || {
        let plate = Mesh::rectangle([0.0; 2], [1.0; 2], [8; 2])?;
        let disk = Mesh::disk([0.5; 2], 0.3, 2)?;
        let solve = |parts| Laplace { f: 1.0 }.solve(&space(parts)?, &[Dirichlet::outer_boundary(0.0)]);
        let right = [plate.clone(), disk.clone()];
        let drilled = [plate.clone(), disk.void()?];
        let wrong = [disk, plate];
        assert_eq!(warnings_of(|| solve(&right))?, []);
        assert_eq!(
            warnings_of(|| Laplace { f: 1.0 }.solve(&space(&drilled)?, &[Dirichlet::marked("left", 0.0)]))?,
            []
        );
        let given = warnings_of(|| solve(&wrong))?;
        assert!(matches!(given[..], [Warning::HiddenPart { part, .. }] if part.index() == 0), "{given:?}");
        Ok(())
    })
}

#[test]
fn a_condition_that_later_ones_undo_is_warned_of() -> Result<()> {
    alone("a_condition_that_later_ones_undo_is_warned_of", || {
        let square = MultiMesh::new([Mesh::rectangle([0.0; 2], [1.0; 2], [4; 2])?])?;
        let space = Space::vector_lagrange(&square, 1)?;
        let lid = |speed: f64| Dirichlet::marked("top", [speed, 0.0]);
        let walls = || Dirichlet::outer_boundary([0.0, 0.0]);
        assert_eq!(warnings_of(|| Constraints::new(&space, &[walls(), lid(1.0)]))?, []);
        assert_eq!(warnings_of(|| Constraints::new(&space, &[lid(0.0), walls()]))?, []);
        let given = warnings_of(|| Constraints::new(&space, &[lid(1.0), walls()]))?;
        assert!(matches!(given[..], [Warning::OverriddenCondition { position: 0, .. }]), "{given:?}");
        Ok(())
    })
}

#[test]
fn a_step_that_is_longer_than_the_collar_is_thick_is_warned_of() -> Result<()> {
    alone("a_step_that_is_longer_than_the_collar_is_thick_is_warned_of", || {
        let collar = Mesh::annulus([0.3, 0.5], 0.15, 0.18, [1, 24])?.with_hole("inner")?;
        let start = space(&[Mesh::rectangle([0.0; 2], [1.0; 2], [20; 2])?, collar.clone()])?;
        let history = mmfem::History::new(1, 0.0, Function::zero(&start))?;
        let step = |length: f64| {
            history.step_to(1.0, &start.multimesh().with_part(1, collar.translated([length, 0.0])?)?)
        };
        assert_eq!(warnings_of(|| step(0.025))?, []);
        let given = warnings_of(|| step(0.2))?;
        assert!(matches!(given[..], [Warning::UncoveredHole { .. }]), "{given:?}");
        Ok(())
    })
}
