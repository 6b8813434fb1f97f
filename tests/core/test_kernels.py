"""Each vector kernel against the naive formula, on every instruction set that this machine has."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, stats

from covsel import _core

LENGTHS = [1, 2, 3, 7, 8, 9, 31, 32, 33, 63, 64, 65, 200]
PRECISIONS = pytest.mark.parametrize("dtype", [np.float64, np.float32])


@pytest.fixture(params=_core.supported_kernels(), ids=lambda kernels: kernels.name)
def kernels(request):
    return request.param


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_the_portable_kernels_are_the_last_resort():
    assert _core.supported_kernels()[-1].name == "portable"


@PRECISIONS
def test_dot_axpy_and_scaled_floats(kernels, rng, dtype):
    eps = float(np.finfo(dtype).eps)
    for n in LENGTHS:
        x, y = rng.standard_normal((2, n), dtype)
        assert kernels.dot(x, y) == pytest.approx(x @ y, abs=200 * eps)
        assert_allclose(kernels.scaled_floats(3.0, x, y), 3 * x * y, rtol=3e-7)
        expected = y + 0.7 * x
        kernels.axpy(0.7, x, y)
        assert_allclose(y, expected, atol=8 * eps)


@PRECISIONS
def test_combine(kernels, rng, dtype):
    for n in LENGTHS:
        matrix = np.asfortranarray(rng.standard_normal((n, 20)), dtype)
        for count in (0, 1, 2, 3, 7, 8, 15, 17):
            at, weights = rng.integers(20, size=count), rng.standard_normal(count)
            assert_allclose(
                kernels.combine(matrix, at, weights), matrix[:, at] @ weights, atol=1e-13
            )


@PRECISIONS
def test_panel_product(kernels, rng, dtype):
    panel = np.asfortranarray(rng.standard_normal((256 // np.dtype(dtype).itemsize, 30)), dtype)
    right = sparse.csc_array(
        rng.standard_normal((30, 25)) * (rng.random((30, 25)) < 0.1), dtype=dtype
    )
    starts, rows = right.indptr.astype(np.int64), right.indices.astype(np.int64)
    product = kernels.panel_product(panel, starts, rows, right.data)
    assert product.dtype == dtype
    assert_allclose(product, panel @ right.toarray(), atol=100 * np.finfo(dtype).eps)


@PRECISIONS
@pytest.mark.parametrize("width", [0.5, 2.5])
def test_searches(kernels, rng, dtype, width):
    for n in LENGTHS:
        x, centre = rng.standard_normal(n), 0.1 * rng.standard_normal(n).astype(dtype)
        radius = np.where(rng.random(n) < 0.1, np.inf, width)
        assert kernels.outside_box(x, centre, radius) == list(
            np.flatnonzero(abs(x - centre) > radius)
        )
        x, radius = x.astype(np.float32), radius.astype(np.float32)
        assert kernels.exceeding(x, radius, -0.25) == list(np.flatnonzero(abs(x) - radius > -0.25))


@PRECISIONS
@pytest.mark.parametrize("extra", [0.0, 0.4])
def test_extrapolate(kernels, rng, dtype, extra):
    for n in LENGTHS:
        x, (old, centre) = rng.standard_normal(n), rng.standard_normal((2, n)).astype(dtype)
        unit, weight, radius = 2 * rng.random((3, n))
        move = x - old
        expected = np.clip(
            x + extra * move, np.minimum(x, centre - radius), np.maximum(x, centre + radius)
        )
        moved, *sizes = kernels.extrapolate(x, old, unit, weight, extra, centre, radius)
        assert_allclose(sizes, [max(abs(move) * unit), move**2 @ weight])
        assert moved.dtype == dtype
        assert_allclose(moved, expected, rtol=np.finfo(dtype).eps, atol=1e-14)


@pytest.mark.parametrize("add", [False, True])
def test_short_product(kernels, rng, add):
    for pairs in (1, 2, 7, 100):
        columns = rng.standard_normal((2, 2 * pairs, 16))
        a, b = np.round(32767 * columns / np.linalg.norm(columns, axis=1, keepdims=True))
        panels = (
            x.reshape(pairs, 2, 16).transpose(0, 2, 1).ravel().astype(np.int16) for x in (a, b)
        )
        out = np.ones((20, 16), np.float32, order="F")
        kernels.short_product(*panels, 2.0**-30, add, out)
        assert_allclose(out[:16], add + a.T @ b / 2**30, atol=2e-7)
        assert (out[16:] == 1).all()


def test_rounding_to_shorts_and_their_product(kernels, rng):
    for n in (*LENGTHS, 700):
        columns = rng.standard_normal((2, n))
        factors = 32767 / np.maximum(np.linalg.norm(columns, axis=1), 1)
        (a, squares), (b, _) = map(kernels.scaled_shorts, factors, columns)
        exact = factors[0] * columns[0]
        assert a.tolist() == np.round(exact).tolist()
        assert squares == pytest.approx(((exact - a) ** 2).sum())
        assert kernels.dot_short(a, b) == a.astype(int) @ b.astype(int)


def test_rank_two_update(kernels, rng):
    for n, columns in [(8, 1), (8, 8), (72, 67)]:
        (x, y), matrix = rng.normal(size=(2, n)), np.asfortranarray(rng.normal(size=(n, columns)))
        expected = matrix + (np.outer(x, x) - np.outer(y, y))[:, :columns]
        kernels.rank_two_update(x, y, matrix)
        assert_allclose(matrix, expected, atol=1e-14)


@pytest.mark.parametrize("count", [0, 1, 5])
def test_eliminate(kernels, rng, count):
    for n in (8, 16, 56, 64, 120):
        (first, residual, diagonal), weights = rng.normal(size=(3, n)), rng.normal(size=count)
        vectors = np.asfortranarray(rng.normal(size=(n, count + 1)))
        new = first + vectors[:, :count] @ weights
        expected = [new, residual - 0.3 * new, diagonal - 0.7 * new**2]
        kernels.eliminate(first, weights, vectors, 0.3, residual, 0.7, diagonal)
        assert_allclose([vectors[:, count], residual, diagonal], expected, atol=1e-13)


@pytest.mark.parametrize("x", [0, -0.4, 3, 1e4])
def test_mixture_terms(kernels, rng, x):
    weight, mean, variance = rng.random((3, 32), np.float32)
    terms, total = kernels.mixture_terms(x, 0.01, weight, mean, variance)
    expected = weight * stats.norm.pdf(x, mean, np.sqrt(variance + 0.01)) * np.sqrt(2 * np.pi)
    assert_allclose(terms, expected, rtol=1e-4, atol=1e-16)
    assert total == pytest.approx(terms.sum(), rel=1e-5)
    assert total > 0
