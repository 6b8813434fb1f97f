"""Writing files so that a failure leaves what was there before."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

File = str | os.PathLike[str]


@contextmanager
def replacing_in(folder: File) -> Iterator[Path]:
    """A scratch folder whose files all move into `folder` once every one of them is written."""
    if not Path(folder).is_dir():
        raise FileNotFoundError(f"The folder {os.fspath(folder)!r} does not exist.")
    scratch = Path(tempfile.mkdtemp(prefix=".covsel-", dir=folder))
    try:
        yield scratch
        written = sorted(scratch.iterdir())
        for file in written:
            if Path(folder, file.name).is_dir():
                raise IsADirectoryError(f"{str(Path(folder, file.name))!r} is a folder.")
            with file.open("rb+") as stream:
                os.fsync(stream.fileno())  # a full disk may show only here
        for file in written:
            file.replace(Path(folder, file.name))
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def replacing(file: File) -> Iterator[Path]:
    """A scratch path that takes the place of `file` once it is written."""
    target = Path(file).expanduser().resolve()
    with replacing_in(target.parent) as scratch:
        yield scratch / target.name
