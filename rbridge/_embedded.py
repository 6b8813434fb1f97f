"""Calls bridge.R in this process's R, through rpy2's low level, which has no converters."""

import re
import subprocess
from contextlib import suppress
from functools import cache
from importlib import import_module, metadata
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

_PIP_FOR_OLD_R, _PIP_FOR_NEW_R = "pip install 'rpy2>=3.5.17,<3.6'", "pip install 'rpy2>=3.6'"


class RError(RuntimeError):
    """R raised an error, or its process died. The message is R's own."""


def require_rpy2() -> None:
    if find_spec("rpy2") is None:
        raise ImportError(
            "covsel.rbridge needs rpy2 and R. Install R, and then pip install 'covsel[r]'; with R "
            f"older than 4.5, {_PIP_FOR_OLD_R}."
        )


def _r_version() -> tuple[int, int] | None:
    with suppress(Exception):  # rpy2 has many ways to say that there is no R
        program = Path(import_module("rpy2.situation").get_r_home(), "bin", "R")
        banner = subprocess.check_output([program, "--version"], text=True, timeout=30)
        if found := re.search(r"R version (\d+)\.(\d+)", banner):
            return int(found[1]), int(found[2])
    return None


def explain_failure(r_version: tuple[int, int] | None, rpy2_version: str, cause: str) -> str:
    """Return why rpy2 could not start R. pip cannot see R's version, so the two often do
    not fit.
    """
    if r_version is None:
        return (
            "covsel.rbridge found no R. Install it (on Debian or Ubuntu, apt install r-base-dev), "
            "and put it on the PATH or set R_HOME."
        )
    remedy = _PIP_FOR_NEW_R if r_version >= (4, 5) else _PIP_FOR_OLD_R
    return (
        f"rpy2 {rpy2_version} could not start R {r_version[0]}.{r_version[1]} ({cause}). For this "
        f"version of R, {remedy}."
    )


@cache
def _start() -> tuple[Any, Any]:
    """Start R, and return rpy2.rinterface and an R environment that holds bridge.R."""
    require_rpy2()
    try:
        r = import_module("rpy2.rinterface")
        r.initr()
    except Exception as error:
        cause = str(error).strip().partition("\n")[0]
        raise ImportError(explain_failure(_r_version(), metadata.version("rpy2"), cause)) from None
    environment = r.baseenv["new.env"](parent=r.baseenv["getNamespace"]("stats"))
    source = r.parse((files(__package__) / "bridge.R").read_text(encoding="utf-8"))
    r.baseenv["eval"](source, environment)
    return r, environment


def _to_r(value: Any, r: Any) -> Any:
    """Return dicts, lists, bytes and arrays as R's lists and vectors."""
    if isinstance(value, r.Sexp):
        return value
    if isinstance(value, bytes):
        return r.ByteSexpVector.from_memoryview(memoryview(value))
    if isinstance(value, dict | list):
        items = value.values() if isinstance(value, dict) else value
        vector = r.ListSexpVector([_to_r(item, r) for item in items])
        if isinstance(value, dict):
            vector.do_slot_assign("names", r.StrSexpVector(list(value)))
        return vector
    array = np.atleast_1d(value)
    if array.dtype.kind in "UO":
        return r.StrSexpVector([str(item) for item in array])
    if array.dtype.kind == "b":
        return r.BoolSexpVector(array.tolist())
    numbers = array.astype(np.float64).ravel(order="F")
    vector = (
        r.FloatSexpVector.from_memoryview(numbers.data) if numbers.size else r.FloatSexpVector([])
    )
    if array.ndim == 2:
        vector.do_slot_assign("dim", r.IntSexpVector(array.shape))
    return vector


def _from_r(value: Any, r: Any) -> Any:
    if isinstance(value, r.ListSexpVector):
        items = [_from_r(item, r) for item in value]
        return items if value.names is r.NULL else dict(zip(value.names, items, strict=True))
    if isinstance(value, r.StrSexpVector):
        return [None if item is r.NA_Character else item for item in value]
    return np.array(value.memoryview(), dtype=np.float64) if len(value) else np.empty(0)


def call_for_object(function: str, *arguments: Any) -> Any:
    """Call a function of bridge.R, and return its result as an R object."""
    r, environment = _start()
    try:
        return environment[function](*(_to_r(argument, r) for argument in arguments))
    except r.embedded.RRuntimeError as error:
        raise RError(str(error).strip()) from None


def call(function: str, *arguments: Any) -> Any:
    """Call a function of bridge.R, and return its result as dicts, lists and arrays."""
    return _from_r(call_for_object(function, *arguments), _start()[0])
