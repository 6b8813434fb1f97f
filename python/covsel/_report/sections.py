"""The parts of a page that only a `Network` has."""

from collections.abc import Callable

import pandas as pd

from covsel._findings.traits import PASSING, grid
from covsel._report import markup, tables
from covsel._report.annotations import Annotations, leading
from covsel._results.network import Network
from covsel._support.wording import counted

_TRAIT_ROWS, _FACTOR_ROWS, _MODULE_ROWS, _MOST_ROWS = 20, 10, 16, 1000


def of_network(net: Network, nodes: pd.DataFrame, annotations: Annotations) -> str:
    """Return the sections on traits, factors, modules and sets."""
    sets = None if annotations.enrichment is None else annotations.sets
    parts = [
        _traits(net, nodes, annotations),
        factors(net, nodes, sets),
        _modules(net, nodes, sets),
    ]
    if annotations.enrichment is not None:
        notes = markup.text(" ".join(annotations.enrichment.attrs["notes"]))
        parts.append(markup.fill("sets.html", {"level": str(PASSING), "notes": notes}))
    return "".join(parts)


def _traits(net: Network, nodes: pd.DataFrame, annotations: Annotations) -> str:
    """Return the heat map of modules and factors against traits, if there is a sheet."""
    if (traits := annotations.traits) is None:
        return ""
    effects, q_values = grid(traits, _TRAIT_ROWS)
    names = leading(net, list(effects.index))
    parts = {
        "level": str(PASSING),
        "count": f"{(traits['q_value'] <= PASSING).sum():,} of the {counted(len(traits), 'test')}",
        "heat_map": tables.heat_map(effects, q_values, names, nodes, annotations.sets),
        "notes": markup.items(traits.attrs["notes"]),
    }
    return markup.fill("traits.html", parts)


def factors(net: Network, nodes: pd.DataFrame, sets: tables.BestSets = None) -> str:
    def table(rows: slice) -> str:
        return tables.factors(net.loadings.iloc[:, rows], nodes, sets)

    return section("factors.html", table, net.loadings.shape[1], _FACTOR_ROWS, "weaker factor")


def _modules(net: Network, nodes: pd.DataFrame, sets: tables.BestSets) -> str:
    every = net.modules()

    def table(rows: slice) -> str:
        return tables.modules(every.iloc[rows], nodes, sets)

    return section("modules.html", table, len(every), _MODULE_ROWS, "smaller module")


def section(
    template: str, table: Callable[[slice], str], count: int, shown: int, lesser: str
) -> str:
    """Return the first rows of a table, with the others folded away."""
    if count == 0:
        return ""
    more = ""
    if count > shown:
        title = counted(min(count, _MOST_ROWS) - shown, lesser)
        if count > _MOST_ROWS:
            title += f", leaving out the last {count - _MOST_ROWS:,}"
        more = f"<details><summary>{title}</summary>{table(slice(shown, _MOST_ROWS))}</details>"
    return markup.fill(template, {"first": table(slice(shown)), "more": more})
