"""The bundled example."""

from covsel.datasets._breast_cancer import SurvivalData, load_breast_cancer

__all__ = ["SurvivalData", "load_breast_cancer"]
