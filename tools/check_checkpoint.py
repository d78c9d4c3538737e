"""Read the sample checkpoint with NumPy alone, as the manual describes its format."""

import tomllib
from pathlib import Path

import numpy as np

SAMPLE = Path(__file__).resolve().parent.parent / "tests" / "data" / "checkpoints" / "version-1.npz"


def main() -> None:
    file = np.load(SAMPLE)
    manifest = tomllib.loads(file["mmfem.toml"].decode())
    function = manifest["functions"]["flow"]
    space = manifest["spaces"][function["space"]]
    nodes = file[space["fields"][0]["nodes"]]
    values = file[function["values"][0]]
    background = manifest["meshes"][manifest["multimeshes"][space["multimesh"]]["parts"][0]]

    in_background = nodes[:, 0] == 0
    y = file[background["vertices"]][nodes[in_background, 1:]].mean(axis=1)[:, 1]
    if y.size == 0:
        raise SystemExit("the background has no nodes")
    np.testing.assert_allclose(values[in_background], np.column_stack([y * y, 1 - y]), atol=1e-15)
    print(f"{SAMPLE.name}: NumPy reads the velocity at {y.size} nodes")


if __name__ == "__main__":
    main()
