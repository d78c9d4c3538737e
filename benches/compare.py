"""Runs mmfem and its peers on the same scenes, and prints their times and ratios as Markdown tables.

docs/performance.md says how to install the peers.
"""

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from statistics import median
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
PEERS = ROOT / "benches" / "peers"
# Debian's packages of DOLFIN and DOLFINx are for the system's Python.
SYSTEM_PYTHON = "/usr/bin/python3"
# A program runs this often, but not again once this many seconds are spent on it.
ROUNDS, PATIENCE = 11, 30.0
MPIRUN = ["mpirun", "--allow-run-as-root", "--oversubscribe", "--mca", "btl", "self,vader", "-n", 2]
# The fewest thousands of steps with which the peer is stable.
NGSOLVE_STEPS = 9_000
# John's values for DFG 2D-3, of 2004.
PUBLISHED_2D = {"max_drag": 2.950921575, "max_lift": 0.47795, "pressure_drop": -0.1116}

Run = dict[str, Any]
# A command, and its number of threads; zero means one for each core.
Job = tuple[list[object], int]


def run(command: Iterable[object], threads: int = 0) -> Run:
    """The JSON object that a program prints last, with its peak memory in megabytes."""
    settings = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "RAYON_NUM_THREADS": str(threads)}
    words = [str(word) for word in command]
    # The peers report every compilation on standard error, which matters only if they fail.
    with tempfile.TemporaryFile("w+") as log:
        child = subprocess.Popen(words, stdout=subprocess.PIPE, stderr=log, text=True, env=os.environ | settings)
        printed = child.stdout.read() if child.stdout else ""
        _, child.returncode, usage = os.wait4(child.pid, 0)
        if child.returncode != 0:
            log.seek(0)
            sys.exit(f"{log.read()}failed: {' '.join(words[:6])}")
    result: Run = json.loads(printed.splitlines()[-1])
    if isinstance(result.get("seconds"), dict):
        result |= result.pop("seconds")
        result["setup"] = sum(result[phase] for phase in ("cut", "space", "assemble", "constrain"))
    result["memory"] = usage.ru_maxrss / 1024
    return result


def typical(*jobs: Job, rounds: int = ROUNDS, patience: float = PATIENCE) -> list[Run]:
    """The median of each measurement of each job. The jobs take turns, so that they meet the same noise.

    The least would favour short jobs, which can fit wholly into a quiet moment of a shared machine.
    """
    runs: list[list[Run]] = [[] for _ in jobs]
    spent = [0.0 for _ in jobs]
    for _ in range(rounds):
        for k, job in enumerate(jobs):
            if spent[k] < patience:
                start = time.monotonic()
                runs[k].append(run(*job))
                spent[k] += time.monotonic() - start
    return [
        each[0] | {key: median(one[key] for one in each) for key, value in each[0].items() if isinstance(value, float)}
        for each in runs
    ]


def build(*target: str) -> str:
    # The solvers are built as in a user's own crate, which lacks this workspace's profile.
    units = "profile.release.package.mmfem-linalg.codegen-units=16"
    command = ["cargo", "build", "--release", "--config", units, "--message-format=json-render-diagnostics", *target]
    lines = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, text=True, check=True).stdout.splitlines()
    return str([path for line in lines if (path := json.loads(line).get("executable"))][-1])


