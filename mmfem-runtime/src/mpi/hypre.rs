//! The binding to hypre: BoomerAMG, by itself or inside conjugate gradients or GMRES.
//!
//! It is written for a hypre with 32-bit integers and double precision, and `hypre.c` refuses any other.
//! `tools/hypre_abi.c` checks the prototypes below against the headers. hypre copies the arrays that it
//! is given. Each `Create` has one `Destroy`; a `GetObject` only borrows, and a solver borrows its
//! preconditioner.
#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};
use std::ops::Range;
use std::ptr::null_mut;
use std::sync::MutexGuard;

use mmfem_linalg::Rows;
use mpi::ffi::MPI_Comm;
use mpi::raw::AsRaw;
use mpi::topology::SimpleCommunicator;

use super::calls::{abort, lock};

type Handle = *mut c_void;
type Destroy = unsafe extern "C" fn(Handle) -> c_int;
type Stage = unsafe extern "C" fn(Handle, Handle, Handle, Handle) -> c_int;

const PARCSR: c_int = 5555;

// The bits of an error code.
const OUT_OF_MEMORY: c_int = 2;
const BAD_ARGUMENT: c_int = 4;
const NOT_CONVERGED: c_int = 256;

// The build script links both `hypre.c` and the library.
unsafe extern "C" {
    fn mmfem_hypre_initialize() -> c_int;
    fn mmfem_hypre_has_32_bit_integers() -> bool;
    fn mmfem_hypre_has_double_precision() -> bool;

    fn HYPRE_Finalize() -> c_int;
    fn HYPRE_ClearAllErrors() -> c_int;

    fn HYPRE_IJMatrixCreate(
        comm: MPI_Comm,
        first_row: c_int,
        last_row: c_int,
        first_column: c_int,
        last_column: c_int,
        matrix: *mut Handle,
    ) -> c_int;
    fn HYPRE_IJMatrixSetObjectType(matrix: Handle, kind: c_int) -> c_int;
    fn HYPRE_IJMatrixInitialize(matrix: Handle) -> c_int;
    fn HYPRE_IJMatrixAddToValues(
        matrix: Handle,
        count: c_int,
        lengths: *mut c_int,
        rows: *const c_int,
        columns: *const c_int,
        values: *const f64,
    ) -> c_int;
    fn HYPRE_IJMatrixAssemble(matrix: Handle) -> c_int;
    fn HYPRE_IJMatrixGetObject(matrix: Handle, object: *mut Handle) -> c_int;
    fn HYPRE_IJMatrixDestroy(matrix: Handle) -> c_int;

    fn HYPRE_IJVectorCreate(comm: MPI_Comm, first: c_int, last: c_int, vector: *mut Handle) -> c_int;
    fn HYPRE_IJVectorSetObjectType(vector: Handle, kind: c_int) -> c_int;
    fn HYPRE_IJVectorInitialize(vector: Handle) -> c_int;
    fn HYPRE_IJVectorSetValues(vector: Handle, count: c_int, rows: *const c_int, values: *const f64)
    -> c_int;
    fn HYPRE_IJVectorGetValues(vector: Handle, count: c_int, rows: *const c_int, values: *mut f64) -> c_int;
    fn HYPRE_IJVectorAssemble(vector: Handle) -> c_int;
    fn HYPRE_IJVectorGetObject(vector: Handle, object: *mut Handle) -> c_int;
    fn HYPRE_IJVectorDestroy(vector: Handle) -> c_int;

    fn HYPRE_BoomerAMGCreate(solver: *mut Handle) -> c_int;
    fn HYPRE_BoomerAMGSetMaxIter(solver: Handle, count: c_int) -> c_int;
    fn HYPRE_BoomerAMGSetTol(solver: Handle, tolerance: f64) -> c_int;
    fn HYPRE_BoomerAMGSetStrongThreshold(solver: Handle, threshold: f64) -> c_int;
    fn HYPRE_BoomerAMGSetNumFunctions(solver: Handle, count: c_int) -> c_int;
    fn HYPRE_BoomerAMGSetRelaxType(solver: Handle, kind: c_int) -> c_int;
    fn HYPRE_BoomerAMGSetup(solver: Handle, matrix: Handle, load: Handle, solution: Handle) -> c_int;
    fn HYPRE_BoomerAMGSolve(solver: Handle, matrix: Handle, load: Handle, solution: Handle) -> c_int;
    fn HYPRE_BoomerAMGDestroy(solver: Handle) -> c_int;

    fn HYPRE_ParCSRPCGCreate(comm: MPI_Comm, solver: *mut Handle) -> c_int;
    fn HYPRE_ParCSRPCGSetTwoNorm(solver: Handle, on: c_int) -> c_int;
    fn HYPRE_ParCSRPCGSetTol(solver: Handle, tolerance: f64) -> c_int;
    fn HYPRE_ParCSRPCGSetMaxIter(solver: Handle, count: c_int) -> c_int;
    fn HYPRE_ParCSRPCGSetPrecond(solver: Handle, solve: Stage, setup: Stage, preconditioner: Handle)
    -> c_int;
    fn HYPRE_ParCSRPCGSetup(solver: Handle, matrix: Handle, load: Handle, solution: Handle) -> c_int;
    fn HYPRE_ParCSRPCGSolve(solver: Handle, matrix: Handle, load: Handle, solution: Handle) -> c_int;
    fn HYPRE_ParCSRPCGGetNumIterations(solver: Handle, count: *mut c_int) -> c_int;
    fn HYPRE_ParCSRPCGDestroy(solver: Handle) -> c_int;

    fn HYPRE_ParCSRGMRESCreate(comm: MPI_Comm, solver: *mut Handle) -> c_int;
    fn HYPRE_ParCSRGMRESSetKDim(solver: Handle, count: c_int) -> c_int;
    fn HYPRE_ParCSRGMRESSetTol(solver: Handle, tolerance: f64) -> c_int;
    fn HYPRE_ParCSRGMRESSetMaxIter(solver: Handle, count: c_int) -> c_int;
    fn HYPRE_ParCSRGMRESSetPrecond(
        solver: Handle,
        solve: Stage,
        setup: Stage,
        preconditioner: Handle,
    ) -> c_int;
    fn HYPRE_ParCSRGMRESSetup(solver: Handle, matrix: Handle, load: Handle, solution: Handle) -> c_int;
    fn HYPRE_ParCSRGMRESSolve(solver: Handle, matrix: Handle, load: Handle, solution: Handle) -> c_int;
    fn HYPRE_ParCSRGMRESGetNumIterations(solver: Handle, count: *mut c_int) -> c_int;
    fn HYPRE_ParCSRGMRESDestroy(solver: Handle) -> c_int;
}

