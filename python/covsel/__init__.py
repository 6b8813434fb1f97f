"""Sparse inverse covariance and partial-correlation graphs, each with a proof of optimality."""

from importlib import import_module
from importlib.metadata import version as _version
from typing import TYPE_CHECKING, Any

from covsel import datasets, metrics
from covsel._cox import cox_screen
from covsel._fit import Fit
from covsel._models import concord, glasso
from covsel._path import Path
from covsel._path_driver import Interrupted, concord_path, glasso_path

if TYPE_CHECKING:
    from sklearn.exceptions import ConvergenceWarning

__version__ = _version("covsel")

__all__ = [
    "ConvergenceWarning",
    "Fit",
    "Interrupted",
    "Path",
    "concord",
    "concord_path",
    "cox_screen",
    "datasets",
    "glasso",
    "glasso_path",
    "metrics",
]

# Names whose modules are slow to import or optional, and where each one lives.
_LAZY = {"ConvergenceWarning": "sklearn.exceptions", "rbridge": "covsel.rbridge"}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'covsel' has no attribute {name!r}")
    module = import_module(_LAZY[name])
    return module if module.__name__ == f"covsel.{name}" else getattr(module, name)


def __dir__() -> list[str]:
    return sorted({*__all__, *_LAZY})
