"""The bundled example, and simulated networks whose truth is known."""

from covsel.datasets._breast_cancer import SurvivalData, load_breast_cancer
from covsel.datasets._graphs import make_network
from covsel.datasets._papers import make_lu2007, make_oh2014, make_yun2010
from covsel.datasets._simulation import Simulation

__all__ = [
    "Simulation",
    "SurvivalData",
    "load_breast_cancer",
    "make_lu2007",
    "make_network",
    "make_oh2014",
    "make_yun2010",
]
