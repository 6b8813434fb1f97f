"""A column that adds up others would link them all, so it is left out."""

import numpy as np
import pandas as pd
import pytest

import covsel
from helpers import chain

ITEMS = chain(500, 12).mul(1.2).add(3).round().clip(1, 5)
GAPPY = ITEMS.mask(np.random.default_rng(0).random(ITEMS.shape) < 0.12)
FIRST, REST = ITEMS.iloc[:, :6].sum(axis=1), ITEMS.iloc[:, 6:].sum(axis=1)
WIDE = chain(60, 200)


def totals(table, **options):
    left_out = covsel.edge_tests(table, **options).attrs["left_out"]
    return {name for name, reason in left_out.items() if "adding up" in reason}


@pytest.mark.parametrize(
    ("parts", "sums"),
    [
        (ITEMS, {"total": FIRST + REST}),
        (ITEMS, {"first": FIRST, "rest": REST, "total": FIRST + REST}),
        (ITEMS, {"mean": ITEMS.mean(axis=1).round(2)}),
        (ITEMS, {"reversed": ITEMS.g0 + ITEMS.g1 + (6 - ITEMS.g7)}),
        (GAPPY, {"skipping": GAPPY.sum(axis=1)}),
        (GAPPY, {"strict": GAPPY.iloc[:, :5].sum(axis=1, skipna=False)}),
        (GAPPY, {"mean": GAPPY.iloc[:, :6].mean(axis=1)}),
        (WIDE, {"total": WIDE.sum(axis=1)}),
        (WIDE, {"mean": WIDE.mean(axis=1)}),
    ],
    ids=lambda given: " ".join(given) if isinstance(given, dict) else "",
)
def test_the_network_is_that_of_the_parts(parts, sums):
    net = covsel.network(pd.DataFrame(sums).join(parts))
    assert set(net.left_out.index) == set(sums)
    assert all(repr(name) in " ".join(net.notes) for name in sums)
    pd.testing.assert_frame_equal(net.edges(), covsel.network(parts).edges(), atol=0.02)


@pytest.mark.parametrize(
    "table",
    [
        np.exp(chain(500, 12)).pipe(lambda x: x.div(x.sum(axis=1), axis=0)),
        ITEMS.assign(copy=2 * ITEMS.g3),
        ITEMS.assign(nearly=FIRST + np.random.default_rng(0).normal(0, 0.3, 500)),
        chain(500, 60).cumsum(),
        chain(300, 25) @ np.random.default_rng(0).standard_normal((25, 40)),
    ],
    ids=["proportions", "duplicate", "noisy sum", "random walks", "low rank"],
)
@pytest.mark.filterwarnings("ignore:The edges cannot be trusted")
def test_other_dependence_is_no_total(table):
    assert totals(table) == set()


def test_a_total_that_is_to_be_kept_costs_one_of_its_parts():
    (part,) = totals(ITEMS.assign(first=FIRST), keep="first")
    assert part in ITEMS.columns[:6]


@pytest.mark.parametrize(
    "table",
    [
        ITEMS.assign(total=FIRST + REST, age=np.arange(500) % 60 + 18) - 1,
        np.exp(chain(300, 15) + 2.5).round().clip(upper=100),
    ],
    ids=["items", "sliders"],
)
def test_answers_are_not_called_counts(table):
    assert "counts" not in " ".join(covsel.network(table).notes)
