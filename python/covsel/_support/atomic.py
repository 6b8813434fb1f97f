"""Writing files so that a failure leaves what was there before."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

File = str | os.PathLike[str]


@contextmanager
def replacing_in(folder: File, create: bool = False) -> Iterator[Path]:
    """Yield a scratch folder whose files then all move into `folder`, or none of them do.

    With `create` the folder is a command's output. It is made if need be, and if an earlier file
    in it cannot be replaced, the new ones are kept in a folder within it.
    """
    folder = Path(folder).expanduser()
    absent = [path for path in (folder, *folder.absolute().parents) if not os.path.exists(path)]
    if not create and not folder.is_dir():
        raise FileNotFoundError(f"The folder {os.fspath(folder)!r} does not exist.")
    # Not from mkdtemp: on Windows, what is made in such a folder stays private when it is moved.
    scratch = folder / f".covsel-{uuid.uuid4().hex[:12]}"
    try:
        scratch.mkdir(parents=True)
        yield scratch
        try:
            _move_all(scratch, folder)
        except PermissionError as error:
            raise _held_open(error, scratch, keep=create) from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        for path in absent:
            with suppress(OSError):  # a new folder stays only if it has something in it
                path.rmdir()


def _held_open(error: PermissionError, scratch: Path, keep: bool) -> PermissionError:
    """Return the error for a file that cannot be replaced, after keeping the new ones if asked."""
    name = Path(error.filename).name if error.filename else "A file"
    message = f"{name} in {scratch.parent} cannot be replaced. Close any program that has it open."
    if keep:
        places = (scratch.with_name(f"new-results-{k}") for k in count(1))
        kept = scratch.rename(next(place for place in places if not place.exists()))
        message += f" The earlier results are unchanged, and the new ones are in {kept}."
    return PermissionError(message)


def _move_all(scratch: Path, folder: Path) -> None:
    """Move every file of `scratch` into `folder`, and put the earlier files back if one fails."""
    written = sorted(scratch.iterdir())
    for file in written:
        if (folder / file.name).is_dir():
            raise IsADirectoryError(f"{str(folder / file.name)!r} is a folder.")
        with file.open("rb+") as stream:
            os.fsync(stream.fileno())  # a full disk may show only here
    earlier = scratch.with_name(f"{scratch.name}-earlier")
    earlier.mkdir()
    try:
        for file in written:
            if len(written) > 1 and os.path.lexists(folder / file.name):
                (folder / file.name).replace(earlier / file.name)
            file.replace(folder / file.name)
    except BaseException:  # such as a file that another program holds open
        for file in written:
            if not file.exists() and len(written) > 1:
                (folder / file.name).replace(file)
            if os.path.lexists(earlier / file.name):
                (earlier / file.name).replace(folder / file.name)
        earlier.rmdir()
        raise
    shutil.rmtree(earlier, ignore_errors=True)


@contextmanager
def replacing(file: File) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `file` once it is written."""
    target = Path(file).expanduser().resolve()
    with replacing_in(target.parent) as scratch:
        yield scratch / target.name
