"""Damaged files for the two parsers that are our own: R's format, and saved results.

``python tests/fuzzing.py SECONDS FILE...`` damages those files for that long, under a cap on
memory, and prints whatever is neither read nor refused.
"""

import io
import struct
import sys
import tempfile
import time
import warnings
import zipfile
from pathlib import Path

import numpy as np

import covsel
from covsel._files.packing import unpacked

INTEGERS = (0, 1, 2, -1, -2, 13, 14, 16, 19, 238, 254, 255, 1 << 20, 1 << 28, 2**31 - 1, -(2**31))
TEXTS = (b"-1", b"0", b"1e400", b"9" * 30, b"null", b'""', b"[]", b"NaN")


def damaged(data, rng):
    """With a few bytes, integers or digits changed, or a stretch cut or repeated."""
    data = bytearray(data)
    for _ in range(rng.integers(1, 4)):
        at, kind = rng.integers(max(len(data), 1)), rng.integers(6)
        if kind == 0:
            data[at : at + 1] = rng.bytes(1)
        elif kind < 3:
            at = max(data.find(b"\0\0\0", at), 0)
            data[at : at + 4] = struct.pack(">i", rng.choice(INTEGERS))
        elif kind == 3:
            at = max(data.find(b"%d" % rng.integers(10), at), 0)
            data[at : at + 1] = TEXTS[rng.integers(len(TEXTS))]
        else:
            data[at : at + 4 * rng.integers(1, 9)] *= 2 * (kind - 4)
    return bytes(data)


def damaged_within(archive, rng):
    """With one entry damaged and a true checksum, so that the damage gets past zip's own test."""
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(archive)) as good, zipfile.ZipFile(result, "w") as bad:
        target = rng.choice([*good.namelist(), *["header.npy"] * 5])
        for name in good.namelist():
            data = good.read(name)
            if name == target == "header.npy":
                text = damaged(np.load(io.BytesIO(data)).tobytes(), rng)
                np.save(stream := io.BytesIO(), np.frombuffer(text, np.uint8))
                data = stream.getvalue()
            elif name == target:
                data = damaged(data, rng)
            bad.writestr(name, data)
    return result.getvalue()


def is_refused(file, scratch, seed):
    """Damage the file and read it. Any error but a clear refusal is raised."""
    rng = np.random.default_rng(seed)
    with unpacked(file) as stream:
        data = stream.read()
    is_saved = data.startswith(b"PK")
    scratch.write_bytes((damaged_within if is_saved and seed % 5 else damaged)(data, rng))
    try:
        with warnings.catch_warnings(action="ignore"):
            covsel.load(scratch) if is_saved else (covsel.read_table, covsel.read_sheet)[seed % 2](
                scratch
            )
    except (ValueError, MemoryError) as error:
        if (scratch.name if isinstance(error, ValueError) else " GB") not in str(error):
            raise
        return True
    return False


if __name__ == "__main__":
    import resource

    resource.setrlimit(resource.RLIMIT_AS, (2 << 30,) * 2)
    files, end, seed = list(map(Path, sys.argv[2:])), time.monotonic() + float(sys.argv[1]), 0
    with tempfile.TemporaryDirectory() as folder:
        while (start := time.monotonic()) < end:
            seed += 1
            file = files[seed // 10 % len(files)]
            try:
                is_refused(file, Path(folder, f"damaged{file.suffix}"), seed)
            except Exception as error:
                print(file.name, seed, repr(error)[:150], flush=True)
            if time.monotonic() > start + 2:
                print(file.name, seed, "is slow", flush=True)
    print(seed, "files were tried")
