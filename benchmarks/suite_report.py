"""How long a large report takes to write, to open and to answer, in headless Chromium."""

import shutil
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

import covsel
from harness import median_seconds
from report import row, start_table

_MODULE_SIZE = 200
NEXT_FRAME = "new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"


def planted_network(p: int, n_edges: int) -> covsel.Network:
    """A network of this size with no fit behind it. Nine edges in ten lie within a module."""
    rng = np.random.default_rng(0)
    first = rng.integers(p, size=2 * n_edges)
    nearby = first - first % _MODULE_SIZE + rng.geometric(0.02, len(first)) % _MODULE_SIZE
    second = np.where(rng.random(len(first)) < 0.9, nearby, rng.integers(p, size=len(first)))
    pairs = np.unique(np.sort([first, second], axis=0)[:, first != second], axis=1)
    pairs = pairs[:, np.sort(rng.permutation(pairs.shape[1])[:n_edges])]
    values = rng.uniform(0.05, 0.4, n_edges) * rng.choice([1, 1, 1, -1], n_edges)
    half = sparse.csr_array((-values, tuple(pairs)), (p, p))
    small = covsel.network(rng.standard_normal((300, 3)))
    fit = replace(
        small.fit,
        precision=sparse.csr_array(half + half.T + sparse.eye_array(p)),
        names=pd.Index([f"gene{k}" for k in range(p)]),
    )
    return replace(
        small,
        fit=fit,
        notes=[],
        _correlations=values,
        _q_values=rng.integers(1, 21, n_edges) / 200,
        _intervals=values[:, None] + [-0.1, 0.1],
        _probability=None,
        _modules=1 + np.arange(p) // _MODULE_SIZE,
        _membership=None,
        _predictability=None,
        _factors=rng.standard_normal((300, 20)),
        _loadings=rng.uniform(-0.3, 0.3, (p, 20)),
    )


def _in_the_browser(page: Any, file: Path, name: str) -> list[float]:
    """Each action is timed until the next frame has been drawn."""

    def timed(*steps: partial) -> float:
        return median_seconds(lambda: [(step(), page.evaluate(NEXT_FRAME)) for step in steps])

    opening = timed(partial(page.goto, file.as_uri()))
    page.locator("#canvas").hover()
    page.mouse.down()
    box = page.locator("#canvas").bounding_box()
    moves = (partial(page.mouse.move, box["x"] + 400 + k, box["y"] + 300) for k in range(10))
    dragging = timed(*moves) / 10
    page.mouse.up()
    sliding = timed(*(partial(page.press, "#fdr", key) for key in ("ArrowLeft", "End"))) / 2
    searching = timed(partial(page.fill, "#search", name), partial(page.keyboard.press, "Enter"))
    return [opening, dragging, sliding, searching]


def run(limit: float, only: list[str]) -> None:
    actions = ("open", "one frame of a drag", "move the slider", "search")
    start_table("The report, in seconds", "network", "edges", "MB", "write", *actions)
    if (program := shutil.which("chromium")) is None:
        return row("skipped: Chromium is not installed")
    from playwright.sync_api import sync_playwright

    networks = {
        "8,659 bundled genes": covsel.network(covsel.datasets.load_breast_cancer().expression),
        "20,000 simulated": planted_network(20_000, 100_000),
    }
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "report.html")
        page = playwright.chromium.launch(executable_path=program).new_page()
        for title, net in networks.items():
            writing = median_seconds(partial(net.report, file))
            times = _in_the_browser(page, file, net.nodes().index[0])
            row(title, net.n_edges, file.stat().st_size / 1e6, writing, *times)
