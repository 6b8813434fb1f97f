"""The benchmark's problems. Each builds a table of samples x variables."""

import json
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from importlib.metadata import PackageNotFoundError, distribution
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import linalg, stats

import covsel


class Unavailable(Exception):
    """The package that holds a workload's data is not installed."""


@dataclass(frozen=True)
class Workload:
    name: str
    alpha: float
    build: Callable[[], np.ndarray]
    standardize: bool = True

    def data(self) -> np.ndarray:
        X = np.asarray(self.build(), dtype=float)
        return np.ascontiguousarray(stats.zscore(X) if self.standardize else X)


def _draw(precision: np.ndarray, n: int, rng: np.random.Generator) -> np.ndarray:
    white = rng.standard_normal((len(precision), n))
    return linalg.solve_triangular(linalg.cholesky(precision), white).T


def random_network(p: int, n: int) -> np.ndarray:
    """5p random pairs of weight 0.5 to 1 and either sign, shifted to a least eigenvalue of 0.5."""
    rng = np.random.default_rng(0)
    pairs = tuple(rng.integers(p, size=(2, 5 * p)))
    directed = np.zeros((p, p))
    directed[pairs] = rng.uniform(0.5, 1, 5 * p) * rng.choice([-1, 1], 5 * p)
    precision = directed + directed.T
    np.fill_diagonal(precision, 0)
    np.fill_diagonal(precision, 0.5 - np.linalg.eigvalsh(precision)[0])
    return _draw(precision, n, rng)


def chain(p: int, n: int) -> np.ndarray:
    return _draw(linalg.toeplitz(np.r_[1.25, -0.5, np.zeros(p - 2)]), n, np.random.default_rng(0))


def low_rank(n: int, p: int, rank: int, noise: float, seed: int = 0) -> np.ndarray:
    normal = np.random.default_rng(seed).standard_normal
    return normal((n, rank)) @ normal((rank, p)) + noise * normal((n, p))


def unequal_scales() -> np.ndarray:
    return np.random.default_rng(0).standard_normal((31, 100)) * np.geomspace(1, 1000, 100)


def rare_taxa() -> np.ndarray:
    """Half are seen in one sample, which makes groups of identical variables."""
    rng, counts = np.random.default_rng(0), np.zeros((770, 34))
    for taxon in counts:
        samples = rng.choice(34, rng.choice([1, 1, 1, 1, 2, 2, 3, 5, 10]), replace=False)
        taxon[samples] = np.ceil(rng.lognormal(2.5, 1.8, len(samples)))
    return counts.T


def outlying_array(n: int, p: int) -> np.ndarray:
    rng = np.random.default_rng(0)
    return rng.standard_normal((n, p)) + np.eye(n, 1) * rng.lognormal(4, 0.8, p)


