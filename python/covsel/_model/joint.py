"""The joint graphical lasso's penalty (Danaher, Wang and Witten 2014).

Its estimate is one matrix for each group, so it shares the others' settings and not their record.
"""

from dataclasses import dataclass

from covsel._support import _core
from covsel._support.messages import check_choice, check_flag, check_number

PENALTIES = ("fused", "group")


@dataclass(frozen=True)
class Weights:
    """The kind of penalty, and the weights of its two terms."""

    penalty: str
    alpha: float
    coupling: float
    fuse_diagonal: bool

    def __post_init__(self) -> None:
        check_choice("penalty", self.penalty, PENALTIES)
        check_number("alpha", self.alpha, zero_allowed=True)
        check_number("coupling", self.coupling, zero_allowed=True)
        check_flag("fuse_diagonal", self.fuse_diagonal)
        if self.fuse_diagonal and self.penalty != "fused":
            raise ValueError("fuse_diagonal is an option of penalty='fused' alone.")

    @property
    def core(self) -> _core.JointWeights:
        fused = self.penalty == "fused"
        return _core.JointWeights(fused, self.alpha, self.coupling, self.fuse_diagonal)
