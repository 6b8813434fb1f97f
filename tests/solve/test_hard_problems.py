"""Inputs on which tools of this kind are known to fail, hang or be silently wrong."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import covsel
from covsel._support import memory
from helpers import assert_optimal, correlated, dense
from problems.optimality import sample_covariance
from problems.tables import HARD, low_rank, unequal_scales

X = correlated()


@pytest.mark.slow
@pytest.mark.parametrize("workload", HARD, ids=lambda workload: workload.name)
def test_singular_problems_at_a_small_alpha(fit_with, workload):
    data = workload.data()
    assert_optimal(fit_with(data, workload.alpha), sample_covariance(data), workload.alpha)


def test_any_start_gives_the_cold_optimum(fit_with, path_with):
    data = np.random.default_rng(0).standard_normal((2, 5))
    top = path_with(data, n_alphas=1).alphas[0] * 0.9
    cold = fit_with(data, top / 100)
    starts = [fit_with(data, top), -np.eye(5), np.ones((5, 5)), np.zeros((5, 5)), 1e200 * np.eye(5)]
    starts += [
        np.triu(np.ones((5, 5))),
        fit_with(correlated(50, 5) * 100, 0.1),
        fit_with(data, top / 1000),
    ]
    for init in starts:
        warm = fit_with(data, top / 100, init=init)
        assert_optimal(warm, sample_covariance(data), top / 100)
        assert warm.objective == pytest.approx(cold.objective, abs=1e-6)


@pytest.mark.parametrize("alpha", [0.1, 100])
def test_deviations_from_one_to_a_thousand(fit_with, alpha):
    data = unequal_scales()
    assert_optimal(fit_with(data, alpha), sample_covariance(data), alpha)


@pytest.mark.parametrize(("scale", "shift"), [(1e-6, 0), (1e6, 0), (1, 1e8)])
@pytest.mark.parametrize("p", [12, 260])
def test_scaled_or_shifted_data(fit_with, model, scale, shift, p):
    data, power = correlated(60, p), 2 if model == "glasso" else 1
    plain, moved = fit_with(data, 0.4), fit_with(data * scale + shift, 0.4 * scale**power)
    assert moved.converged
    assert ((dense(moved) != 0) == (dense(plain) != 0)).all()
    assert moved.objective == pytest.approx(plain.objective + power * p * np.log(scale))


def test_the_identity_with_a_penalised_diagonal():
    assert_allclose(
        dense(covsel.glasso(cov=np.eye(4), alpha=0.1, penalize_diagonal=True)), np.eye(4) / 1.1
    )


def test_an_indefinite_correlation(fit_with):
    with pytest.raises(ValueError, match=r"indefinite.*eigenvalue is -0\.8.*nearest"):
        fit_with(cov=[[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]], alpha=0.1)


@pytest.mark.parametrize("tol", [1e-2, 1e-6])
def test_no_finite_optimum(fit_with, tol):
    wide, twins = correlated(5, 12), X.assign(v1=2 * X.v0)
    clique, pair = np.full((12, 12), 0.1), np.full((12, 12), 0.1)
    clique[:7, :7] = clique[7, 8] = clique[8, 7] = pair[:2, :2] = 0
    for data, alpha, zeros in [
        (wide, 0, None),
        (twins, 0, None),
        (low_rank(10, 50_000, 2, 1), 0, None),
        (low_rank(100, 1500, 100, 1), 0, None),
        (wide, 0, [(0, 1)]),
        (wide, clique, None),
        (twins, pair, None),
    ]:
        with pytest.raises(ValueError, match="singular"):
            fit_with(data, alpha, zeros=zeros, tol=tol)


def test_a_covariance_passed_as_data(fit_with):
    with pytest.warns(UserWarning, match="cov="):
        fit_with(X.cov(), 0.1)


def test_one_variable(fit_with, path_with, model):
    variance = X.v0.var(ddof=0)
    expected = 1 / variance if model == "glasso" else variance**-0.5
    assert dense(fit_with(X[["v0"]], 0.1)) == pytest.approx(expected)
    assert dense(path_with(X[["v0"]])[-1]) == pytest.approx(expected)


def test_every_container_gives_the_plain_arrays_result(fit_with, tmp_path):
    plain = (X * 3).round().to_numpy(copy=True)
    frozen = plain.copy()
    frozen.flags.writeable = False
    np.save(tmp_path / "x.npy", plain)
    forms = [plain.astype(kind) for kind in (np.float32, np.int16, ">f8", object)]
    forms += [pd.DataFrame(plain).astype(kind) for kind in ("Int64", "Float32", "float64[pyarrow]")]
    forms += [
        np.asfortranarray(plain),
        np.repeat(plain, 2, axis=1)[:, ::2],
        plain[::-1].copy()[::-1],
    ]
    forms += [
        frozen,
        np.load(tmp_path / "x.npy", mmap_mode="r"),
        plain.tolist(),
        np.ma.array(plain),
    ]
    forms += [
        sparse.csr_array(plain),
        sparse.coo_matrix(plain),
        pl.DataFrame(plain, schema=list(X)),
    ]
    expected = dense(fit_with(plain, 0.5))
    for form in forms:
        assert np.array_equal(dense(fit_with(form, 0.5)), expected)
    assert fit_with(forms[-1], 0.5).names.equals(X.columns)


def test_gaps_in_nullable_and_masked_input_are_found(fit_with):
    for data in (X.round().astype("Int64").mask(X > 4), np.ma.masked_greater(X.to_numpy(), 4)):
        with pytest.raises(ValueError, match="missing values"):
            fit_with(data, 0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("membership", "folder", "files"),
    [
        ("0::/job/step", "job", ("memory.max", "memory.current")),
        ("4:memory:/job", "memory/job", ("memory.limit_in_bytes", "memory.usage_in_bytes")),
    ],
)
def test_a_container_limit_refuses_what_cannot_fit(
    tmp_path, monkeypatch, membership, folder, files
):
    (tmp_path / folder).mkdir(parents=True)
    for name, value in zip(files, (300_000_000, 200_000_000), strict=True):
        (tmp_path / folder / name).write_text(str(value))
    (tmp_path / "cgroup").write_text(membership)
    monkeypatch.setattr(memory, "_CGROUP_ROOT", tmp_path)
    monkeypatch.setattr(memory, "_CGROUP_MEMBERSHIP", tmp_path / "cgroup")
    with pytest.raises(
        MemoryError, match=r"needs 0\.2.* GB.* 0\.1 GB is available.*default solver"
    ):
        covsel.concord(low_rank(10, 5000, 2, 1), 0.9, solver="ista")
    with pytest.raises(MemoryError, match=r"2500 variables.*0\.2 GB.*larger alpha, or CONCORD"):
        covsel.glasso(low_rank(10, 2500, 2, 1), 0.1)
    with pytest.raises(MemoryError, match=r"this dense needs.*larger alpha"):
        covsel.concord(low_rank(1000, 1000, 2, 1), 0.001)
