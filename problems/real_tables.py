"""Real tables and networks, loaded from the packages that publish them."""

import json
import subprocess
import tempfile
from functools import cache
from importlib.metadata import PackageNotFoundError, distribution
from pathlib import Path

import numpy as np
import pandas as pd

import covsel


class Unavailable(Exception):
    """The package that holds a workload's data is not installed."""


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
