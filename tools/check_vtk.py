"""Read mmfem's output back with VTK's own readers, and check it.

Takes .vtu, .pvtu, .pvd and .png files, or folders of them. Needs the `vtk` and `numpy` packages.
"""

import argparse
import math
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import vtk
from numpy.typing import NDArray
from vtkmodules.util.numpy_support import vtk_to_numpy

Floats = NDArray[np.float64]

SUFFIXES = (".vtu", ".pvtu", ".pvd", ".png")
OVERLAP_SAMPLES = 500


class BadOutputError(Exception):
    """A file that VTK cannot read, or that would show something wrong."""


def require(holds: object, fault: str) -> None:
    if not holds:
        raise BadOutputError(fault)


def as_array(array: vtk.vtkDataArray) -> Floats:
    return np.asarray(vtk_to_numpy(array), dtype=np.float64)  # type: ignore[no-untyped-call]


def read(reader: vtk.vtkAlgorithm, path: Path) -> vtk.vtkDataSet:
    """VTK only prints its errors, so they are collected from its output window."""
    messages = vtk.vtkStringOutputWindow()
    vtk.vtkOutputWindow.SetInstance(messages)
    reader.SetFileName(str(path))
    reader.Update()
    require(not messages.GetOutput(), f"VTK complains: {messages.GetOutput()}")
    return reader.GetOutput()


def cell_nodes(grid: vtk.vtkUnstructuredGrid) -> Floats:
    """Coordinates by cell, node and axis."""
    dimension = grid.GetCell(0).GetCellDimension()
    connectivity = as_array(grid.GetCells().GetConnectivityArray()).astype(np.intp)
    points = as_array(grid.GetPoints().GetData())[:, :dimension]
    return points[connectivity.reshape(grid.GetNumberOfCells(), -1)]


def check_node_order(grid: vtk.vtkUnstructuredGrid, nodes: Floats, curved: bool) -> None:
    """Each node must lie where VTK's reference cell puts it, or if curved, nearest to that place."""
    dimension = nodes.shape[2]
    reference = np.reshape(grid.GetCell(0).GetParametricCoords(), (-1, 3))
    edges = nodes[:, 1 : dimension + 1] - nodes[:, :1]
    expected = nodes[:, :1] + reference[:, :dimension] @ edges
    misplaced = np.abs(nodes - expected).max(axis=(1, 2)) > 1e-12 * np.abs(nodes).max()
    if curved:
        distances = np.linalg.norm(nodes[misplaced, :, None] - expected[misplaced, None], axis=3)
        misplaced = distances.argmin(axis=2) != np.arange(nodes.shape[1])
    require(not misplaced.any(), "the nodes of a cell are not in VTK's order")


def check_no_overlap(corners: Floats, measures: Floats) -> None:
    """The centroids of some cells must lie inside no other cell."""
    corners = corners[measures > 1e-6 * np.median(measures)]
    low, high = corners.min(axis=1), corners.max(axis=1)
    chosen = np.random.default_rng(0).permutation(len(corners))[:OVERLAP_SAMPLES]
    for point in corners[chosen].mean(axis=1):
        near = corners[((low <= point) & (point <= high)).all(axis=1)]
        edges = (near[:, 1:] - near[:, :1]).transpose(0, 2, 1)
        weights = np.linalg.solve(edges, (point - near[:, 0])[..., None])[..., 0]
        inside = (weights > 1e-6).all(axis=1) & (weights.sum(axis=1) < 1 - 1e-6)
        require(inside.sum() == 1, f"{inside.sum()} cells cover the point {point}")


def check_active_arrays(data: vtk.vtkDataSetAttributes, names: list[str]) -> None:
    """Viewers show the active arrays, which must be the first scalar and the first vector."""
    for role, components, active in (("scalars", 1, data.GetScalars()), ("vectors", 3, data.GetVectors())):
        fitting = [name for name in names if data.GetArray(name).GetNumberOfComponents() == components]
        expected = fitting[0] if fitting else None
        found = active.GetName() if active else None
        require(found == expected, f"the active {role} are {found!r}, not {expected!r}")


def check_arrays(data: vtk.vtkDataSetAttributes, ignored: str = "") -> list[str]:
    """The names of the arrays of points or of cells, which must be finite."""
    names = [name for k in range(data.GetNumberOfArrays()) if (name := data.GetArrayName(k)) != ignored]
    for name in names:
        require(np.isfinite(as_array(data.GetArray(name))).all(), f"the array {name!r} is not finite")
    check_active_arrays(data, names)
    return names


