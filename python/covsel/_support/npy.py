"""Reading NumPy's format without trusting the sizes that it declares."""

import math
from tokenize import TokenError
from typing import IO

import numpy as np

from covsel._support.memory import SMALL_BYTES, require_memory


def read_npy_array(stream: IO[bytes], size: int) -> np.ndarray:
    """Read an array in NumPy's format from a stream of that many bytes.

    Nothing is allocated until its declared shape is known to be true, and to fit.
    """
    version = np.lib.format.read_magic(stream)
    read_header = getattr(np.lib.format, f"read_array_header_{min(version[0], 2)}_0")
    try:
        shape, _, dtype = read_header(stream)
    except (SyntaxError, TokenError) as error:
        raise ValueError("an array has a damaged header") from error
    if min(shape, default=0) < 0 or math.prod(max(x, 1) for x in (*shape, dtype.itemsize)) > max(
        size, SMALL_BYTES * (0 in shape)
    ):
        raise ValueError(f"an array declares the shape {shape}, which the file is too short for")
    require_memory(size, "Reading the array", "Use a machine with more memory.")
    stream.seek(0)
    return np.asarray(np.lib.format.read_array(stream, allow_pickle=False))
