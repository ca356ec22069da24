"""The scans of Klimov et al. (2018): a folder for each qubit, with three meshes of one shape."""

from pathlib import Path

import numpy as np

from snake_env.support.inputs.errors import InputError
from snake_env.support.inputs.storage import PathLike
from snake_env.support.numerics.arrays import Floats
from snake_env.support.tabular.quantities import PLAIN, read_column
from snake_env.support.tabular.sheets import read_sheets

# Each file, and the factor that takes it to MHz, µs and hours.
MESHES = {"freqs_GHz_mesh.csv": 1e3, "T1s_us_mesh.csv": 1.0, "times_min_mesh.csv": 1 / 60}


def mesh_folders(path: PathLike) -> list[Path]:
    """Those that `path` stands for: as one of the meshes, as their folder, or as one above."""
    path = Path(path)
    if path.name in MESHES:
        return [path.absolute().parent]
    found = (mesh for name in MESHES for mesh in path.rglob(name)) if path.is_dir() else ()
    return sorted({mesh.absolute().parent for mesh in found})


def _mesh(path: Path) -> Floats:
    sheet = read_sheets(path)[0]
    width = len(sheet.rows[0][1])
    rows = sheet.rows[sheet.rows[0][1] == list(map(str, range(width))) :]  # less the header
    for number, cells in rows:
        if len(cells) != width:
            raise InputError(f"{sheet.where(number)}: {len(cells)} cells, and not {width}")
    places = [place for number, _ in rows for place in [sheet.where(number)] * width]
    cells = [cell for _, row in rows for cell in row]
    return np.reshape(read_column(cells, "", PLAIN, places, "mesh"), (-1, width))


def read_meshes(folder: Path) -> Floats:
    """Points as `Survey.sample` takes them."""
    meshes = [factor * _mesh(folder / name) for name, factor in MESHES.items()]
    if len({mesh.shape for mesh in meshes}) > 1:
        shapes = (f"{name} is {m.shape}" for name, m in zip(MESHES, meshes, strict=True))
        raise InputError(f"{folder}: the meshes differ in shape: {', '.join(shapes)}")
    if not np.isfinite(meshes[2]).all():
        raise InputError(f"{folder}: a time is missing from its mesh")
    return np.column_stack([*(mesh.ravel() for mesh in meshes), np.zeros(meshes[0].size)])
