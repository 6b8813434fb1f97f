import threading
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from problems.optimality import JointProblem, objective, residual, sample_covariance


def correlated(n=60, p=12, seed=0):
    """A labelled table with a few shared factors and unequal scales."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, 3)) @ rng.standard_normal((3, p)) * 0.6
    X = (X + rng.standard_normal((n, p))) * rng.uniform(0.7, 1.4, p) + rng.standard_normal(p)
    return pd.DataFrame(X, columns=[f"v{k}" for k in range(p)])


def random_weights(p, seed=0):
    """Unequal weights with some free and some forbidden pairs."""
    rng = np.random.default_rng(seed)
    weights = rng.uniform(0.05, 0.4, (p, p))
    kind = rng.random((p, p))
    weights[kind < 0.08], weights[kind > 0.85] = 0, np.inf
    return np.triu(weights, 1) + np.triu(weights, 1).T + np.diag(rng.uniform(0.05, 0.2, p))


def dense(fit):
    return fit.precision.toarray()


def assert_honest(fit, S, alpha, penalize_diagonal=False):
    """The certificate holds up when recomputed outside the solver."""
    problem = (fit.model, S, fit.precision, alpha, penalize_diagonal)
    assert residual(*problem) <= fit.kkt_residual < np.inf
    assert fit.objective == pytest.approx(objective(*problem), rel=1e-8, abs=1e-8)
    assert fit.duality_gap >= 0
    assert (fit.precision.data != 0).all()


def assert_optimal(fit, S, alpha, penalize_diagonal=False, tol=1e-6):
    assert fit.converged
    assert fit.kkt_residual <= tol
    assert_honest(fit, S, alpha, penalize_diagonal)


def chain(n=300, p=12, seed=0, r=0.5):
    """Named samples of variables that each depend on their neighbours alone."""
    X = np.random.default_rng(seed).standard_normal((n, p))
    for k in range(1, p):
        X[:, k] = r * X[:, k - 1] + np.sqrt(1 - r * r) * X[:, k]
    return pd.DataFrame(X, [f"s{k}" for k in range(n)], [f"g{k}" for k in range(p)])


def with_factors(X):
    """Two causes, of which each acts on half of the variables. Also returns them."""
    (n, p), rng = X.shape, np.random.default_rng(1)
    causes = pd.DataFrame(rng.standard_normal((n, 2)), X.index)
    loadings = np.eye(2)[rng.integers(2, size=p)] * [1.5, 1] * rng.uniform(-0.6, 1.3, (p, 1))
    return X + causes.to_numpy() @ loadings.T, causes


def pairs_of(edges):
    return set(map(frozenset, zip(edges.source, edges.target, strict=True)))


def assert_alike(a, b):
    """Two networks are the same, but for the random numbers of their Markov chains."""
    sure = [pairs_of(net.edges().query("probability > 0.9")) for net in (a, b)]
    assert sure[0] | sure[1] <= pairs_of(a.edges()) & pairs_of(b.edges())
    both = a.edges().merge(b.edges(), on=["source", "target"])
    difference = both.partial_correlation_x - both.partial_correlation_y
    assert (abs(difference) < 0.15 * (both.ci_high_x - both.ci_low_x)).all()


def chain_pairs(names):
    return set(map(frozenset, pairwise(names)))


def grouped(sizes, p, seed=0):
    """Groups that share their factors, each with some dependence of its own."""
    X, labels = correlated(sum(sizes), p, seed), np.repeat(np.arange(len(sizes)), sizes)
    for k in range(len(sizes)):
        X.loc[labels == k] += 0.6 * correlated(sizes[k], p, seed + 1 + k).to_numpy()
    return X, labels


def stack(joint):
    return np.array([matrix.toarray() for matrix in joint.precisions.values()])


def joint_problem(fit, X, labels):
    S = [sample_covariance(X[labels == label]) for label in fit.precisions]
    return JointProblem(np.array(S), fit.alpha, fit.coupling, fit.penalty, fit.fuse_diagonal)


def left_over(X, k, given):
    design = np.column_stack([np.ones(len(X)), X[:, given]])
    return X[:, k] - design @ np.linalg.lstsq(design, X[:, k], rcond=None)[0]


def blocks(n=200, count=4, size=8, seed=0):
    """Modules whose members each follow one signal. Also returns the signals."""
    rng, samples = np.random.default_rng(seed), [f"s{k}" for k in range(n)]
    signals = rng.standard_normal((n, count))
    X = np.repeat(signals, size, axis=1) + 0.8 * rng.standard_normal((n, count * size))
    names = [f"m{k}_{j}" for k in range(count) for j in range(size)]
    return pd.DataFrame(X, samples, names), pd.DataFrame(signals, samples)


def wait_for_our_threads():
    """Return once the threads that ran tasks have ended."""
    for thread in threading.enumerate():
        if thread.name.startswith("covsel"):
            thread.join()