/// The calls in which the two Krylov methods differ.
struct Method {
    create: unsafe extern "C" fn(MPI_Comm, *mut Handle) -> c_int,
    /// The one setting of its own, with its value.
    tune: (unsafe extern "C" fn(Handle, c_int) -> c_int, c_int),
    set_tolerance: unsafe extern "C" fn(Handle, f64) -> c_int,
    set_max_iterations: unsafe extern "C" fn(Handle, c_int) -> c_int,
    set_preconditioner: unsafe extern "C" fn(Handle, Stage, Stage, Handle) -> c_int,
    setup: Stage,
    solve: Stage,
    iterations: unsafe extern "C" fn(Handle, *mut c_int) -> c_int,
    destroy: Destroy,
}

const CONJUGATE_GRADIENTS: Method = Method {
    create: HYPRE_ParCSRPCGCreate,
    tune: (HYPRE_ParCSRPCGSetTwoNorm, 1),
    set_tolerance: HYPRE_ParCSRPCGSetTol,
    set_max_iterations: HYPRE_ParCSRPCGSetMaxIter,
    set_preconditioner: HYPRE_ParCSRPCGSetPrecond,
    setup: HYPRE_ParCSRPCGSetup,
    solve: HYPRE_ParCSRPCGSolve,
    iterations: HYPRE_ParCSRPCGGetNumIterations,
    destroy: HYPRE_ParCSRPCGDestroy,
};

