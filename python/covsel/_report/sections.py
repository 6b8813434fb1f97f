"""The parts of a page that only a `Network` has."""

from collections.abc import Callable

import pandas as pd

from covsel._report import markup, tables
from covsel._results.network import Network
from covsel._support.wording import counted

_FACTOR_ROWS, _MODULE_ROWS, _MOST_ROWS = 10, 16, 1000


def factors(net: Network, nodes: pd.DataFrame) -> str:
    def table(rows: slice) -> str:
        return tables.factors(net.loadings.iloc[:, rows], nodes)

    return _section("factors.html", table, net.loadings.shape[1], _FACTOR_ROWS, "weaker factor")


def modules(net: Network, nodes: pd.DataFrame) -> str:
    every = net.modules()

    def table(rows: slice) -> str:
        return tables.modules(every.iloc[rows], nodes)

    return _section("modules.html", table, len(every), _MODULE_ROWS, "smaller module")


def _section(
    template: str, table: Callable[[slice], str], count: int, shown: int, lesser: str
) -> str:
    """The first rows of a table, with the others folded away."""
    if count == 0:
        return ""
    more = ""
    if count > shown:
        title = counted(min(count, _MOST_ROWS) - shown, lesser)
        if count > _MOST_ROWS:
            title += f", leaving out the last {count - _MOST_ROWS:,}"
        more = f"<details><summary>{title}</summary>{table(slice(shown, _MOST_ROWS))}</details>"
    return markup.fill(template, {"first": table(slice(shown)), "more": more})
