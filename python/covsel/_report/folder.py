"""The files that an analysis leaves behind."""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path as Folder

import pandas as pd

from covsel._report import page
from covsel._report.summary import Analysis
from covsel._results.export import write_csv
from covsel._results.fit import Fit
from covsel._results.network import Network
from covsel._results.path import Path
from covsel._support.atomic import replacing_in

# Those that not every run writes.
_OCCASIONAL_FILES = (
    *("fit.covsel", "path.covsel", "path.csv", "selection.covsel", "interrupted.covsel"),
    *("network.covsel", "nodes.csv", "modules.csv", "eigengenes.csv", "left_out.csv"),
    *("factors.csv", "loadings.csv", "traits.csv", "enrichment.csv"),
    *("edges.csv", "hubs.csv", "network.graphml"),
    *("comparison.covsel", "differences.csv", "module_differences.csv", "group_edges.csv"),
)

Writers = Mapping[str, Callable[[Folder], None]]


def writable_folder(folder: Folder) -> Folder:
    """Return the folder with any ~ expanded, once it has been tried for writing.

    That makes a command fail before its work, and not after it.
    """
    try:
        with replacing_in(folder, create=True):
            return folder.expanduser()
    except (OSError, ValueError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise OSError(f"Cannot write to the folder {folder}: {cause}.") from error


@contextmanager
def rescuing(folder: Folder, say: Callable[[str], None]) -> Iterator[list[Fit]]:
    """If the work is cut short, save the fits that had finished, beside any earlier output."""
    finished: list[Fit] = []
    try:
        yield finished
    except (KeyboardInterrupt, MemoryError, ValueError) as error:
        if fits := Path(getattr(error, "path", finished)):
            folder.mkdir(parents=True, exist_ok=True)
            fits.save(folder / "interrupted.covsel")
            say(f"Kept {len(fits)} finished fits in {folder / 'interrupted.covsel'}.")
        raise


def write_all(analysis: Analysis, folder: Folder, more: Writers | None = None) -> list[str]:
    """Write all the files about a result, and return those of an earlier run that remain.

    `more` has further files to write, or other forms of the usual ones.
    """
    result, fit = analysis.result, analysis.fit
    with replacing_in(folder, create=True) as scratch:
        analysis.graph.to_csv(scratch / "edges.csv")
        write_csv(analysis.nodes.reset_index(), scratch / "hubs.csv")
        analysis.graph.to_graphml(scratch / "network.graphml")
        if isinstance(result, Network):
            _write_network(result, scratch)
        for name in ("traits", "enrichment"):
            if (table := getattr(analysis, name)) is not None:
                write_csv(table, scratch / f"{name}.csv")
        if isinstance(result, Path):
            result.save(scratch / "path.covsel")
            write_csv(result.summary(), scratch / "path.csv")
        else:
            fit.save(scratch / "fit.covsel")
        if analysis.selection is not None:
            analysis.selection.save(scratch / "selection.covsel")
        for name, write in (more or {}).items():
            write(scratch / name)
        write_summary(analysis.summary(), scratch)
        (scratch / "report.html").write_text(page.render(analysis), encoding="utf-8")
        return left_from_earlier(folder, scratch)


def left_from_earlier(folder: Folder, scratch: Folder) -> list[str]:
    """Return our files in `folder` that those in `scratch` will not replace."""
    return [x for x in _OCCASIONAL_FILES if (folder / x).exists() and not (scratch / x).exists()]


def write_summary(summary: Mapping[str, object], folder: Folder) -> None:
    (folder / "summary.json").write_text(json.dumps(summary, indent=2, allow_nan=False) + "\n")


def write_left_out(net: Network, folder: Folder) -> None:
    write_csv(net.left_out.rename_axis("name").reset_index(), folder / "left_out.csv")


def write_factors(factors: pd.DataFrame, loadings: pd.DataFrame, folder: Folder) -> None:
    _write_by_row(factors, "sample", folder / "factors.csv")
    _write_by_row(loadings, "name", folder / "loadings.csv")


def write_with_names(modules: pd.DataFrame, column: str, file: Folder) -> None:
    """Write a table of modules, with the lists of names in that column joined by commas."""
    joined = pd.Series([", ".join(map(str, x)) for x in modules[column]], modules.index, object)
    write_csv(modules.assign(**{column: joined}).reset_index(), file)


def _write_by_row(table: pd.DataFrame, title: str, file: Folder) -> None:
    write_csv(table.rename_axis(title).rename(columns=str).reset_index(), file)


def _write_network(net: Network, folder: Folder) -> None:
    net.save(folder / "network.covsel")
    write_csv(net.nodes().reset_index(), folder / "nodes.csv")
    write_with_names(net.modules(), "hubs", folder / "modules.csv")
    _write_by_row(net.eigengenes, "sample", folder / "eigengenes.csv")
    write_factors(net.factors, net.loadings, folder)
    write_left_out(net, folder)
