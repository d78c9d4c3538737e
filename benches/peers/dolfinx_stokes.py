"""Stokes flow in the unit cube with Taylor-Hood elements, in DOLFINx. Usage: [mpirun] dolfinx_stokes.py CELLS

The load is (y, 0, 0), and no wall slips. MINRES runs to 1e-8 in the preconditioned norm, with BoomerAMG on the
velocity and the diagonal of the pressure's mass. "solve" includes building that preconditioner.
"""

import json
import sys
import time
from typing import Any

import dolfinx
import numpy as np
import ufl
from dolfinx import fem, mesh
from dolfinx.fem import petsc
from mpi4py import MPI
from petsc4py import PETSc

BOOMER = {"strong_threshold": 0.5, "coarsen_type": "HMIS", "interp_type": "ext+i", "P_max": 4}


def system(cells: int) -> tuple[Any, Any, Any]:
    """The matrix, its block-diagonal approximation, and the load."""
    cube = mesh.create_unit_cube(MPI.COMM_WORLD, cells, cells, cells)
    velocities = fem.VectorFunctionSpace(cube, ("Lagrange", 2))
    pressures = fem.FunctionSpace(cube, ("Lagrange", 1))
    u, v = ufl.TrialFunction(velocities), ufl.TestFunction(velocities)
    p, q = ufl.TrialFunction(pressures), ufl.TestFunction(pressures)
    boundary = mesh.locate_entities_boundary(cube, 2, lambda x: np.ones(x.shape[1], dtype=bool))
    no_slip = [fem.dirichletbc(np.zeros(3), fem.locate_dofs_topological(velocities, 2, boundary), velocities)]

    momentum = [ufl.inner(ufl.grad(u), ufl.grad(v)) * ufl.dx, -p * ufl.div(v) * ufl.dx]
    matrix = petsc.assemble_matrix_nest(fem.form([momentum, [-ufl.div(u) * q * ufl.dx, None]]), bcs=no_slip)
    matrix.assemble()
    mass = petsc.assemble_matrix(fem.form(p * q * ufl.dx))
    mass.assemble()
    approximation = PETSc.Mat().createNest([[matrix.getNestSubMatrix(0, 0), None], [None, mass]])
    approximation.assemble()

    force = ufl.SpatialCoordinate(cube)[1] * v[0] * ufl.dx
    load = petsc.assemble_vector_nest(fem.form([force, fem.Constant(cube, 0.0) * q * ufl.dx]))
    for field in load.getNestSubVecs():
        field.ghostUpdate(addv=PETSc.InsertMode.ADD, mode=PETSc.ScatterMode.REVERSE)
    petsc.set_bc(load.getNestSubVecs()[0], no_slip)
    return matrix, approximation, load


def minres(matrix: Any, approximation: Any) -> Any:
    solver = PETSc.KSP().create(MPI.COMM_WORLD)
    solver.setType("minres")
    solver.setOperators(matrix, approximation)
    solver.setTolerances(rtol=1e-8)
    split = solver.getPC()
    split.setType("fieldsplit")
    split.setFieldSplitType(PETSc.PC.CompositeType.ADDITIVE)
    rows = approximation.getNestISs()[0]
    split.setFieldSplitIS(("u", rows[0]), ("p", rows[1]))
    for name, value in BOOMER.items():
        PETSc.Options()[f"fieldsplit_u_pc_hypre_boomeramg_{name}"] = value
    for block, method in zip(split.getFieldSplitSubKSP(), ["hypre", "jacobi"], strict=True):
        block.setType("preonly")
        block.getPC().setType(method)
        block.setFromOptions()
    return solver


if __name__ == "__main__":
    matrix, approximation, load = system(int(sys.argv[1]))
    solution = load.duplicate()
    start = time.perf_counter()
    solver = minres(matrix, approximation)
    solver.solve(load, solution)
    seconds = time.perf_counter() - start
    if solver.getConvergedReason() <= 0:
        sys.exit("MINRES has not converged")
    found = {"dofs": load.getSize(), "iterations": solver.getIterationNumber(), "work": solution.dot(load)}
    if MPI.COMM_WORLD.rank == 0:
        print(json.dumps(found | {"solve": seconds, "version": dolfinx.__version__}))
