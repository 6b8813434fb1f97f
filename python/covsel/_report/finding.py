"""What a result amounts to, in plain words."""

import numpy as np
import pandas as pd

from covsel._report.summary import Analysis
from covsel._results.export import printable
from covsel._results.fit import Fit
from covsel._results.network import Network
from covsel._support.messages import first_few
from covsel._support.wording import counted

_RULES = {
    "ebic": "chosen by EBIC",
    "bic": "chosen by BIC",
    "cv": "chosen by cross-validation",
    "stars": "chosen by StARS",
}


def finding(analysis: Analysis) -> str:
    """Return the sentences that open a report."""
    fit, nodes = analysis.fit, analysis.nodes
    n, taken_out = fit.n_samples, ""
    if isinstance(net := analysis.result, Network):
        n = len(net.eigengenes) or n  # the fit's count is what the adjustments left
        if count := net.loadings.shape[1]:
            taken_out = f", beside {counted(count, 'hidden factor')}"
    samples = f", from {counted(n, 'sample')}" if n else ""
    size = f"among {counted(len(nodes), 'variable')}{samples}{taken_out}"
    if fit.n_edges == 0:
        return f"Found no edge {size}. That does not show that there is none."
    return f"Found {counted(fit.n_edges, 'edge')} {size}. {_trust(analysis)} {_shape(nodes)}"


def _trust(analysis: Analysis) -> str:
    """Return a sentence on how many of the edges may be false."""
    result, selection = analysis.result, analysis.selection
    if isinstance(result, Network):
        return (
            f"At most about {100 * result.fdr:.3g}% of these edges should be false, which is an "
            "aim and not a guarantee."
        )
    if selection is not None and selection.method == "fdr":
        return "The penalty was chosen to keep false edges few, and it shrinks their values."
    if selection is not None:
        origin = _RULES.get(selection.method, "chosen for that number of edges")
    else:
        origin = "the smallest on the path" if len(analysis.path) > 1 else "given"
    return f"The penalty was {origin}, which does not limit the share of false edges."


def _shape(nodes: pd.DataFrame) -> str:
    """Return sentences on the hubs, the modules and the variables with no edge."""
    hubs = [printable(name) for name in nodes.index[nodes["degree"] > 0][:3]]
    sentences = [f"The best-connected variables are {', '.join(hubs[:-1])} and {hubs[-1]}."]
    if "module" in nodes and (count := nodes["module"].max()):
        members = np.count_nonzero(nodes["module"])
        sentences.append(f"{counted(members, 'variable')} fall into {counted(count, 'module')}.")
    if alone := np.count_nonzero(nodes["degree"] == 0):
        sentences.append(f"{counted(alone, 'variable')} {'has' if alone == 1 else 'have'} no edge.")
    return " ".join(sentences)


def about_traits(analysis: Analysis) -> str:
    """Return sentences on what goes with the traits, or nothing if there is no sheet."""
    if analysis.traits is None or not isinstance(analysis.result, Network):
        return ""
    best = analysis.annotations.by_trait(analysis.result)
    if best.empty:
        return "No module or factor goes with any trait beyond what chance would give."
    sentences = [
        f"{summary.capitalize()} ({names}) goes with {first_few(list(map(printable, own)), 3)}."
        for (summary, names), own in best.groupby(["summary", "variables"], sort=False)["trait"]
    ]
    return " ".join(sentences[:3])


def convergence_warning(analysis: Analysis) -> str:
    """Return a warning, or nothing if every fit behind the result converged."""
    if not analysis.fit.converged:
        return "Not converged: the solver stopped early, so some of these edges may be wrong."
    if failed := sum(not fit.converged for fit in analysis.path):
        return f"Not converged: {failed} of the other fits on the path stopped early."
    return ""


def certificate(fit: Fit) -> str:
    return (
        f"{'Certified optimal' if fit.converged else 'Not converged'}: the KKT residual is "
        f"{fit.kkt_residual:.1e} against a tolerance of {fit._settings['tol']:g}, and the duality "
        f"gap is {fit.duality_gap:.1e}."
    )