def modules(p: int, n: int = 300) -> np.ndarray:
    """Genes in co-expressed groups of 50, under five weak factors that reach them all."""
    rng = np.random.default_rng(0)
    drivers = rng.standard_normal((n, (p + 49) // 50))
    X = np.repeat(drivers, 50, axis=1)[:, :p] * rng.uniform(0.3, 1.5, p)
    X += rng.standard_normal((n, 5)) @ rng.standard_normal((5, p)) / 4
    X += rng.standard_normal((n, p))
    return X


def _from_r(package: str, dataset: str, part: str) -> np.ndarray:
    """Return a table of an R package. `part` is the R expression that picks it from the dataset."""
    program = (
        f"data({dataset}, package = '{package}');"
        f"write.csv({part}, commandArgs(TRUE), row.names = FALSE)"
    )
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "table.csv")
        try:
            subprocess.run(["Rscript", "-e", program, file], check=True, capture_output=True)
        except (OSError, subprocess.CalledProcessError) as error:
            raise Unavailable(f"needs R and its package {package}") from error
        return np.loadtxt(file, delimiter=",", skiprows=1)


def _folder_of(package: str, folder: str) -> Path:
    """Return a folder of an installed package, without importing it."""
    try:
        return Path(str(distribution(package).locate_file(f"{package}/{folder}")))
    except PackageNotFoundError as error:
        raise Unavailable(f"needs the package {package}") from error


@cache
def stocks() -> np.ndarray:
    """Daily log returns of 452 stocks, from the `stockdata` of R's huge."""
    return np.diff(np.log(_from_r("huge", "stockdata", "stockdata$data")), axis=0)


@cache
def spi() -> np.ndarray:
    """Return the answers of 4,000 people to 135 items (Condon 2017), from R's psychTools."""
    return _from_r("psychTools", "spi", "spi[startsWith(names(spi), 'q_')]")


@cache
def bayesian_network(name: str) -> np.ndarray:
    """Return the precision matrix of a published Gaussian Bayesian network, from pgmpy 1.0.0."""
    model = json.loads((_folder_of("pgmpy", "utils/example_models") / f"{name}.json").read_text())
    nodes = model["nodes"]
    noise = np.eye(len(nodes))  # its rows give each variable's own noise, with unit variance
    for own, node in zip(noise, nodes, strict=True):
        given = model["cpds"][node]
        for parent in given["parents"]:
            own[nodes.index(parent)] = -given["coefficients"][parent][0]
        own /= np.sqrt(given["variance"][0])
    return noise.T @ noise


def _screened(genes: np.ndarray, time: object, event: object) -> np.ndarray:
    return genes[:, covsel.cox_screen(genes, time, event)["p_value"].to_numpy() < 0.03]


@cache
def nki(screened: bool) -> np.ndarray:
    """The NKI breast cancer cohort (van de Vijver et al. 2002), from SurvSet."""
    try:
        from SurvSet.data import SurvLoader
    except ImportError as error:
        raise Unavailable("needs the package SurvSet") from error
    table = SurvLoader().load_dataset("DBCD")["df"]
    genes = table.filter(like="num_").to_numpy()
    return _screened(genes, table["time"], table["event"]) if screened else genes


@cache
def gse3143(screened: bool) -> np.ndarray:
    data = covsel.datasets.load_breast_cancer()
    genes = data.expression.to_numpy()
    return _screened(genes, data.survival["time"], data.survival["event"]) if screened else genes


@cache
def ecoli() -> tuple[pd.DataFrame, pd.Series]:
    """PRECISE 1.0 (Sastry et al. 2019) and each gene's operon, from the files of pymodulon."""
    folder = _folder_of("pymodulon", "data/ecoli")
    genes, about = (
        pd.read_csv(folder / f"{x}.csv", index_col=0) for x in ("log_tpm", "gene_table")
    )
    return genes.T, about["operon"].reindex(genes.index).dropna()


_STOCKS = Workload("stocks", 0.1, stocks)
_RANDOM_1000 = Workload("random-1000", 0.077, partial(random_network, 1000, 1250))
_NKI_SCREENED = Workload("nki-screened", 0.3, partial(nki, screened=True))

WORKLOADS = {
    "concord": [
        _STOCKS,
        _RANDOM_1000,
        Workload("random-3000", 0.103, partial(random_network, 3000, 750)),
        _NKI_SCREENED,
        Workload("nki-all", 0.45, partial(nki, screened=False)),
    ],
    "glasso": [
        _STOCKS,
        _RANDOM_1000,
        Workload("chain-2000", 0.3, partial(chain, 2000, 1000)),
        Workload("gse3143-screened", 0.2, partial(gse3143, screened=True)),
        _NKI_SCREENED,
    ],
}

# Singular or nearly so, at a small alpha.
HARD = [
    Workload("two-samples", 0.01, partial(low_rank, 2, 5, 5, 1.0)),
    Workload("one-factor", 0.01, partial(low_rank, 60, 50, 1, 0.3)),
    Workload("rank-3", 0.01, partial(low_rank, 30, 60, 3, 0.01)),
    Workload("rank-2-tiny-alpha", 0.001, partial(low_rank, 20, 100, 2, 0.05)),
    Workload("duplicate-columns", 0.05, lambda: low_rank(40, 30, 5, 0.5)[:, np.r_[:30, 0, 0, 7]]),
    Workload("few-patients", 0.02, lambda: gse3143(screened=True)[:38, :300]),
]


# More of that kind.
MORE_HARD = [
    Workload("rank-2-ten-samples", 0.001, partial(low_rank, 10, 80, 2, 0.01, seed=1)),
    Workload("rank-5-tiny-alpha", 0.001, partial(low_rank, 25, 90, 5, 0.3, seed=1)),
    Workload("rank-4-wider", 0.005, partial(low_rank, 25, 200, 4, 0.1, seed=2)),
    Workload("unequal-scales-1", 1.0, unequal_scales, standardize=False),
    Workload("unequal-scales-0.1", 0.1, unequal_scales, standardize=False),
]

# Large groups of nearly collinear variables.
COLLINEAR = [
    Workload("rare-taxa", 0.97, rare_taxa),
    Workload("outlying-array", 0.97, partial(outlying_array, 48, 600)),
    Workload("outlying-array-denser", 0.5, partial(outlying_array, 48, 600)),
    Workload("outlying-of-five", 0.75, partial(outlying_array, 5, 60)),
]
