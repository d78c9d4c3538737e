"""DFG 2D-3 in NGSolve, on one fitted mesh with curved cells. Usage: ngsolve_vortex_street.py STEPS

Taylor-Hood elements of degree 4, and BDF2 with extrapolated convection, so that one factorisation serves all steps.
The forces come from the residual. "seconds" runs from the finished mesh to the last step, on two threads.
"""

import json
import math
import sys
import time
from typing import Any

import ngsolve
from netgen.geom2d import SplineGeometry
from ngsolve import CF, BilinearForm, Grad, GridFunction, InnerProduct, div, dx, y

DEGREE, CELL, WIDTH, END, NU = 4, 0.08, 0.41, 8.0, 0.001


def channel() -> Any:
    outline = SplineGeometry()
    outline.AddRectangle((0, 0), (2.2, WIDTH), bcs=("wall", "outlet", "wall", "inlet"))
    outline.AddCircle((0.2, 0.2), r=0.05, leftdomain=0, rightdomain=1, bc="cylinder", maxh=CELL / 4)
    mesh = ngsolve.Mesh(outline.GenerateMesh(maxh=CELL))
    mesh.Curve(DEGREE)
    return mesh


def simulate(mesh: Any, steps: int) -> dict[str, Any]:
    dt = END / steps
    space = ngsolve.VectorH1(mesh, order=DEGREE, dirichlet="wall|inlet|cylinder") * ngsolve.H1(mesh, order=DEGREE - 1)
    (u, p), (v, q) = space.TnT()
    # The tiny term lets the factorisation do without pivoting.
    implicit = 1.5 / dt * u * v + NU * InnerProduct(Grad(u), Grad(v)) - p * div(v) - div(u) * q - 1e-12 * p * q
    matrix = BilinearForm(implicit * dx, symmetric=True).Assemble().mat
    factors = matrix.Inverse(space.FreeDofs(), inverse="sparsecholesky")
    inertia = BilinearForm(u * v / dt * dx).Assemble().mat.DeleteZeroElements(1e-16)
    convection = BilinearForm((Grad(u) * u * v).Compile() * dx, nonassemble=True)

    def wall_values(name: str, velocity: tuple[Any, Any]) -> Any:
        function = GridFunction(space)
        function.components[0].Set(CF(velocity), definedon=mesh.Boundaries(name))
        return function.vec

    peak = wall_values("inlet", (6 * y * (WIDTH - y) / WIDTH**2, 0))
    response = (peak - factors * (matrix * peak)).Evaluate()
    probes = [wall_values("cylinder", (1, 0)), wall_values("cylinder", (0, 1))]
    images = [(matrix * probe).Evaluate() for probe in probes]
    flow = GridFunction(space)
    earlier, blend, load = (GridFunction(space).vec for _ in range(3))
    greatest = [0.0, 0.0]
    for step in range(1, steps + 1):
        blend.data = 2 * flow.vec - earlier
        convection.Apply(blend, load)
        load *= -1
        blend.data = 2 * flow.vec - 0.5 * earlier
        load.data += inertia * blend
        earlier.data = flow.vec
        flow.vec.data = factors * load + math.sin(math.pi * step / steps) * response
        for axis in (0, 1):
            force = load.InnerProduct(probes[axis]) - flow.vec.InnerProduct(images[axis])
            greatest[axis] = max(greatest[axis], 20 * force)
    drop = flow.components[1](mesh(0.15, 0.2)) - flow.components[1](mesh(0.25, 0.2))
    return {"dofs": space.ndof, "steps": steps, "max_drag": greatest[0], "max_lift": greatest[1], "pressure_drop": drop}


if __name__ == "__main__":
    ngsolve.SetNumThreads(2)
    mesh = channel()
    start = time.perf_counter()
    with ngsolve.TaskManager():
        found = simulate(mesh, int(sys.argv[1]))
    print(json.dumps(found | {"seconds": time.perf_counter() - start, "version": ngsolve.__version__}))