const GMRES: Method = Method {
    create: HYPRE_ParCSRGMRESCreate,
    tune: (HYPRE_ParCSRGMRESSetKDim, 50),
    set_tolerance: HYPRE_ParCSRGMRESSetTol,
    set_max_iterations: HYPRE_ParCSRGMRESSetMaxIter,
    set_preconditioner: HYPRE_ParCSRGMRESSetPrecond,
    setup: HYPRE_ParCSRGMRESSetup,
    solve: HYPRE_ParCSRGMRESSolve,
    iterations: HYPRE_ParCSRGMRESGetNumIterations,
    destroy: HYPRE_ParCSRGMRESDestroy,
};

/// Ends the run if a call failed. Returning an error instead would leave the other ranks waiting inside hypre.
#[track_caller]
fn check(code: c_int) {
    if code != 0 {
        let cause = if code & OUT_OF_MEMORY != 0 {
            "out of memory"
        } else if code & BAD_ARGUMENT != 0 {
            "bad argument"
        } else {
            "failure"
        };
        abort(&format!("hypre reported error {code} ({cause}) at {}", std::panic::Location::caller()));
    }
}

pub(super) fn start() {
    // SAFETY: called once, after MPI has started.
    check(unsafe { mmfem_hypre_initialize() });
    // SAFETY: hypre has started, and both probes leave room for the widest numbers that it may write.
    if !unsafe { mmfem_hypre_has_32_bit_integers() && mmfem_hypre_has_double_precision() } {
        abort(
            &"the hypre library that was loaded lacks the 32-bit integers or the double precision of the \
              headers that mmfem was built with; check HYPRE_DIR and LD_LIBRARY_PATH",
        );
    }
}

pub(super) fn finish() {
    // SAFETY: called once, with the lock held until the process exits, so no call can follow.
    check(unsafe { HYPRE_Finalize() });
}

/// An object of hypre's, destroyed when dropped.
struct Owned(Handle, Destroy);

// SAFETY: hypre's objects are not tied to a thread, and every call on them holds the one lock.
unsafe impl Send for Owned {}
// SAFETY: as for `Send`.
unsafe impl Sync for Owned {}

impl Owned {
    fn new(create: impl FnOnce(*mut Handle) -> c_int, destroy: Destroy) -> Self {
        let mut handle = null_mut();
        check(create(&mut handle));
        Self(handle, destroy)
    }
}

impl Drop for Owned {
    fn drop(&mut self) {
        let _calls = lock();
        // SAFETY: the handle came from the matching `Create` and is destroyed only here.
        unsafe { (self.1)(self.0) };
    }
}

/// One rank's term of a matrix that is the sum of all ranks' terms.
pub(crate) struct SharedSystem<'a> {
    pub local: Rows<'a>,
    /// The number of each local dof among those of all ranks.
    pub global: &'a [u32],
    /// The numbers of the dofs that this rank owns.
    pub owned: Range<usize>,
    /// ±1, the sign of the whole diagonal.
    pub sign: f64,
    pub dimension: usize,
    /// Dofs for each node.
    pub components: usize,
}

/// BoomerAMG with its matrix. Fields drop in this order, borrowers first.
pub(crate) struct Cycle {
    multigrid: Owned,
    matrix: Owned,
    /// The load and the solution.
    vectors: [Owned; 2],
    /// The owned rows.
    rows: Vec<c_int>,
    /// Multiplies both sides, because hypre's conjugate gradients need a positive matrix.
    sign: f64,
}

/// What a stage of a solver has left.
struct Solved {
    solution: Vec<f64>,
    code: c_int,
}

impl Cycle {
    /// Setting up may fail on some ranks only.
    pub(crate) fn new(system: &SharedSystem<'_>) -> Option<Self> {
        let cycle = Self::without_levels(system);
        let code = cycle.run(&lock(), HYPRE_BoomerAMGSetup, &cycle.multigrid);
        (code == 0).then_some(cycle)
    }

