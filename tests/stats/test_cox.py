import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import covsel
from covsel._stats.cox import coefficients_and_p_values
from recordings import RECORDED


def test_recorded_coxph_results(cancer, cox):
    recorded = pd.read_csv(RECORDED / "gse3143_coxph.csv.gz", index_col=0)
    assert cancer.expression.shape == (158, 8659)
    assert list(cox.index) == list(recorded.index)
    assert_allclose(cox[list(recorded)], recorded, atol=1e-6, rtol=1e-6)
    assert (cox.p_value < 0.03).sum() == 606
    assert not cox.diverged.any()


def test_heavy_ties_against_efrons_likelihood():
    rng = np.random.default_rng(0)
    X, time, event = rng.standard_t(2, (50, 4)), rng.integers(1, 6, 50), rng.random(50) < 0.7

    def loss(coef, x):
        risk, total = np.exp(coef * x), -coef * x[event].sum()
        for t in np.unique(time[event]):
            tied = risk[event & (time == t)]
            gone = np.arange(len(tied)) / len(tied)
            total += np.log(risk[time >= t].sum() - gone * tied.sum()).sum()
        return total

    for x, row in zip(X.T, covsel.cox_screen(X, time, event).itertuples(), strict=True):
        assert row.coef == pytest.approx(optimize.minimize_scalar(loss, args=(x,)).x, abs=1e-6)
        curvature = np.diff([loss(row.coef + h, x) for h in (-1e-4, 0, 1e-4)], 2)[0] / 1e-8
        assert row.se == pytest.approx(curvature**-0.5, rel=1e-4)


def test_genes_with_no_finite_estimate_are_flagged():
    time = np.arange(1.0, 21)
    nearly = -time[[1, 0, *range(2, 20)]]
    X = pd.DataFrame({"up": -time, "down": time > 5, "flat": 7.1, "nearly": nearly})
    with pytest.warns(UserWarning, match="diverges for 'up', 'down'|'flat': constant") as caught:
        cox = covsel.cox_screen(X, time, np.ones(20))
    assert len(caught) == 2
    assert list(cox.diverged) == [True, True, False, False]
    assert list(cox.coef[:2]) == [np.inf, -np.inf]
    assert list(cox.p_value.isna()) == [True, True, True, False]


def test_survival_is_matched_by_sample_name(cancer, cox):
    shuffled = cancer.survival.sample(frac=1, random_state=0)
    result = covsel.cox_screen(cancer.expression.iloc[:, :5], shuffled.time, shuffled.event)
    assert_allclose(result.coef, cox.coef[:5])


@pytest.mark.parametrize(
    ("time", "event", "message"),
    [
        ([1, 2], [1, 1, 0], "each of the 3 rows"),
        ([1, 2, np.nan], [1, 1, 0], "time has missing"),
        ([1, 2, -3], [1, 1, 0], "negative"),
        ([1, 2, 3], [1, 2, 2], "event == 2"),
        ([1, 2, 3], [0, 0, 0], "censored"),
        (pd.Series([1, 2, 3], list("abd")), [1, 1, 0], "does not match.*'c'"),
    ],
)
def test_bad_survival(time, event, message):
    with pytest.raises(ValueError, match=message):
        covsel.cox_screen(pd.DataFrame({"g": [1.0, 3, 2]}, list("abc")), time, event)


def test_times_that_differ_by_rounding_are_tied():
    rng = np.random.default_rng(0)
    X, years, entry = (
        rng.normal(size=(100, 3)),
        rng.integers(1, 8, 100) / 10,
        rng.uniform(30, 80, 100),
    )
    exact, computed = (
        covsel.cox_screen(X, t, np.ones(100)) for t in (years, entry + years - entry)
    )
    assert np.array_equal(exact.coef, computed.coef)


def test_a_diverged_gene_is_judged_by_the_score_test():
    """With one carrier among n, each death before the carrier leaves adds 1 / at risk."""
    times, events = np.arange(1.0, 21), np.r_[np.ones(5), np.zeros(15)]
    censored_carrier, orders_the_deaths = 1.0 * (times == 20), -times
    _, p_values = coefficients_and_p_values(
        np.column_stack([censored_carrier, orders_the_deaths]), times, events
    )
    shares = 1 / np.arange(20, 15, -1)
    assert p_values[0] == pytest.approx(
        stats.chi2.sf(shares.sum() ** 2 / (shares @ (1 - shares)), 1)
    )
    assert p_values[1] < 0.001