def check_grid(path: Path, pictures: Path | None, curved: bool) -> str:
    reader = vtk.vtkXMLPUnstructuredGridReader if path.suffix == ".pvtu" else vtk.vtkXMLUnstructuredGridReader
    grid = read(reader(), path)
    require(grid.GetNumberOfCells() > 0, "there are no cells")
    require(grid.GetCellData().HasArray("part"), "the cell array 'part' is missing")
    names = check_arrays(grid.GetPointData()) + check_arrays(grid.GetCellData(), ignored="part")
    require(names, "there are no arrays of fields")

    nodes = cell_nodes(grid)
    dimension = nodes.shape[2]
    corners = nodes[:, : dimension + 1]
    measures = np.linalg.det(corners[:, 1:] - corners[:, :1])
    measures /= math.factorial(dimension)
    require((measures > 0).all(), "some cells are flat or inside out")
    check_node_order(grid, nodes, curved)
    check_no_overlap(corners, measures)
    if pictures:
        render(grid, names[0], pictures / f"{path.stem}.vtk.png")
    return f"{len(nodes)} cells of measure {measures.sum():.12g}, arrays {names}"


def check_series(path: Path, curved: bool) -> str:
    """VTK leaves .pvd files to ParaView, so the index is read as plain XML."""
    steps = ElementTree.parse(path).findall("Collection/DataSet")
    times = [float(step.attrib["timestep"]) for step in steps]
    require(times and times == sorted(set(times)), "there are no rising times")
    for step in steps:
        check_grid(path.parent / step.attrib["file"], None, curved)
    return f"{len(times)} steps from {times[0]} to {times[-1]}"


def check_picture(path: Path) -> str:
    image = read(vtk.vtkPNGReader(), path)
    require(np.ptp(as_array(image.GetPointData().GetScalars())) > 0, "it is blank")
    width, height, _ = image.GetDimensions()
    return f"{width} by {height} pixels"


def render(grid: vtk.vtkUnstructuredGrid, name: str, path: Path) -> None:
    """Draw one array off screen, with the cells' edges. A solid is cut open."""
    solid = grid.GetCell(0).GetCellDimension() == 3
    shown = grid
    if solid:
        plane = vtk.vtkPlane(origin=grid.GetCenter(), normal=(0, 0, 1))
        half = vtk.vtkExtractGeometry(implicit_function=plane, input_data=grid)
        half.Update()
        shown = half.GetOutput()
    at_points = grid.GetPointData().HasArray(name)
    array = (grid.GetPointData() if at_points else grid.GetCellData()).GetArray(name)
    colours = vtk.vtkLookupTable(hue_range=(0.667, 0.0))
    colours.SetVectorModeToMagnitude()
    mapper = vtk.vtkDataSetMapper(input_data=shown, lookup_table=colours)
    if at_points:
        mapper.SetScalarModeToUsePointFieldData()
    else:
        mapper.SetScalarModeToUseCellFieldData()
    mapper.SelectColorArray(name)
    mapper.SetScalarRange(array.GetRange(-1))
    mapper.InterpolateScalarsBeforeMappingOn()
    actor = vtk.vtkActor(mapper=mapper)
    actor.GetProperty().EdgeVisibilityOn()
    renderer = vtk.vtkRenderer(background=(1, 1, 1))
    renderer.AddActor(actor)
    if solid:
        renderer.GetActiveCamera().Azimuth(25)
        renderer.GetActiveCamera().Elevation(20)
    renderer.ResetCamera()
    window = vtk.vtkRenderWindow(off_screen_rendering=True, size=(900, 900))
    window.AddRenderer(renderer)
    window.Render()
    capture = vtk.vtkWindowToImageFilter(input=window)
    capture.Update()
    path.parent.mkdir(parents=True, exist_ok=True)
    vtk.vtkPNGWriter(file_name=str(path), input_data=capture.GetOutput()).Write()


def check(path: Path, pictures: Path | None, curved: bool) -> str:
    require(path.is_file() and path.suffix in SUFFIXES, f"no file of {SUFFIXES}")
    if path.suffix in (".vtu", ".pvtu"):
        return check_grid(path, pictures, curved)
    return check_series(path, curved) if path.suffix == ".pvd" else check_picture(path)


def files_in(path: Path) -> list[Path]:
    """A file, or a folder's output. An empty folder is kept, so that it is reported."""
    found = sorted(file for file in path.rglob("*") if file.suffix in SUFFIXES)
    return found or [path]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="+", type=Path)
    parser.add_argument("--render", type=Path, metavar="FOLDER", help="draw each .vtu file there")
    parser.add_argument("--curved", action="store_true", help="allow curved cells; measures count only their corners")
    arguments = parser.parse_args()
    failed = False
    for path in [file for given in arguments.paths for file in files_in(given)]:
        try:
            print(f"{path}: {check(path, arguments.render, arguments.curved)}")
        except (BadOutputError, ElementTree.ParseError) as error:
            print(f"{path}: FAILED: {error}", file=sys.stderr)
            failed = True
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
