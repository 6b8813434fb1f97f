"""Cross-check fits against R, and move data and results between the two languages.

This needs R and rpy2, and nothing else in covsel does. Fits run in a separate R process, which is
stopped if it overruns its time limit.
"""

from ._compare import compare
from ._convert import from_r, save_rds, to_r
from ._fits import concord, glasso
from ._joint import compare_joint
from ._session import RError, installed_packages

__all__ = [
    "RError",
    "compare",
    "compare_joint",
    "concord",
    "from_r",
    "glasso",
    "installed_packages",
    "save_rds",
    "to_r",
]
