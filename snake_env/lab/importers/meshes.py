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
    if not path.is_dir():
        return []
    return sorted({mesh.absolute().parent for name in MESHES for mesh in path.rglob(name)})


def _mesh(path: Path) -> Floats:
    sheet = read_sheets(path)[0]
    _, first_row = sheet.rows[0]
    width = len(first_row)
    has_header = first_row == [str(column) for column in range(width)]
    rows = sheet.rows[1:] if has_header else sheet.rows
    cells = []
    places = []
    for number, row in rows:
        if len(row) != width:
            raise InputError(f"{sheet.where(number)}: {len(row)} cells, and not {width}")
        cells += row
        places += [sheet.where(number)] * width
    return np.reshape(read_column(cells, "", PLAIN, places, "mesh"), (-1, width))


def read_meshes(folder: Path) -> Floats:
    """Points as `Survey.sample` takes them."""
    meshes = [factor * _mesh(folder / name) for name, factor in MESHES.items()]
    if len({mesh.shape for mesh in meshes}) > 1:
        shapes = (f"{name} is {mesh.shape}" for name, mesh in zip(MESHES, meshes, strict=True))
        raise InputError(f"{folder}: the meshes differ in shape: {', '.join(shapes)}")
    mhz, t1_us, hours = (mesh.ravel() for mesh in meshes)
    if not np.isfinite(hours).all():
        raise InputError(f"{folder}: a time is missing from its mesh")
    uncertainty = np.zeros(len(t1_us))
    return np.column_stack([mhz, t1_us, hours, uncertainty])
