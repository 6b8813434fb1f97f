"""`keep` and `min_prevalence`."""

import numpy as np
import pandas as pd
import pytest

import covsel
from helpers import chain

X = chain(200, 10) * np.arange(10, 0, -1)


def names(table, **options):
    return list(covsel.network(table, **options).fit.names)


def test_keep_adds_to_the_most_variable():
    net = covsel.network(X, top=3, keep=["g8", "g0"])
    assert list(net.fit.names) == ["g0", "g1", "g2", "g8"]
    assert "Also kept 'g8', as asked." in net.notes
    assert names(X.to_numpy(), top=2, keep=9) == [0, 1, 9]


def test_keep_overrides_the_screen():
    survival = pd.DataFrame({"time": np.exp(X.g0 / 10 + X.g9), "event": 1})
    assert names(X, survival=survival, screen=1e-12) == ["g0", "g9"]
    assert names(X, survival=survival, screen=1e-12, keep="g5") == ["g0", "g5", "g9"]


def test_of_two_duplicates_the_one_to_keep_stays():
    assert covsel.network(X.assign(copy=X.g2), keep="copy").left_out.to_dict() == {
        "g2": "a duplicate of copy"
    }


@pytest.mark.filterwarnings("ignore:The edges cannot be trusted")
def test_prevalence_counts_neither_zeros_nor_gaps():
    row = np.arange(200)
    table = X.abs().assign(
        g0=X.g0.abs().where(row < 59, 0), g1=X.g1.abs().where(row < 59), g2=X.g2.abs() * (row < 60)
    )
    net = covsel.network(table, min_prevalence=0.3, transform="clr")
    assert net.left_out.to_dict() == dict.fromkeys(
        ["g0", "g1"], "among those present in under 30% of the samples"
    )
    assert "g0" in names(table, min_prevalence=0.3, keep="g0")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"keep": ["g1", "G2"]}, "none is called 'G2'"),
        ({"keep": [True] * 10}, "takes names of variables"),
        ({"min_prevalence": 10}, "share of the samples"),
        ({"min_prevalence": -1}, "non-negative"),
        ({"time_series": "yes"}, "True or False"),
        ({"subjects": "patient"}, "no column 'patient'"),
    ],
)
def test_bad_keywords_name_their_cause(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        covsel.network(X, **options)


@pytest.mark.parametrize(
    "option", [{"keep": "g0"}, {"min_prevalence": 0.1}, {"subjects": "g0"}, {"time_series": True}]
)
def test_a_matrix_has_no_samples_for_them(option):
    with pytest.raises(ValueError, match=f"{next(iter(option))} acts on samples"):
        covsel.network(cov=X.corr(), n_samples=200, **option)