def row(*cells: object) -> None:
    print("|", " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells), "|", flush=True)


def heading(title: str, *columns: str) -> None:
    print(f"\n{title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def times(theirs: float, ours: float) -> str:
    return f"{theirs / ours:.1f}×"


class Benchmark:
    def __init__(self) -> None:
        self.poisson_program, self.scenes_program = build("--example", "poisson"), build("--bench", "scenes")
        self.versions: dict[str, str] = {}

    def files(self, scene: str) -> list[Path]:
        folder = ROOT / "target" / "scenes" / scene
        if not folder.exists():
            unfinished = folder.with_suffix(".partial")
            subprocess.run([SYSTEM_PYTHON, PEERS / "scenes.py", unfinished, scene], check=True)
            unfinished.rename(folder)
        return sorted(folder.glob("*.msh"))

    def poisson(self, scene: str, degree: int, threads: int = 0) -> Job:
        return [self.poisson_program, *self.files(scene), "--json", "--solver", "amg", "--degree", degree], threads

    def multimesh(self) -> None:
        columns = ["set-up s", "ours", "ratio", "one thread", "solve s", "ours", "ratio", "one thread", "MB", "ours"]
        heading("Against legacy DOLFIN", "Scene", *columns, "iterations", "ours")
        for scene, degree in [("2d-n1", 1), ("2d-n8", 1), ("2d-n8", 2), ("2d-n32-fine", 1), ("2d-n256", 1)]:
            peer: Job = [SYSTEM_PYTHON, PEERS / "legacy_dolfin.py", scene, degree], 1
            theirs, ours, alone = typical(peer, self.poisson(scene, degree), self.poisson(scene, degree, 1))
            self.versions["DOLFIN"] = theirs["version"]
            cells: list[object] = []
            for key in ("setup", "solve"):
                cells += [theirs[key], ours[key], times(theirs[key], ours[key]), times(theirs[key], alone[key])]
            cells += [round(theirs["memory"]), round(ours["memory"]), theirs["iterations"], ours["iterations"]]
            row(f"{scene}, P{degree}", *cells)

    def single(self) -> None:
        columns = [f"{what}: {who}" for what in ("first", "again") for who in ("DOLFINx", "NGSolve", "ours", "ratio")]
        heading("One mesh and one thread, in seconds, against the faster peer", "Form", *columns)
        cases = [("laplace", dim, degree) for dim, degree in [(2, 1), (2, 2), (2, 3), (3, 1), (3, 2)]]
        for form, dim, degree in cases + [(form, dim, 2) for form in ("elasticity", "variable") for dim in (2, 3)]:
            scene, script = f"{dim}d-n0", PEERS / "single_mesh.py"
            jobs: dict[str, Job] = {"DOLFINx": ([SYSTEM_PYTHON, script, "dolfinx", scene, form, degree], 1)}
            if form == "laplace":
                jobs["NGSolve"] = [sys.executable, script, "ngsolve", scene, form, degree], 1
            own: Job = [self.scenes_program, "single", dim, form, degree, *self.files(scene)], 1
            ours, *theirs = typical(own, *jobs.values(), rounds=3)
            peers = dict(zip(jobs, theirs, strict=True))
            self.versions |= {name: peer["version"] for name, peer in peers.items()}
            cells: list[object] = []
            for key in ("first", "again"):
                cells += [peers[name][key] if name in peers else "" for name in ("DOLFINx", "NGSolve")]
                cells += [ours[key], times(min(peer[key] for peer in peers.values()), ours[key])]
            row(f"{form}, {dim}D, P{degree}", *cells)

    def refill(self) -> None:
        heading("The first refill of `poisson` on one thread, in seconds", "Scene", "DOLFINx", "ours", "ratio")
        for scene in ("2d-n0", "3d-n0"):
            peer: Job = [SYSTEM_PYTHON, PEERS / "single_mesh.py", "dolfinx", scene, "laplace", 1], 1
            theirs, ours = typical(peer, self.poisson(scene, 1, 1), rounds=5)
            row(f"{scene}, P1", theirs["again"], ours["reassemble"], times(theirs["again"], ours["reassemble"]))

    def own(self) -> None:
        heading("Against itself, in seconds", "Measurement", "a", "b", "a / b")
        for scene, degree in [("2d-n1", 1), ("2d-n8", 2), ("3d-n8", 1)]:
            one, two = (each["assemble"] for each in typical(*(self.poisson(scene, degree, n) for n in (1, 2))))
            row(f"assembly of {scene}, P{degree}: one thread, two", one, two, times(one, two))
        cut, uncut = (each["setup"] for each in typical(self.poisson("3d-n8", 1), self.poisson("3d-n0", 1)))
        row("set-up: 3d-n8, 3d-n0", cut, uncut, times(cut, uncut))
        scene = "2d-n32-fine"
        moved = run([self.scenes_program, "moving", *self.files(scene)])
        for what in ("cut", "system"):
            afresh, step = moved[what]["afresh"], moved[what]["step"]
            row(f"{scene}, the {what}: afresh, after a move", afresh, step, times(afresh, step))

    def matrix_free(self) -> None:
        columns = ["dofs", "product", "solve s", "without", "ratio", "MB", "without", "ratio", "iterations", "without"]
        heading("With a matrix, and without", "Scene", *columns)
        program = build("--bench", "matrix_free")
        for scene, cells, degree in [("cube", 30, 3), ("cube", 20, 4), ("stack", 30, 3)]:
            products = run([program, "products", scene, cells, degree])
            jobs: list[Job] = [([program, job, scene, cells, degree], 0) for job in ("matrix", "free")]
            stored, free = typical(*jobs, rounds=5)
            if not math.isclose(stored["centre"], free["centre"], rel_tol=1e-9):
                sys.exit(f"the solutions differ: {stored} and {free}")
            solves = [stored["solve"], free["solve"], times(stored["solve"], free["solve"])]
            sizes = [round(stored["memory"]), round(free["memory"]), times(stored["memory"], free["memory"])]
            counts = [stored["iterations"], free["iterations"]]
            row(f"{scene}, P{degree}", products["dofs"], times(products["ratio"], 1), *solves, *sizes, *counts)

    def glued(self) -> None:
        columns = ["set-up / paper's", "iterations", "at a contrast of 1e6", "of 1e-6"]
        heading("The glued form", "Scene", *columns)
        scenes = [("2d-n1", 1), ("2d-n8", 1), ("2d-n8", 2), ("2d-n32-fine", 1), ("2d-n256", 1), ("3d-n8", 1)]
        for scene, degree in scenes:
            found = run([self.scenes_program, "glued", scene[0], degree, *self.files(scene)])
            row(f"{scene}, P{degree}", found["setup_ratio"], *found["iterations"].values())

    def curved(self) -> None:
        heading("Curved cells", "Meshes and degree of", "assembly: curved / straight")
        found = run([self.scenes_program, "curved"])
        for example in ("cylinder", "cylinder --curved"):
            row(f"`{example}`", found[example])

    def scaling(self) -> None:
        heading("Ten times the cells", "Dimension", "cells", "set-up s", "solve s", "iterations", "MB")
        for dim, sizes in [(2, (657, 2078)), (3, (40, 86))]:
            jobs: list[Job] = [([self.scenes_program, "scaling", dim, n], 0) for n in sizes]
            small, large = typical(*jobs, rounds=5, patience=math.inf)
            for each in (small, large):
                row(dim, each["cells"], each["setup"], each["solve"], each["iterations"], round(each["memory"]))
            row(
                "ratio", *(times(large[key], small[key]) for key in ("cells", "setup", "solve", "iterations", "memory"))
            )

    def stokes(self) -> None:
        columns = ["dofs", "ours", "iterations", "ours", "µs a dof", "ours", "ratio", "our kB a dof"]
        heading("Stokes flow in 3D, against DOLFINx on two ranks", "Cells a side", *columns)
        for cells in (16, 24, 34):
            jobs: list[Job] = [([self.scenes_program, "stokes", cells], 2)]
            if cells <= 24:
                jobs.append(([*MPIRUN, SYSTEM_PYTHON, PEERS / "dolfinx_stokes.py", cells], 1))
            ours, *peers = typical(*jobs, rounds=3)
            for each in (ours, *peers):
                each["cost"] = 1e6 * each["solve"] / each["dofs"]
            theirs = peers[0] if peers else {}
            if peers and not math.isclose(theirs["work"], ours["work"], rel_tol=1e-4):
                sys.exit(f"the solutions differ: {theirs} and {ours}")
            pairs = [each.get(key, "") for key in ("dofs", "iterations", "cost") for each in (theirs, ours)]
            ratio = times(theirs["cost"], ours["cost"]) if peers else ""
            row(cells, *pairs, ratio, 1024 * ours["memory"] / ours["dofs"])

    def flow(self) -> None:
        columns = ["dofs", "steps", "drag", "lift", "pressure drop", "seconds"]
        heading("DFG 2D-3, with errors in per cent", "Program", *columns)
        peer: Job = [sys.executable, PEERS / "ngsolve_vortex_street.py", NGSOLVE_STEPS], 2
        theirs, ours = typical(peer, ([build("--example", "vortex_street"), "--json"], 2), rounds=3, patience=math.inf)
        self.versions["NGSolve"] = theirs["version"]
        for name, each in [("NGSolve", theirs), ("`vortex_street`", ours)]:
            errors = [100 * (each[key] / value - 1) for key, value in PUBLISHED_2D.items()]
            row(name, each["dofs"], each["steps"], *errors, each["seconds"])
        row("ratio", *[""] * 5, times(theirs["seconds"], ours["seconds"]))

        heading("The first 40 steps of `propeller`", "Dofs", "direct s", "auto s", "ratio", "difference of the torques")
        command: list[object] = [build("--example", "propeller"), "--json", "--steps", 40, "--solver"]
        direct, auto = typical(([*command, "direct"], 2), ([*command, "auto"], 2), rounds=3, patience=math.inf)
        difference = abs(auto["torque"] / direct["torque"] - 1)
        row(auto["dofs"], direct["seconds"], auto["seconds"], times(direct["seconds"], auto["seconds"]), difference)


if __name__ == "__main__":
    sections: dict[str, Callable[[Benchmark], None]] = {
        section.__name__: section
        for section in (
            Benchmark.multimesh,
            Benchmark.single,
            Benchmark.refill,
            Benchmark.own,
            Benchmark.matrix_free,
            Benchmark.glued,
            Benchmark.curved,
            Benchmark.scaling,
            Benchmark.stokes,
            Benchmark.flow,
        )
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=list(sections), default=list(sections), help="the tables to make")
    chosen, benchmark = parser.parse_args().only, Benchmark()
    for name in chosen:
        sections[name](benchmark)
    print("\n" + ", ".join(f"{name} {version}" for name, version in benchmark.versions.items()))
