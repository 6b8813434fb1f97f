"""Records in files. docs/files.md specifies the format."""

import json
import lzma
import os
import zipfile
import zlib
from collections.abc import Callable
from typing import Any, BinaryIO, TypeVar

import numpy as np

from covsel._results.saved_form import SavedForm, require
from covsel._support.atomic import File, replacing
from covsel._support.npy import read_npy_array

Result = TypeVar("Result")

# Each kind is written in the version that last changed it, which older releases can then read.
_VERSIONS = {"Fit": 1, "Path": 1, "Selection": 1, "Network": 5, "Comparison": 5, "JointFit": 2}
# What NumPy, zipfile, json and our own checks raise on a damaged file.
_DAMAGE = (
    ValueError,
    TypeError,
    LookupError,
    AttributeError,
    ArithmeticError,
    EOFError,
    OSError,
    RuntimeError,
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
)
_MOST_RATIO = 1100  # we do not compress, and zip's own method cannot do better than this


def write(file: File, kind: str, saved: SavedForm) -> None:
    with replacing(file) as scratch, scratch.open("wb") as stream:
        dump(stream, kind, saved)


def dump(stream: BinaryIO, kind: str, saved: SavedForm) -> None:
    header = {"format": "covsel", "version": _VERSIONS[kind], "kind": kind} | saved.header
    text = np.frombuffer(json.dumps(header).encode(), dtype=np.uint8)
    arrays: dict[str, Any] = saved.arrays | {"header": text}
    np.savez(stream, **arrays)


def read(file: File, restore: Callable[[SavedForm], Result]) -> Result:
    """Read a saved file, and return what `restore` makes of it.

    An error in `restore` counts as damage to the file.
    """
    name = os.fspath(file)
    with open(os.path.expanduser(name), "rb") as stream:
        try:
            with zipfile.ZipFile(stream) as archive:
                arrays = {
                    entry.removesuffix(".npy"): _read_array(
                        archive, entry, os.fstat(stream.fileno()).st_size
                    )
                    for entry in archive.namelist()
                }
            header = json.loads(arrays["header"].tobytes())
            require(header["format"] == "covsel" and header["version"] >= 1, "a foreign header")
            newest = _VERSIONS.get(header["kind"], max(_VERSIONS.values()))
            if header["version"] <= newest:
                return restore(SavedForm(header, arrays))
        except _DAMAGE as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else error
            raise ValueError(
                f"{name!r} is not a covsel file, or is truncated or damaged ({cause})."
            ) from error
    raise ValueError(
        f"{name!r} has format version {header['version']}, which is newer than this covsel "
        f"reads ({newest}). Upgrade covsel."
    )


def _read_array(archive: zipfile.ZipFile, entry: str, file_size: int) -> np.ndarray:
    """Read one array, and check that its size and its checksum are true."""
    size = archive.getinfo(entry).file_size
    require(size <= _MOST_RATIO * file_size, f"{entry} claims a false size")
    with archive.open(entry) as stream:
        array = read_npy_array(stream, size)
        # Reading to the end also has the checksum tested.
        require(not stream.read(1), f"{entry} is too long")
        return array
