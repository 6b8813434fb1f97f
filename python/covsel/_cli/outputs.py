"""The files that an analysis leaves behind."""

import json
import os
import platform
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

import covsel
from covsel import Fit, Selection
from covsel._atomic import replacing_in
from covsel._cli import report
from covsel._cli.console import say
from covsel._cli.inputs import Study
from covsel._export import write_csv


@dataclass(frozen=True)
class Outcome:
    """Any result, with the fit that stands for it and all the fits behind it."""

    result: Fit | covsel.Path | Selection
    fit: Fit
    path: covsel.Path

    @classmethod
    def of(cls, result: Fit | covsel.Path | Selection) -> "Outcome":
        if isinstance(result, Selection):
            return cls(result, result.fit, result.path)
        path = covsel.Path([result]) if isinstance(result, Fit) else result
        return cls(result, path[-1], path)


def require_folder(folder: Path) -> None:
    """Fail before the work, and not after it, if there is nowhere to write."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not (existing.is_dir() and os.access(existing, os.W_OK)):
        raise OSError(f"Cannot write to {folder}: {existing} is not a writable folder.")


@contextmanager
def rescuing(folder: Path) -> Iterator[list[Fit]]:
    """If the work is cut short, save the fits that had finished, beside any earlier output."""
    finished: list[Fit] = []
    try:
        yield finished
    except (KeyboardInterrupt, MemoryError, ValueError) as error:
        if fits := covsel.Path(getattr(error, "path", finished)):
            folder.mkdir(parents=True, exist_ok=True)
            fits.save(folder / "interrupted.covsel")
            say(f"Kept {len(fits)} finished fits in {folder / 'interrupted.covsel'}.")
        raise


def write_all(outcome: Outcome, study: Study, options: dict[str, Any], folder: Path) -> None:
    result, fit = outcome.result, outcome.fit
    summary = _summary(outcome, study, options)
    folder.mkdir(parents=True, exist_ok=True)
    with replacing_in(folder) as scratch:
        fit.to_csv(scratch / "edges.csv")
        write_csv(fit.hubs().reset_index(), scratch / "hubs.csv")
        fit.to_graphml(scratch / "network.graphml")
        if isinstance(result, covsel.Path):
            result.save(scratch / "path.covsel")
            write_csv(result.summary(), scratch / "path.csv")
        else:
            fit.save(scratch / "fit.covsel")
        if isinstance(result, Selection):
            result.save(scratch / "selection.covsel")
        (scratch / "summary.json").write_text(json.dumps(summary, indent=2, allow_nan=False) + "\n")
        selection = result if isinstance(result, Selection) else None
        page = report.render(fit, outcome.path, selection, summary)
        (scratch / "report.html").write_text(page, encoding="utf-8")


def _finite(value: Any) -> Any:
    """JSON has no infinity."""
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not np.isfinite(value) else value


def _summary(outcome: Outcome, study: Study, options: dict[str, Any]) -> dict[str, Any]:
    fit = outcome.fit
    settings = {"model": fit.model, **fit._settings, **options, "solver": fit.solver}
    if isinstance(outcome.result, Selection):
        settings["method"] = outcome.result.method
    certificate = ("converged", "kkt_residual", "duality_gap", "objective", "n_iter")
    packages = ("covsel", "numpy", "scipy", "pandas", "scikit-learn")
    return {
        "data": {
            "source": study.source,
            "n_samples": fit.n_samples,
            "n_variables": len(fit.names),
            "notes": study.notes,
        },
        "settings": {name: _finite(value) for name, value in settings.items() if value is not None},
        "network": {"alpha": _finite(fit.alpha), "n_edges": fit.n_edges},
        "certificate": {name: _finite(getattr(fit, name)) for name in certificate},
        "unconverged_alphas": [other.alpha for other in outcome.path if not other.converged],
        "versions": {"python": platform.python_version()}
        | {name: version(name) for name in packages},
    }