    /// One cycle from zero. `load` and the result hold the owned dofs.
    pub(crate) fn apply(&self, load: &[f64]) -> Vec<f64> {
        self.solve(&lock(), HYPRE_BoomerAMGSolve, &self.multigrid, load).solution
    }

    fn without_levels(system: &SharedSystem<'_>) -> Self {
        let _calls = lock();
        let world = SimpleCommunicator::world().as_raw();
        // Spaces have fewer than 2³⁰ dofs, so their numbers fit. A rank without rows has last < first.
        let (first, last) = (system.owned.start as c_int, system.owned.end as c_int - 1);
        // SAFETY: each `Create` writes one handle through a valid pointer, and is paired with its `Destroy`.
        let cycle = unsafe {
            Self {
                multigrid: Owned::new(|out| HYPRE_BoomerAMGCreate(out), HYPRE_BoomerAMGDestroy),
                matrix: Owned::new(
                    |out| HYPRE_IJMatrixCreate(world, first, last, first, last, out),
                    HYPRE_IJMatrixDestroy,
                ),
                vectors: [(); 2].map(|()| {
                    Owned::new(|out| HYPRE_IJVectorCreate(world, first, last, out), HYPRE_IJVectorDestroy)
                }),
                rows: (first..=last).collect(),
                sign: system.sign,
            }
        };
        cycle.fill_matrix(system);
        let multigrid = cycle.multigrid.0;
        // SAFETY: all handles are live.
        unsafe {
            for Owned(vector, _) in &cycle.vectors {
                check(HYPRE_IJVectorSetObjectType(*vector, PARCSR));
                check(HYPRE_IJVectorInitialize(*vector));
                check(HYPRE_IJVectorAssemble(*vector));
            }
            check(HYPRE_BoomerAMGSetMaxIter(multigrid, 1));
            check(HYPRE_BoomerAMGSetTol(multigrid, 0.0));
            check(HYPRE_BoomerAMGSetStrongThreshold(
                multigrid,
                if system.dimension == 2 { 0.25 } else { 0.5 },
            ));
            check(HYPRE_BoomerAMGSetNumFunctions(multigrid, system.components as c_int));
            // Symmetric Gauss–Seidel with ℓ¹ weights, which converges however many stiff couplings cross between ranks.
            check(HYPRE_BoomerAMGSetRelaxType(multigrid, 8));
        }
        cycle
    }

    /// Adds this rank's rows. hypre sends those of other ranks to their owners.
    fn fill_matrix(&self, system: &SharedSystem<'_>) {
        let matrix = self.matrix.0;
        // SAFETY: the handle is live.
        unsafe {
            check(HYPRE_IJMatrixSetObjectType(matrix, PARCSR));
            check(HYPRE_IJMatrixInitialize(matrix));
        }
        let (mut columns, mut values) = (Vec::new(), Vec::new());
        for row in 0..system.local.len() {
            columns.clear();
            values.clear();
            for (column, entry) in
                system.local.row(row).filter(|&(column, entry)| entry != 0.0 || column == row)
            {
                columns.push(system.global[column] as c_int);
                values.push(self.sign * entry);
            }
            if columns.is_empty() {
                continue;
            }
            let (mut length, row) = (columns.len() as c_int, system.global[row] as c_int);
            // SAFETY: there is one row, and both arrays have its length.
            check(unsafe {
                HYPRE_IJMatrixAddToValues(matrix, 1, &mut length, &row, columns.as_ptr(), values.as_ptr())
            });
        }
        // SAFETY: the handle is live.
        check(unsafe { HYPRE_IJMatrixAssemble(matrix) });
    }

    /// Returns the error code, which tells of a matrix that does not suit the `solver` and may differ between ranks.
    fn run(&self, _calls: &MutexGuard<'_, ()>, stage: Stage, solver: &Owned) -> c_int {
        let [mut matrix, mut load, mut solution] = [null_mut(); 3];
        // SAFETY: the objects belong to live, assembled handles, which outlast the call. Each caller passes a stage
        // of the solver's own kind.
        unsafe {
            check(HYPRE_IJMatrixGetObject(self.matrix.0, &mut matrix));
            check(HYPRE_IJVectorGetObject(self.vectors[0].0, &mut load));
            check(HYPRE_IJVectorGetObject(self.vectors[1].0, &mut solution));
            let code = stage(solver.0, matrix, load, solution);
            check(code & OUT_OF_MEMORY);
            // Error bits stick until they are cleared.
            HYPRE_ClearAllErrors();
            code
        }
    }

