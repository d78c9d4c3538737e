"""Times the `poisson` example's problem in legacy DOLFIN's MultiMesh. Usage: legacy_dolfin.py SCENE DEGREE

A tiny problem runs first, so that no timing includes the compilation of forms.
"""

import json
import logging
import sys
import time
from collections.abc import Callable
from typing import Any

import dolfin as df
from scenes import SCENES, Part, scattered


def to_dolfin(part: Part) -> Any:
    points, cells = part
    mesh, editor = df.Mesh(), df.MeshEditor()
    editor.open(mesh, "triangle", 2, 2)
    editor.init_vertices(len(points))
    editor.init_cells(len(cells))
    for k, point in enumerate(points):
        editor.add_vertex(k, point)
    for k, cell in enumerate(cells):
        editor.add_cell(k, cell)
    editor.close()
    return mesh


def run(meshes: list[Any], p: int) -> dict[str, Any]:
    seconds: dict[str, float] = {}

    def timed(phase: str, work: Callable[[], Any]) -> Any:
        start = time.perf_counter()
        result = work()
        seconds[phase] = seconds.get(phase, 0) + time.perf_counter() - start
        return result

    multimesh = df.MultiMesh()
    for mesh in meshes:
        multimesh.add(mesh)
    timed("cut", lambda: multimesh.build(2 * p))
    space = timed("space", lambda: df.MultiMeshFunctionSpace(multimesh, "Lagrange", p))
    h = df.MultiMeshFunction(df.MultiMeshFunctionSpace(multimesh, "DG", 0))
    for i, mesh in enumerate(meshes):
        size = df.Function(df.FunctionSpace(mesh, "DG", 0))
        size.vector()[:] = mesh.hmax()
        h.assign_part(i, size)
    u, v, n = df.TrialFunction(space), df.TestFunction(space), df.FacetNormal(multimesh)
    exact = df.Expression("sin(pi*x[0])*sin(pi*x[1])", degree=p)
    a = (
        df.inner(df.grad(u), df.grad(v)) * df.dX
        - df.inner(df.avg(df.grad(u)), df.jump(v, n)) * df.dI
        - df.inner(df.avg(df.grad(v)), df.jump(u, n)) * df.dI
        + 6 * p * p * (1 / h("+") + 1 / h("-")) * df.jump(u) * df.jump(v) * df.dI
        + 10 * df.inner(df.jump(df.grad(u)), df.jump(df.grad(v))) * df.dO
    )
    matrix = timed("assemble", lambda: df.assemble_multimesh(a))
    load = timed("assemble", lambda: df.assemble_multimesh(2 * df.pi**2 * exact * v * df.dX))
    outer = df.MultiMeshDirichletBC(space, exact, df.CompiledSubDomain("on_boundary"))
    timed("constrain", lambda: outer.apply(matrix, load))
    timed("constrain", lambda: space.lock_inactive_dofs(matrix, load))
    solution = df.MultiMeshFunction(space)
    iterations = timed("solve", lambda: df.solve(matrix, solution.vector(), load, "gmres", "hypre_amg"))
    return {"seconds": seconds, "iterations": iterations, "version": df.__version__}


if __name__ == "__main__":
    df.set_log_level(40)
    for name in ("FFC", "UFL"):
        logging.getLogger(name).setLevel(logging.ERROR)
    df.parameters["form_compiler"]["cpp_optimize_flags"] = "-O3 -march=native"
    df.parameters["krylov_solver"]["relative_tolerance"] = 1e-10
    for scene in ((1, 4, 2), SCENES[sys.argv[1]]):
        outcome = run([to_dolfin(part) for part in scattered(*scene)], int(sys.argv[2]))
    print(json.dumps(outcome))
