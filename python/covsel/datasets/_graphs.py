"""Networks of the usual shapes."""

import numpy as np

from covsel._support.messages import check_choice, check_count
from covsel._tables.covariance import smallest_eigenvalue
from covsel.datasets._simulation import Seed, Simulation

Pairs = tuple[np.ndarray, np.ndarray]

_HUB_GROUP = 20


def random_pairs(p: int, count: int, rng: np.random.Generator) -> Pairs:
    rows, columns = np.triu_indices(p, 1)
    chosen = rng.choice(len(rows), min(count, len(rows)), replace=False)
    return rows[chosen], columns[chosen]


def _preferential_attachment(p: int, rng: np.random.Generator) -> Pairs:
    ends = [0, 1]  # each node appears once per edge, so a uniform draw favours high degrees
    for node in range(2, p):
        ends += [ends[rng.integers(len(ends))], node]
    return np.array(ends[::2]), np.array(ends[1::2])


def _pairs(graph: str, p: int, rng: np.random.Generator) -> Pairs:
    """Return the edges of a graph of that shape."""
    nodes = np.arange(p)
    if graph == "chain":
        return nodes[:-1], nodes[1:]
    if graph == "hub":
        spokes = nodes[nodes % _HUB_GROUP != 0]
        return spokes - spokes % _HUB_GROUP, spokes
    if graph == "scale_free":
        return _preferential_attachment(p, rng)
    return random_pairs(p, 3 * p // 2, rng)


def simulate(
    pairs: Pairs, p: int, n: int, df: float | None, rng: np.random.Generator
) -> Simulation:
    """Give the edges random weights, and draw n samples from the resulting network."""
    precision = np.zeros((p, p))
    count = len(pairs[0])
    precision[pairs] = rng.uniform(0.5, 1, count) * rng.choice([-1, 1], count)
    precision += precision.T
    np.fill_diagonal(precision, 0.5 - smallest_eigenvalue(precision))
    return Simulation(precision, data=Simulation(precision).sample(n, df=df, random_state=rng))


def make_network(
    graph: str,
    n_variables: int,
    n_samples: int,
    *,
    df: float | None = None,
    random_state: Seed = None,
) -> Simulation:
    """Simulate samples from a network of a given shape.

    Edges have weights of either sign between 0.5 and 1, and the diagonal makes the smallest
    eigenvalue of the precision 0.5.

    Parameters
    ----------
    graph : {"chain", "hub", "scale_free", "random"}
        "hub" is stars of 20 variables, "scale_free" a Barabási-Albert tree, and "random" has
        uniformly drawn edges with a mean degree of 3.
    n_variables, n_samples : int
        The size of the table.
    df : float, optional
        Degrees of freedom for multivariate-t samples. The default is Gaussian.
    random_state : int or Generator, optional
        Seeds the network and the samples.

    Returns
    -------
    Simulation
        The true `precision`, and the samples as `data`.

    Examples
    --------
    >>> import covsel
    >>> covsel.datasets.make_network("chain", 30, 100, random_state=0)
    Simulation: 29 edges among 30 variables
    """
    check_choice("graph", graph, ("chain", "hub", "scale_free", "random"))
    check_count("n_variables", n_variables, least=2)
    rng = np.random.default_rng(random_state)
    return simulate(_pairs(graph, n_variables, rng), n_variables, n_samples, df, rng)
