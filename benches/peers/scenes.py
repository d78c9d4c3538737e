"""The benchmark scenes, as arrays and as Gmsh files. Usage: scenes.py FOLDER SCENE"""

import itertools
import math
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

Array = Any
Part = tuple[Array, Array]

# The number of parts over the background, its cells to a side, and the dimension.
SCENES = {
    "2d-n0": (0, 512, 2),
    "2d-n1": (1, 512, 2),
    "2d-n8": (8, 256, 2),
    "2d-n32": (32, 64, 2),
    "2d-n32-fine": (32, 512, 2),
    "2d-n256": (256, 256, 2),
    "3d-n0": (0, 40, 3),
    "3d-n8": (8, 40, 3),
}


def box(low: Array, high: Array, counts: Sequence[int]) -> Part:
    """A grid whose cells are split into the simplices along their main diagonals."""
    dim = len(counts)
    axes = [np.linspace(a, b, n + 1) for a, b, n in zip(low, high, counts, strict=True)]
    points = np.stack(np.meshgrid(*axes, indexing="ij"), -1).reshape(-1, dim)
    index = np.arange(len(points)).reshape([n + 1 for n in counts])
    corners = index[(slice(-1),) * dim].ravel()
    strides = np.array(index.strides) // index.itemsize
    paths = [np.cumsum([0, *strides[list(order)]]) for order in itertools.permutations(range(dim))]
    return points, (corners[:, None, None] + np.array(paths)).reshape(-1, dim + 1)


def rotated(part: Part, degrees: float, axis: Array) -> Part:
    """The part turned about its middle."""
    points, cells = part
    dim, centre, angle = points.shape[1], (points.min(0) + points.max(0)) / 2, np.radians(degrees)
    cross = np.cross(np.eye(3), np.array(axis) / np.linalg.norm(axis))
    turn = np.eye(3) + np.sin(angle) * cross + (1 - np.cos(angle)) * cross @ cross
    return (points - centre) @ turn[:dim, :dim].T + centre, cells


def scattered(count: int, n: int, dim: int) -> list[Part]:
    """The unit box under `count` turned boxes of random size, meshed as finely."""
    random = np.random.RandomState(1)
    parts = [box([0] * dim, [1] * dim, [n] * dim)]
    while len(parts) <= count:
        centre, size = random.uniform(0.1, 0.9, dim), random.uniform(0.1, 0.45, dim)
        angle, axis = random.uniform(0, 90), random.normal(size=3) if dim == 3 else (0, 0, 1)
        if np.minimum(centre, 1 - centre).min() > np.linalg.norm(size) / 2 + 0.01:
            counts = [math.ceil(side * n) for side in size]
            parts.append(rotated(box(centre - size / 2, centre + size / 2, counts), angle, axis))
    return parts


def write_gmsh(path: Path, part: Part) -> None:
    points, cells = part
    dim, n, m = points.shape[1], len(points), len(cells)
    with path.open("w") as out:
        out.write(f"$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Nodes\n1 {n} 1 {n}\n{dim} 1 0 {n}\n")
        out.writelines(f"{tag}\n" for tag in range(1, n + 1))
        out.writelines(f"{x!r} {y!r} {z!r}\n" for x, y, z in np.pad(points, ((0, 0), (0, 3 - dim))).tolist())
        out.write(f"$EndNodes\n$Elements\n1 {m} 1 {m}\n{dim} 1 {2 if dim == 2 else 4} {m}\n")
        rows = np.column_stack([np.arange(m), cells]) + 1
        out.writelines(" ".join(map(str, row)) + "\n" for row in rows.tolist())
        out.write("$EndElements\n")


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    for number, each in enumerate(scattered(*SCENES[sys.argv[2]])):
        write_gmsh(folder / f"part{number:03}.msh", each)
