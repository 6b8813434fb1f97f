"""Hidden factors. The first tests are quick, seeded versions of their benchmark."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

import covsel
from helpers import chain, chain_pairs, pairs_of, with_factors
from problems import truths
from problems.confounded import HARDER_HIDDEN, HIDDEN, ONLY_FACTORS, regulators
from problems.judging import judge
from problems.tables import low_rank, modules

X, CAUSES = with_factors(chain(300, 120))


@pytest.mark.parametrize(
    ("case", "n_factors", "least"),
    [
        ("genes-200+batches", 4, 0.9),
        ("genes-158+10", 10, 0.8),
        ("chain-300x100+5", 5, 0.6),
        ("random-50x2000+1", 1, 0.9),
        pytest.param("genes-300+30", 30, 0.9, marks=pytest.mark.slow),
    ],
)
def test_the_network_behind_the_factors_is_found(case, n_factors, least):
    truth = HIDDEN[case](0)
    net = covsel.network(truth.data)
    mcc, false_share, _ = judge(net, truth)
    assert (net.factors.shape[1], net.fit.converged) == (n_factors, True)
    assert mcc >= least
    assert false_share <= 0.15
    assert judge(covsel.edge_tests(truth.data), truth)[1] <= 0.15
    assert judge(covsel.network(truth.data, factors=0), truth)[1] > 0.5


def test_factors_alone_give_no_edge():
    data = ONLY_FACTORS["factors-1000x150"](0).data
    assert covsel.network(data).n_edges <= 1
    assert len(covsel.edge_tests(data)) <= 1


@pytest.mark.parametrize(
    "case", ["genes-40", "genes-158", "random-50x2000", "genes-gaps", "lattice-225x200"]
)
def test_a_clean_network_has_no_factor_and_loses_nothing(case):
    data = (truths.NETWORKS | truths.HARDER)[case](0).data
    net = covsel.network(data)
    assert (net.factors.shape, net.loadings.shape) == ((len(data), 0), (data.shape[1], 0))
    assert_frame_equal(net.edges(), covsel.network(data, factors=0).edges())


@pytest.mark.parametrize(("n", "targets"), [(200, 100), (100, 150), (600, 30)])
def test_a_measured_hub_stays_a_hub(n, targets):
    truth = regulators(0, n, targets)
    net = covsel.network(truth.data)
    assert net.factors.empty
    assert set(net.nodes().index[:2]) == {0, 1 + targets}
    assert judge(net, truth)[0] > 0.8
    assert pairs_of(net.edges()) == pairs_of(net.fit.edges())


@pytest.mark.parametrize("case", ["regulators+3", "few-targets+4"])
def test_measured_hubs_are_told_from_hidden_factors(case):
    cases = map(HARDER_HIDDEN[case], range(4))
    matthews, false, _ = np.mean([judge(covsel.network(x.data), x) for x in cases], axis=0)
    assert matthews > 0.8
    assert false < 0.25


def test_factors_that_leave_the_graph_as_dense_stay_in():
    """Two wide scales of a questionnaire, whose items all depend on each other."""
    items = truths.drawn(np.kron(np.eye(2), 1.12 * np.eye(10) - 0.11), 3000, 0).data
    assert covsel.network(items).n_edges == pytest.approx(90, abs=12)


@pytest.mark.parametrize(("scales", "items"), [(2, 10), (3, 8), (5, 5)])
def test_the_traits_of_a_questionnaire_stay_in_as_modules(scales, items):
    rng = np.random.default_rng(0)
    traits = np.repeat(rng.standard_normal((1500, scales)), items, axis=1)
    net = covsel.network(np.clip(np.round(traits + rng.normal(3, 1, traits.shape)), 1, 5))
    assert net.factors.shape[1] == 0
    assert list(net.nodes()["module"].value_counts()) == [items] * scales


def test_the_factors_can_be_read():
    net = covsel.network(X, 0.01)
    assert pairs_of(net.edges()) >= chain_pairs(X)
    assert net.n_edges <= 122
    assert list(net.factors) == list(net.loadings) == ["factor_1", "factor_2"]
    assert (net.factors.index.equals(X.index), net.loadings.index.equals(X.columns)) == (True, True)
    assert_allclose(net.factors.T @ net.factors / 300, np.eye(2), atol=1e-9)
    scores = stats.zscore(stats.norm.ppf(X.rank() / 301))
    assert_allclose(net.loadings, scores.T @ net.factors / 300, atol=1e-9)
    # Each is one cause, and not a mixture. The stronger is first, and both point the causes' way.
    assert (net.factors.corrwith(CAUSES.set_axis(net.factors.columns, axis=1)) > 0.95).all()
    share = (net.loadings**2).to_numpy().sum() / 120
    assert f"2 hidden factors, with {share:.0%} of the variance" in net.notes[-2]
    assert "factors=0" in net.notes[-2]
    assert f"factor_1: {net.loadings.factor_1.idxmax()}," in repr(net)
    assert net.fit.n_samples == 298


@pytest.mark.parametrize(
    ("options", "count"),
    [
        ({"factors": 0}, 0),
        ({"factors": 1}, 1),
        ({"factors": np.int64(4)}, 4),
        ({"remove_pcs": 1}, 0),
        ({"remove_pcs": 1, "factors": 1}, 1),
        ({"covariates": CAUSES}, 0),
        ({"covariates": CAUSES[0]}, 1),
    ],
)
def test_how_many_are_taken(options, count):
    assert covsel.network(X, **options).factors.shape == (300, count)
    notes = covsel.edge_tests(X, **options).attrs["notes"]
    assert any(f"Took out {count} hidden" in note for note in notes) == (count > 0)


def test_a_number_takes_the_strongest_broad_factors():
    assert abs(covsel.network(X, factors=1).factors.factor_1.corr(CAUSES[0])) > 0.8
    data = modules(500)
    assert_allclose(
        covsel.network(data, factors=5).loadings, covsel.network(data).loadings, atol=0.02
    )


def test_a_matrix_has_none():
    net = covsel.network(cov=X.corr(), n_samples=300)
    assert (net.factors.shape, net.loadings.shape) == ((0, 0), (120, 0))


def test_gaps_do_not_bring_the_factors_back():
    net = covsel.network(X.mask(np.random.default_rng(0).random(X.shape) < 0.1))
    assert net.factors.shape[1] == 2
    assert len(pairs_of(net.edges()) - chain_pairs(X)) <= 0.15 * net.n_edges
    assert net.n_edges > 110


def test_the_order_of_the_table_and_the_threads_change_nothing():
    # So wide that the walk is rough, and that the search takes only some of the columns.
    data = pd.DataFrame(modules(4500, n=60)).add_prefix("g")
    net, other = (
        covsel.network(data, n_threads=1),
        covsel.network(data.iloc[::-1, ::-1], n_threads=2),
    )
    assert net.factors.shape[1] == 5
    assert_allclose(other.loadings.iloc[::-1], net.loadings, atol=1e-6)
    assert pairs_of(other.edges()) == pairs_of(net.edges())
    assert_allclose(np.sort(other.edges()["q_value"]), np.sort(net.edges()["q_value"]), rtol=1e-3)


@pytest.mark.filterwarnings("ignore:The Markov chains did not|Left out .* probable edge")
@pytest.mark.parametrize("factors", ["auto", 2])
@pytest.mark.parametrize("shape", [(7, 4), (8, 60), (8, 260), (40, 30), (300, 12)])
@pytest.mark.parametrize("noise", [0, 1e-3, 1])
def test_degenerate_tables_give_a_whole_result(shape, noise, factors):
    net = covsel.network(low_rank(*shape, 2, noise), correlation="pearson", factors=factors)
    assert net.fit.converged
    assert np.isfinite(net.loadings).all(axis=None)
    assert np.isfinite(net.eigengenes).all(axis=None)


def test_progress(capsys):
    covsel.network(X, progress=True)
    assert "factors" in capsys.readouterr().err


def test_ctrl_c_stops_the_search(ctrl_c_in):
    data = low_rank(600, 1500, 20, 3)
    ctrl_c_in("_search")
    with pytest.raises(covsel.Interrupted):
        covsel.network(data)


@pytest.mark.slow
@pytest.mark.large
@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory from /proc")
def test_a_wide_table_needs_no_dense_matrix():
    program = """
import covsel, numpy as np
normal = np.random.default_rng(0).standard_normal
net = covsel.network(normal((80, 3)) @ normal((3, 30_000)) + 2 * normal((80, 30_000)))
assert net.factors.shape[1] == 3 and net.n_edges < 5
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""
    assert 1024 * int(subprocess.check_output([sys.executable, "-c", program])) < 30_000**2
