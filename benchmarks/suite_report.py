"""How long a large report takes to write, to open and to answer, in headless Chromium."""

import shutil
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import covsel
from benchmarks.harness import median_seconds
from benchmarks.report import row, start_table
from problems.large_report import NEXT_FRAME, planted_network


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