    /// Runs a `stage` from zero. `load` holds the owned dofs.
    fn solve(&self, calls: &MutexGuard<'_, ()>, stage: Stage, solver: &Owned, load: &[f64]) -> Solved {
        assert_eq!(load.len(), self.rows.len());
        let load: Vec<f64> = load.iter().map(|entry| self.sign * entry).collect();
        let mut solution = vec![0.0; load.len()];
        let count = self.rows.len() as c_int;
        let rows = self.rows.as_ptr();
        // SAFETY: the handles are live, and every array has `count` entries, as asserted.
        unsafe {
            check(HYPRE_IJVectorSetValues(self.vectors[0].0, count, rows, load.as_ptr()));
            check(HYPRE_IJVectorSetValues(self.vectors[1].0, count, rows, solution.as_ptr()));
            let code = self.run(calls, stage, solver);
            check(HYPRE_IJVectorGetValues(self.vectors[1].0, count, rows, solution.as_mut_ptr()));
            Solved { solution, code }
        }
    }
}

pub(crate) struct KrylovRun {
    /// On the owned dofs.
    pub solution: Vec<f64>,
    pub iterations: usize,
    /// Whether it had to stop short of both its goal and its limit.
    pub broke_down: bool,
}

/// A solver that is set up for one matrix. It drops before the cycle that it borrows.
pub(crate) struct Krylov {
    solver: Owned,
    cycle: Cycle,
    method: &'static Method,
}

impl Krylov {
    /// Setting up may fail on some ranks only.
    pub(crate) fn new(system: &SharedSystem<'_>, is_symmetric: bool) -> Option<Self> {
        let method = if is_symmetric { &CONJUGATE_GRADIENTS } else { &GMRES };
        let cycle = Cycle::without_levels(system);
        let calls = lock();
        let world = SimpleCommunicator::world().as_raw();
        // SAFETY: `Create` writes one handle through a valid pointer, and is paired with its `Destroy`. The cycle
        // outlives the solver that borrows it.
        let solver = unsafe {
            let solver = Owned::new(|out| (method.create)(world, out), method.destroy);
            check((method.tune.0)(solver.0, method.tune.1));
            check((method.set_preconditioner)(
                solver.0,
                HYPRE_BoomerAMGSolve,
                HYPRE_BoomerAMGSetup,
                cycle.multigrid.0,
            ));
            solver
        };
        let code = cycle.run(&calls, method.setup, &solver);
        // Dropping the handles takes the lock.
        drop(calls);
        (code == 0).then_some(Self { solver, cycle, method })
    }

    /// Iterates from zero until the residual has shrunk by `reduction`. `load` holds the owned dofs.
    pub(crate) fn solve(&self, load: &[f64], reduction: f64, max_iterations: usize) -> KrylovRun {
        let limit = c_int::try_from(max_iterations).unwrap_or(c_int::MAX);
        let mut iterations = 0;
        let calls = lock();
        // SAFETY: the handle is live. The limit may change after the set-up, because hypre sizes an array by it
        // only if it is asked to keep a log.
        let Solved { solution, code } = unsafe {
            check((self.method.set_tolerance)(self.solver.0, reduction));
            check((self.method.set_max_iterations)(self.solver.0, limit));
            let solved = self.cycle.solve(&calls, self.method.solve, &self.solver, load);
            check((self.method.iterations)(self.solver.0, &mut iterations));
            solved
        };
        // hypre gives a breakdown of conjugate gradients the same code as the end of the iterations.
        let ran_out = code == NOT_CONVERGED && iterations >= limit;
        KrylovRun { solution, iterations: iterations as usize, broke_down: code != 0 && !ran_out }
    }
}
