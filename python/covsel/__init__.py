"""Sparse inverse covariance and partial-correlation graphs, each with a proof of optimality."""

from importlib import import_module
from importlib.metadata import version as _version
from typing import TYPE_CHECKING, Any

from covsel import datasets, metrics
from covsel._edge_tests.edge_tests import edge_tests
from covsel._files import read_sheet, read_table
from covsel._findings.cox_screen import cox_screen
from covsel._groups.compare import compare_groups
from covsel._groups.joint import joint_glasso
from covsel._network.network import network
from covsel._results.comparison import Comparison
from covsel._results.fit import Fit
from covsel._results.joint import JointFit
from covsel._results.loading import load
from covsel._results.network import Network
from covsel._results.path import Path
from covsel._results.selection import Selection
from covsel._selection.select import select
from covsel._selection.stability import edge_stability
from covsel._solve.fits import concord, glasso
from covsel._solve.paths import Interrupted, concord_path, glasso_path
from covsel._support.public import open_former_homes as _open_former_homes

if TYPE_CHECKING:
    from sklearn.exceptions import ConvergenceWarning

    from covsel import plot
    from covsel._estimators import Concord, ConcordCV, GraphicalLasso, GraphicalLassoCV

__version__ = _version("covsel")
_open_former_homes(globals())

__all__ = [
    "Comparison",
    "Concord",
    "ConcordCV",
    "ConvergenceWarning",
    "Fit",
    "GraphicalLasso",
    "GraphicalLassoCV",
    "Interrupted",
    "JointFit",
    "Network",
    "Path",
    "Selection",
    "compare_groups",
    "concord",
    "concord_path",
    "cox_screen",
    "datasets",
    "edge_stability",
    "edge_tests",
    "glasso",
    "glasso_path",
    "joint_glasso",
    "load",
    "metrics",
    "network",
    "plot",
    "read_sheet",
    "read_table",
    "select",
]

# Names whose modules are slow to import or optional, and where each one lives.
_LAZY = {
    "Concord": "covsel._estimators",
    "ConcordCV": "covsel._estimators",
    "ConvergenceWarning": "sklearn.exceptions",
    "GraphicalLasso": "covsel._estimators",
    "GraphicalLassoCV": "covsel._estimators",
    "plot": "covsel.plot",
    "rbridge": "covsel.rbridge",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'covsel' has no attribute {name!r}")
    module = import_module(_LAZY[name])
    return module if module.__name__ == f"covsel.{name}" else getattr(module, name)


def __dir__() -> list[str]:
    return sorted({*__all__, *_LAZY})
