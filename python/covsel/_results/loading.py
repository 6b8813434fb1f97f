"""`load`: from a saved file to the kind of result that wrote it."""

from covsel._results import archive
from covsel._results.comparison import Comparison
from covsel._results.fit import Fit
from covsel._results.joint import JointFit
from covsel._results.network import Network
from covsel._results.path import Path
from covsel._results.saved_form import SavedForm, require
from covsel._results.selection import Selection
from covsel._support.atomic import File
from covsel._support.public import public

Saved = Fit | Path | Selection | Network | Comparison | JointFit

_KINDS: dict[str, type[Saved]] = {
    "Fit": Fit,
    "Path": Path,
    "Selection": Selection,
    "Network": Network,
    "Comparison": Comparison,
    "JointFit": JointFit,
}


@public
def load(file: File) -> Saved:
    """Read what the `save` method of a result wrote.

    Parameters
    ----------
    file : path
        A file that this or any earlier release saved.

    Returns
    -------
    Network, Comparison, JointFit, Fit, Path or Selection
        The result that was saved.

    Raises
    ------
    ValueError
        If the file is truncated, inconsistent, not covsel's, or from a newer version.
    """
    return archive.read(file, _restore)


def _restore(saved: SavedForm) -> Saved:
    require(saved.header["kind"] in _KINDS, "an unknown kind")
    return _KINDS[saved.header["kind"]]._from_saved_form(saved)
