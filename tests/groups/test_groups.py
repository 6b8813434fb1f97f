"""Comparing groups, and what that shares with a joint fit."""

from functools import partial

import anndata
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import covsel
from covsel import _core
from helpers import assert_alike, chain, chain_pairs, pairs_of, stack, wait_for_our_threads
from problems.judging import found_and_false, joint_scores
from problems.truths import two_groups

compare = partial(covsel.compare_groups, n_permutations=99)
joint = partial(covsel.joint_glasso, alpha=0.2, coupling=0.1)
SAME = chain(400, 12)
LABELS = pd.Series(np.repeat(["tumour", "normal"], [250, 150]), SAME.index, name="tissue")
# Turning over the variables from g6 on changes the sign of one edge.
CHANGED = SAME.mask(np.outer(LABELS == "normal", np.arange(12) >= 6), -SAME)


def test_it_finds_the_edge_that_differs():
    result = compare(CHANGED, LABELS, fdr=0.05)
    (row,) = result.differences().to_dict("records")
    assert list(row) == [
        *("source", "target", "partial_correlation_normal", "partial_correlation_tumour"),
        *("p_value", "q_value"),
    ]
    assert (row["source"], row["target"]) == ("g5", "g6")
    assert row["partial_correlation_tumour"] == pytest.approx(0.4, abs=0.12)
    assert row["partial_correlation_normal"] == pytest.approx(-0.4, abs=0.12)
    assert result.p_value == 0.01
    assert "tumour: 250 samples" in repr(result)


def test_each_group_gets_the_network_of_its_own_samples():
    for label, net in compare(CHANGED, LABELS).networks.items():
        alone = covsel.network(CHANGED[label == LABELS])
        assert_alike(net, alone)
        assert pairs_of(net.edges()) >= chain_pairs(SAME.columns)
        assert net.eigengenes.index.equals(alone.eigengenes.index)


@pytest.mark.parametrize("correlation", ["npn", "pearson"])
def test_means_and_scales_are_no_difference(correlation):
    rng = np.random.default_rng(0)
    moved = SAME.mask(
        LABELS == "normal", SAME * rng.uniform(0.1, 30, 12) + rng.normal(0, 50, 12), axis=0
    )
    before, after = (compare(X, LABELS, correlation=correlation) for X in (SAME, moved))
    assert after.p_value == before.p_value > 0.05
    assert after.differences().empty


def test_a_covariate_that_acts_in_one_group_is_no_difference():
    batch = pd.Series(np.where(LABELS == "tumour", np.arange(400) % 2, 0), SAME.index, name="batch")
    X, how = SAME + np.outer(3 * batch, SAME.columns.isin(["g2", "g9"])), {"correlation": "pearson"}
    assert compare(X, LABELS, **how).p_value <= 0.02
    adjusted = compare(X, LABELS, covariates=batch.astype(str), **how)
    assert adjusted.p_value > 0.05
    assert [net.fit.n_samples for net in adjusted.networks.values()] == [150, 249]


def test_three_groups():
    labels = LABELS.mask(np.arange(400) < 100, "other")
    differences = compare(CHANGED, labels, fdr=0.05).differences()
    assert pairs_of(differences) == {frozenset({"g5", "g6"})}
    assert np.sign(differences.iloc[0, 2:5].to_numpy(float)).tolist() == [-1, 1, 1]


@pytest.mark.slow
def test_most_changed_edges_are_found():
    found, false, p_value = np.mean(
        [found_and_false(two_groups(k), n_permutations=99) for k in range(4)], axis=0
    )
    assert found >= 0.9
    assert false <= 0.13
    assert p_value <= 0.02


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The edges cannot be trusted")  # neighbouring arrays are alike
def test_random_halves_of_real_tumours_do_not_differ(genes):
    X, halves = genes.iloc[:78, :150], np.arange(78) % 2
    results = [
        compare(
            X,
            np.random.default_rng(seed).permutation(halves),
            n_permutations=39,
            random_state=seed + 99,
        )
        for seed in range(20)
    ]
    assert sum(len(result.differences()) > 0 for result in results) <= 4
    assert 0.35 < np.mean([result.p_value for result in results]) < 0.7


@pytest.mark.slow
def test_the_seed_decides_and_the_threads_do_not():
    one, two = (compare(SAME, LABELS, fdr=0.5, n_threads=count) for count in (1, 2))
    assert one.p_value == two.p_value != compare(SAME, LABELS, random_state=1).p_value
    pd.testing.assert_frame_equal(one.differences(), two.differences())


def test_ctrl_c_stops_the_permutations(ctrl_c_in):
    ctrl_c_in("permutation_test", after=10)
    with pytest.raises(covsel.Interrupted):
        compare(SAME, LABELS, n_permutations=200_000)
    wait_for_our_threads()


@pytest.mark.parametrize(
    ("X", "groups"),
    [
        (CHANGED, LABELS.iloc[::-1]),
        (CHANGED, LABELS.to_dict()),
        (CHANGED, LABELS.tolist()),
        (CHANGED, LABELS.iloc[::-1].rename_axis("id").reset_index()),
        (CHANGED.assign(tissue=LABELS), "tissue"),
        (anndata.AnnData(CHANGED, obs=LABELS.to_frame()), "tissue"),
        (CHANGED, LABELS.astype(pd.CategoricalDtype(["normal", "unused", "tumour"]))),
    ],
    ids=["by name", "dict", "list", "sheet", "column", "AnnData", "categorical"],
)
def test_the_ways_to_give_the_groups(X, groups):
    fit = joint(X, groups)
    assert fit.n_samples == {"normal": 150, "tumour": 250}
    assert_allclose(stack(fit), stack(joint(CHANGED, LABELS)))


