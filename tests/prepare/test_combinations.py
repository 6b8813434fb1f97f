"""Options that are right alone must be right together. All the variables here are independent."""

import warnings
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import covsel
from helpers import chain, chain_pairs, pairs_of

N, WIDTH = 400, 8
NAMES = [f"s{k}" for k in range(N)]


def positive(rng, width=WIDTH):
    return 50 * np.exp(rng.normal(size=(N, width)) * rng.uniform(0.4, 0.6, width))


def undetected(rng):
    values = positive(rng, 2 * WIDTH) * np.geomspace(0.5, 2, 2 * WIDTH)
    return np.where(values < 25, np.nan, values)


# Each gives some columns, which stand beside plain ones.
KINDS = {
    "counts": lambda rng: rng.poisson(positive(rng)),
    "sparse counts": lambda rng: rng.poisson(positive(rng) / 60),
    "binary": lambda rng: rng.random((N, WIDTH)) < 0.4,
    "ratings": lambda rng: rng.integers(1, 6, (N, WIDTH)),
    "gaps": lambda rng: np.where(rng.random((N, WIDTH)) < 0.15, np.nan, positive(rng)),
    "a missing form": lambda rng: np.where(
        rng.random((N, 1)) < 0.2, np.nan, rng.integers(2, size=(N, 4))
    ),
    "a detection limit": undetected,
    "a trend": lambda rng: np.geomspace(20, 200, N)[:, None] * rng.uniform(0.95, 1.05, (N, 1)),
    "a constant and a copy": lambda rng: np.c_[
        np.full(N, 30), np.repeat(positive(rng, 1), 2, axis=1)
    ],
}
KEYWORDS = {
    **{f"transform={x}": lambda rng, x=x: x for x in ("log", "log_cpm", "clr")},
    "min_prevalence": lambda rng: 0.7,
    "top": lambda rng: 10,
    "keep": lambda rng: ["v0", "v1"],
    "survival": lambda rng: pd.DataFrame({"time": rng.exponential(size=N), "event": 1}, NAMES),
    "correlation": lambda rng: "pearson",
    "subjects": lambda rng: np.arange(N) // 20,
    "time_series": lambda rng: True,
    "covariates": lambda rng: pd.DataFrame(
        {"age": rng.normal(size=N), "site": rng.choice(list("abc"), N)}, NAMES
    ),
    "factors": lambda rng: 1,
    "remove_pcs": lambda rng: 1,
}


def crossings(size=4):
    """Few sets of that many keywords and kinds, among which every possible pair occurs."""

    def is_possible(features):
        return sum(x.startswith("transform") for x in features) < 2

    features = [*KEYWORDS, *KINDS]
    left = set(filter(is_possible, combinations(features, 2)))
    candidates = list(filter(is_possible, combinations(features, size)))
    while left:
        best = max(candidates, key=lambda own: len(left.intersection(combinations(own, 2))))
        left -= set(combinations(best, 2))
        yield best


CROSSINGS = list(crossings())


def posed(features):
    rng = np.random.default_rng(CROSSINGS.index(features))
    parts = [positive(rng, 2 * WIDTH), *(KINDS[x](rng) for x in features if x in KINDS)]
    keywords = {x.partition("=")[0]: KEYWORDS[x](rng) for x in features if x in KEYWORDS}
    keywords |= {"screen": 0.6} if "survival" in keywords else {}
    return pd.DataFrame(np.hstack(parts), NAMES).add_prefix("v"), keywords


@pytest.mark.slow
@pytest.mark.parametrize("features", CROSSINGS, ids=", ".join)
def test_every_pair_of_keywords_and_kinds(features):
    X, keywords = posed(features)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "These look like raw counts")
        net, tests = covsel.network(X, **keywords), covsel.edge_tests(X, **keywords)
        groups = np.arange(N) // (N // 2)
        differences = covsel.compare_groups(X, groups, n_permutations=99, **keywords).differences()
    assert net.fit.converged
    assert max(net.n_edges, (tests.q_value <= 0.1).sum(), len(differences)) <= 3


@pytest.mark.parametrize("keywords", [{"top": 10}, {"top": 30}, {"min_prevalence": 0.5, "top": 39}])
def test_a_fixed_total_is_sized_by_all_its_parts(keywords):
    rng = np.random.default_rng(0)
    X = np.exp(rng.normal(size=(2000, 40)) * rng.uniform(0.8, 1.2, 40))
    assert covsel.network(X, transform="clr", **keywords).n_edges <= 1
    assert (covsel.edge_tests(X, transform="clr", **keywords).q_value <= 0.1).sum() <= 2


@pytest.mark.parametrize("levels", [2, 7, 101])
def test_a_detection_limit_spares_a_missing_form(levels):
    rng = np.random.default_rng(0)
    form = np.where(rng.random((N, 1)) < 0.25, np.nan, rng.integers(levels, size=(N, 4)))
    measured = undetected(rng)
    net = covsel.network(np.c_[measured, form])
    assert f"the {np.isnan(measured).sum():,} gaps" in " ".join(net.notes)
    assert net.n_edges <= 1


def test_gaps_do_not_inflate_loadings():
    X = chain(2000, 20, r=0) + np.random.default_rng(7).normal(size=(2000, 1))
    X.iloc[:1200, :5] = np.nan
    assert covsel.network(X).loadings.iloc[:, 0].to_numpy() == pytest.approx(0.71, abs=0.06)


def test_a_sparse_table_takes_labels():
    net = covsel.network(sparse.csr_array(chain(60, 6).to_numpy()), covariates=["a", "b"] * 30)
    assert "(2 categories)" in " ".join(net.notes)


DAYS = pd.bdate_range("2019-01-01", periods=600)


@pytest.mark.parametrize(
    "names",
    [
        DAYS.strftime("%d/%m/%Y"),
        DAYS.strftime("%m/%d/%y"),
        DAYS.strftime("%b %d, %Y"),
        [f"t{k}" for k in range(600)],
    ],
    ids=lambda names: names[0],
)
def test_a_series_that_was_sorted_as_text_is_put_in_order(names):
    walks = chain(600, 8).cumsum().set_axis(names)
    expected = covsel.edge_tests(walks, time_series=True)
    with pytest.warns(UserWarning, match="not in time order"):
        found = covsel.edge_tests(walks.sort_index(), time_series=True)
    assert pairs_of(found.head(7)) == chain_pairs(walks)
    assert found.partial_correlation.to_numpy() == pytest.approx(expected.partial_correlation)


def test_dates_that_could_be_in_either_order_are_asked_about():
    names = [f"{day:02}/{month:02}/2020" for day in range(1, 13) for month in range(1, 13)]
    X = chain(144, 5).set_axis(names).sample(frac=1, random_state=0)
    with pytest.warns(UserWarning, match="Days cannot be told from months"):
        covsel.edge_tests(X, time_series=True)
