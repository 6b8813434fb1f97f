"""GSE3143: gene expression and survival in breast cancer."""

from dataclasses import dataclass
from importlib.resources import files

import numpy as np
import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class SurvivalData:
    """A table of gene expression, with each sample's survival.

    Attributes
    ----------
    expression : DataFrame
        A row for each sample, and a column for each gene.
    survival : DataFrame
        `time` and `event`, with the same index.
    """

    expression: pd.DataFrame
    survival: pd.DataFrame

    def __repr__(self) -> str:
        n, p = self.expression.shape
        return f"SurvivalData: {n} samples, {p:,} genes, {self.survival['event'].sum()} events"


def load_breast_cancer() -> SurvivalData:
    """Load the expression of 8,659 genes in 158 breast tumours, with their survival.

    The data is GEO series GSE3143 (Bild et al. 2006) as prepared in SurvSet 0.2.11. Its terms
    differ from the code's; see the README beside it, in the package's ``data`` folder.

    Returns
    -------
    SurvivalData
        The expression on the log2 scale, and the survival in months.

    References
    ----------
    - Bild et al. (2006). Oncogenic pathway signatures in human cancers as a guide to targeted
      therapies. Nature 439.

    Examples
    --------
    >>> import covsel
    >>> covsel.datasets.load_breast_cancer().expression.shape
    (158, 8659)
    """
    with (files("covsel.data") / "gse3143.npz").open("rb") as file, np.load(file) as stored:
        samples = pd.Index(stored["samples"].tolist(), name="sample")
        genes = pd.Index(stored["genes"].tolist(), name="gene")
        return SurvivalData(
            pd.DataFrame(stored["expression"] / 2.0**23, index=samples, columns=genes),
            pd.DataFrame({"time": stored["time"], "event": stored["event"]}, index=samples),
        )
