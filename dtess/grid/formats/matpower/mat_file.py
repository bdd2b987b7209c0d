"""The tables in a MATLAB .mat file."""

import io
import struct
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from dtess.grid.formats.matpower.workspace import Workspace
from dtess.inputs.errors import refusal
from dtess.inputs.text import MEGABYTE, read_bytes

_HEADER_BYTES = 128
_COMPRESSED = 15


def read_mat(path: Path, limit_mb: int) -> Workspace:
    """The fields of the file's case struct, or else its plain variables."""
    from scipy.io import loadmat

    data = read_bytes(path, limit_mb)
    if data.startswith(b"MATLAB 7.3"):
        raise refusal(path, "MAT format 7.3 is not supported; save it with save(..., '-v7')")
    try:
        if _unpacks_beyond(data, limit_mb * MEGABYTE):
            raise ValueError(f"it unpacks to more than the limit of {limit_mb} MB")
        variables: dict[str, Any] = loadmat(io.BytesIO(data))
    except Exception as error:  # SciPy has no one error type for a damaged file
        raise refusal(path, f"this is not a readable MAT file ({error})") from None
    cases = {
        name: value
        for name, value in variables.items()
        if isinstance(value, np.ndarray) and value.size == 1 and "bus" in (value.dtype.names or ())
    }
    if len(cases) > 1 and "mpc" not in cases:
        raise refusal(path, f"it holds several cases ({', '.join(cases)}); name one of them mpc")
    if cases:
        case = cases.get("mpc", next(iter(cases.values())))
        variables = {name: case[name].item() for name in case.dtype.names or ()}
    space = Workspace()
    for name, value in variables.items():
        if not isinstance(value, np.ndarray):
            continue
        if value.dtype.kind in "fiubc" and value.ndim == 2:
            space.numbers[name] = value.real.astype(float)
        elif name.endswith("_name"):
            space.texts[name] = ["".join(map(str, np.ravel(cell))) for cell in value.ravel()]
    return space


def _unpacks_beyond(data: bytes, limit: int) -> bool:
    layout = ">II" if data[126:_HEADER_BYTES] == b"MI" else "<II"
    position = _HEADER_BYTES
    while position + 8 <= len(data) and limit > 0:
        kind, size = struct.unpack_from(layout, data, position)
        position += 8 + size
        if kind == _COMPRESSED:
            limit -= len(zlib.decompressobj().decompress(data[position - size : position], limit))
        elif not size:
            break
    return limit <= 0
