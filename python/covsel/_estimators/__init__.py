"""scikit-learn estimators over the same solvers."""

from covsel._estimators.concord import Concord, ConcordCV
from covsel._estimators.glasso import GraphicalLasso, GraphicalLassoCV

__all__ = ["Concord", "ConcordCV", "GraphicalLasso", "GraphicalLassoCV"]
