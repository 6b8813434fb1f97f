"""A network's edges, with their weights and intervals, and a certified fit that has just those.

Up to a few hundred variables, the posterior gives them all. A wider table's edges come from the
path rule, and only their weights and intervals from the posterior.

The fit is `Network.fit`, for users who need a precision matrix with the network's zeros. The
weights do not depend on it.
"""

from copy import deepcopy
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from covsel._network import blocks, path_rule
from covsel._network.inputs import NetworkInput
from covsel._network.job import Job
from covsel._network.posterior import (
    LEAST_AGREEMENT,
    Posterior,
    canonical_order,
    probable_edges,
    sample,
)
from covsel._network.restricted_fit import fit_with_only
from covsel._results.fit import Fit
from covsel._selection.chance import NullTails
from covsel._solve.problem import Problem
from covsel._support import _core
from covsel._support.messages import Notes, warn_unconverged
from covsel._support.progress import ProgressBar
from covsel._support.sparse import Pairs, entries_at, upper_pairs
from covsel._support.wording import counted, option
from covsel._tables.table import Floats

# A sweep's time grows with the cube of this. Among thousands of genes the path rule's edges also
# recur more often in another cohort than the posterior's do.
MOST_FOR_POSTERIOR = 250


@dataclass(frozen=True)
class Edges:
    """The edges of a network. The arrays follow the upper triangle of the fit's estimate."""

    fit: Fit
    q_values: Floats
    weights: Floats
    intervals: Floats  # with a column for each end
    probabilities: Floats | None
    for_modules: sparse.csr_array  # the path rule's graph, on which the modules are found
    rule: path_rule.PathRule | None  # if it was the path rule that chose them


def find_edges(problem: Problem, data: NetworkInput, job: Job) -> Edges:
    """Return the edges at the job's `fdr`, and note how they were found."""
    covariance, tails = data.covariance, data.tails
    # A copy leaves the later steps the random numbers that they would have had without this one.
    seed = int(deepcopy(job.rng).integers(2**62))
    observed = data.observations or replace(covariance)  # a copy has no C++ object, and so pickles
    posterior = Posterior(observed, tails.skew, covariance.unseen)
    if problem.size <= MOST_FOR_POSTERIOR:
        return _from_posterior(problem, tails, posterior, seed, job)

    tails.mention(covariance.sample_size, job.notes)
    job.notes.add(
        f"With over {MOST_FOR_POSTERIOR} variables, the edges come from a CONCORD path and have no "
        "probability. Their weights and intervals come from a Bayesian model of small blocks."
    )
    memo = _core.Memo()
    listed = path_rule.list_edges(problem, tails, data.latent, job.fdr, memo)
    fit, kept = _certified(listed.pairs, listed, problem, memo, job.notes)
    del memo  # to make room for the blocks
    pairs, estimates = upper_pairs(fit.precision), listed.estimates[kept]
    weights, intervals = blocks.weigh(
        posterior, covariance, pairs, estimates, seed, problem.settings
    )
    return Edges(fit, listed.q_values[kept], weights, intervals, None, listed.matrix(), listed.rule)


def _from_posterior(
    problem: Problem, tails: NullTails, posterior: Posterior, seed: int, job: Job
) -> Edges:
    """Return the edges of a narrow table, which the posterior both chooses and weighs."""
    covariance, memo = problem.covariance, _core.Memo()
    if tails.is_heavy:
        job.notes.add("Some samples vary more than others throughout, and got less weight.")
    job.notes.add("The edges, their weights and their intervals come from a Bayesian model.")
    marginals, agreement = sample(posterior, canonical_order(covariance), seed, problem.settings)
    if agreement < LEAST_AGREEMENT:
        _warn_of_disagreement(agreement, job.notes)
    pairs, q_values, found = probable_edges(marginals, job.fdr, covariance)
    # Within a large module no single pair is sure, so the posterior's edges would split it.
    listed = path_rule.list_edges(problem, tails, None, job.fdr, memo)
    fit, kept = _certified(pairs, listed, problem, memo, job.notes)
    found = found.subset(kept)
    intervals, probabilities = found.intervals(), found.probabilities()
    return Edges(fit, q_values[kept], found.mean, intervals, probabilities, listed.matrix(), None)


def _certified(
    pairs: Pairs, listed: path_rule.PathEdges, problem: Problem, memo: _core.Memo, notes: Notes
) -> tuple[Fit, np.ndarray]:
    """Return a certified fit with only these pairs, and whether each of them is in it."""
    with ProgressBar(problem.settings.progress, "fit") as bar:
        start = listed.last_fit
        fit = fit_with_only(pairs, problem, float(start.alpha), start.precision, memo, bar)
    kept = entries_at(fit.precision, *pairs) != 0
    if not kept.all():
        notes.warn(
            f"Left out {counted((~kept).sum(), 'probable edge')}, as no fit with them could be "
            "certified. Some variables probably determine each other exactly."
        )
    return fit, kept


def _warn_of_disagreement(agreement: float, notes: Notes) -> None:
    message = (
        f"The Markov chains did not come to agree: two halves of them share {agreement:.0%} of "
        f"their edges. Another {option('random_state')} may change the less probable edges. The "
        "usual causes are low counts, and variables that nearly determine each other."
    )
    notes.add(message)
    warn_unconverged(message)