@pytest.mark.parametrize("analyse", [compare, joint])
@pytest.mark.parametrize(
    ("groups", "message"),
    [
        (LABELS.mask(LABELS.index == "s7"), "no group label for 1 sample: 's7'"),
        (LABELS.mask(LABELS.index == "s7", " "), "no group label for 1 sample: 's7'"),
        (LABELS.drop("s9"), "no group label for 1 sample: 's9'"),
        (LABELS.mask(np.arange(400) < 3, "rare"), r"too small: 'rare' \(3 samples\)"),
        (SAME.g0, "cut it into a few ranges"),
        (["a"] * 400, "two groups or more"),
        (LABELS.tolist()[1:], "400 samples and the table of groups has 399"),
        (LABELS.add_prefix("other "), "No sample name is in both"),
        ("subtype", "no column 'subtype'"),
        (pd.concat([LABELS, LABELS.rename("twice")], axis=1), "One column must give the groups"),
        (pd.Series([1, "1"] * 200, SAME.index), "mix numbers with text"),
    ],
)
def test_bad_groups_are_explained(analyse, groups, message):
    with pytest.raises(ValueError, match=message):
        analyse(SAME, groups)


def test_a_variable_that_one_group_lacks_is_left_out_of_all():
    X = SAME.assign(
        silent=SAME.g0.where(LABELS == "tumour", 0) ** 2,
        unseen=SAME.g1.where(LABELS == "normal") ** 2,
    )
    fit = joint(X, LABELS)
    assert fit.names.equals(SAME.columns)
    assert "group 'normal'" in fit.left_out["silent"]
    assert "group 'tumour'" in fit.left_out["unseen"]
    assert compare(X, LABELS).networks["normal"].left_out.equals(fit.left_out)


def test_labels_follow_their_samples_when_some_are_dropped():
    X = CHANGED.mask(pd.Series(np.arange(400) < 20, SAME.index), axis=0)
    assert_allclose(stack(joint(X, LABELS)), stack(joint(CHANGED.iloc[20:], LABELS)))


def test_a_joint_fit_takes_values_as_they_are_unless_told():
    X = CHANGED * np.geomspace(1, 100, 12)
    assert any("standardize=True" in note for note in joint(X, LABELS).notes)
    scaled, plain = (joint(table, LABELS, standardize=True, tol=1e-9) for table in (X, CHANGED))
    assert_allclose(stack(scaled), stack(plain), atol=1e-7)
    skewed, plain = (
        joint(table, LABELS, correlation="npn") for table in (np.exp(CHANGED), CHANGED)
    )
    assert_allclose(stack(skewed), stack(plain))


def test_a_joint_fits_edges():
    fit = joint(CHANGED, LABELS)
    edges = fit.edges().set_index(["source", "target"])
    theta = fit.precisions["normal"].toarray()
    assert edges.loc[("g5", "g6"), "precision_normal"] == theta[5, 6] > 0
    assert edges.loc[("g5", "g6"), "partial_correlation_normal"] == pytest.approx(
        -theta[5, 6] / np.sqrt(theta[5, 5] * theta[6, 6])
    )
    assert len(edges) == fit.n_edges == np.triu((stack(fit) != 0).any(axis=0), 1).sum()


@pytest.mark.slow
@pytest.mark.parametrize("penalty", ["fused", "group"])
def test_chosen_penalties_beat_separate_fits_on_alike_groups(penalty):
    groups = two_groups(0, p=100, n=120, n_changed=10)
    together, apart = joint_scores(groups, penalty=penalty), joint_scores(groups, coupling=0)
    assert together[0] > apart[0] + 0.1
    assert together[1] < 0.25


def test_a_given_penalty_is_kept_and_noise_gives_no_edge():
    fit = covsel.joint_glasso(CHANGED, LABELS, alpha=0.25)
    assert set(fit.scores.alpha) == {0.25}
    assert fit.coupling == fit.scores.coupling[fit.scores.score.idxmin()]
    assert fit.converged
    for shape in ((40, 300), (12, 40)):
        noise = np.random.default_rng(0).standard_normal(shape)
        assert covsel.joint_glasso(noise, np.arange(shape[0]) % 2, standardize=True).n_edges <= 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"penalty": "lasso"}, "penalty must be one of"),
        ({"coupling": -1}, "coupling must be finite and non-negative"),
        ({"penalty": "group", "fuse_diagonal": True}, "penalty='fused' alone"),
    ],
)
def test_bad_penalties_are_explained(options, message):
    with pytest.raises(ValueError, match=message):
        joint(SAME, LABELS, **options)


@pytest.mark.parametrize("sizes", [(30, 51), (20, 33, 400)])
def test_the_scan_finds_the_pairs_whose_correlations_differ(sizes):
    rng, weights = np.random.default_rng(0), np.array(sizes, float)
    groups = [rng.standard_normal((n, 300)) for n in sizes]
    groups = [np.asfortranarray(x / np.linalg.norm(x, axis=0)) for x in groups]
    r = np.array([np.triu(x.T @ x, 1).ravel() for x in groups])
    spread = weights @ (r - np.average(r, 0, weights)) ** 2
    codes, found = _core.find_differences(groups, weights, 9.0, _core.Execution(1))
    assert set(np.flatnonzero(spread > 9.01)) <= set(codes) <= set(np.flatnonzero(spread > 8.99))
    np.testing.assert_allclose(found, spread[codes], atol=0.01)
