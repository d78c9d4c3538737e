"""Times one mesh's matrix on one thread. Usage: single_mesh.py dolfinx|ngsolve SCENE FORM DEGREE

"first" includes the sparsity pattern and "again" refills it. Neither includes the compilation of forms.
"""

import json
import sys
import timeit
from collections.abc import Callable
from typing import Any

import numpy as np
from scenes import SCENES, Array, scattered


def best(work: Callable[[], Any]) -> float:
    """The least time of three runs, or of as many as fit in two seconds."""
    times: list[float] = []
    while len(times) < 3 or sum(times) < 2:
        times.append(timeit.timeit(work, number=1))
    return min(times)


def with_dolfinx(points: Array, cells: Array, form: str, p: int) -> dict[str, Any]:
    import dolfinx
    import ufl
    from dolfinx import fem, mesh
    from dolfinx.fem import petsc
    from mpi4py import MPI

    shape = "triangle" if points.shape[1] == 2 else "tetrahedron"
    grid = mesh.create_mesh(MPI.COMM_WORLD, cells, points, ufl.Mesh(ufl.VectorElement("Lagrange", shape, 1)))
    space = (fem.VectorFunctionSpace if form == "elasticity" else fem.FunctionSpace)(grid, ("Lagrange", p))
    u, v, x = ufl.TrialFunction(space), ufl.TestFunction(space), ufl.SpatialCoordinate(grid)
    flux = ufl.grad(u)
    if form == "variable":
        flux = (1 + ufl.dot(x, x)) * flux
    elif form == "elasticity":
        mu, lam = fem.Constant(grid, 79.0), fem.Constant(grid, 111.0)
        flux = 2 * mu * ufl.sym(flux) + lam * ufl.div(u) * ufl.Identity(points.shape[1])
    flags = {"cffi_extra_compile_args": ["-O3", "-march=native"]}
    a = fem.form(ufl.inner(flux, ufl.grad(v)) * ufl.dx, jit_params=flags)
    first = best(lambda: petsc.assemble_matrix(a).assemble())
    matrix = petsc.create_matrix(a)

    def again() -> None:
        matrix.zeroEntries()
        petsc.assemble_matrix(matrix, a).assemble()

    return {"first": first, "again": best(again), "version": dolfinx.__version__}


def with_ngsolve(points: Array, cells: Array, form: str, p: int) -> dict[str, Any]:
    import ngsolve as ng
    from netgen.meshing import Mesh

    if form != "laplace":
        sys.exit("NGSolve is timed on the Laplace matrix only")
    dim = points.shape[1]
    grid = Mesh(dim=dim)
    grid.AddPoints(np.pad(points, ((0, 0), (0, 3 - dim))))
    grid.AddElements(dim=dim, index=grid.AddRegion("all", dim=dim), data=cells.astype(np.int32), base=0)
    u, v = ng.H1(ng.Mesh(grid), order=p).TnT()

    def assembled() -> Any:
        return ng.BilinearForm(ng.grad(u) * ng.grad(v) * ng.dx).Assemble()

    ng.SetNumThreads(1)
    with ng.TaskManager():
        first = best(assembled)
        return {"first": first, "again": best(assembled().Assemble), "version": ng.__version__}


if __name__ == "__main__":
    peer = {"dolfinx": with_dolfinx, "ngsolve": with_ngsolve}[sys.argv[1]]
    print(json.dumps(peer(*scattered(*SCENES[sys.argv[2]])[0], sys.argv[3], int(sys.argv[4]))))
