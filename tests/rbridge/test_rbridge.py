"""The bridge against a real R. Each test skips where its R package is absent."""

import os
import subprocess
import sys
import time

import numpy as np
import pytest
from covsel.rbridge import _embedded, _session
from numpy.testing import assert_allclose

import covsel
from covsel import rbridge
from covsel._cli import main
from helpers import assert_honest, correlated, dense, grouped, random_weights
from problems.optimality import sample_covariance
from problems.tables import low_rank
from recordings import gconcord_cases, recorded_estimate

X = correlated()
AWKWARD = ['a"); stop("x', "é β", "NA", "with space", "`tick`", "1"]
PACKAGE_MODELS = {
    "glasso": "glasso",
    "glassoFast": "glasso",
    "QUIC": "glasso",
    "gconcord": "concord",
}


@pytest.mark.parametrize(
    "problem",
    [
        {"X": X, "alpha": 0.1},
        {"X": X[:8], "alpha": 0.3, "standardize": True},
        {"X": X, "alpha": 0.2, "center": False},
        {"X": X, "alpha": random_weights(12)},
        {"cov": X.cov(), "alpha": 0.05, "zeros": [("v0", "v1"), (2, 5)]},
        {"X": X, "alpha": 0.1, "own option": True},
    ],
    ids=["tall", "wide", "uncentred", "weighted", "zeros", "diagonal-or-ridge"],
)
@pytest.mark.parametrize(("package", "model"), PACKAGE_MODELS.items())
def test_r_solves_the_same_problem(need_r, fit_with, package, model, problem):
    need_r(package)
    problem = dict(problem)
    if problem.pop("own option", False):
        problem |= {"ridge": 0.4} if model == "concord" else {"penalize_diagonal": True}
    theirs = getattr(rbridge, model)(**problem, package=package, tol=1e-5)
    assert theirs.converged
    assert theirs.solver == f"R {package}"
    assert theirs.names.equals(X.columns)
    assert_allclose(dense(theirs), dense(fit_with(**problem, tol=1e-9)), atol=1e-5)


@pytest.mark.parametrize("diagonal", [False, True])
def test_huge(need_r, diagonal):
    need_r("huge")
    problem = {"X": X, "alpha": 0.2, "penalize_diagonal": diagonal}
    theirs = rbridge.glasso(**problem, package="huge", tol=1e-2)
    assert_honest(theirs, sample_covariance(X), 0.2, diagonal)
    assert_allclose(dense(theirs), dense(covsel.glasso(**problem)), atol=2e-3)


def test_gconcord_still_gives_its_recordings(need_r):
    need_r("gconcord")
    for name, problem in gconcord_cases().items():
        if problem["X"].shape[1] < 100:
            fit = rbridge.concord(**problem, r_tol=1e-9)
            assert_allclose(dense(fit), recorded_estimate(name, fit.names), atol=1e-7)


def test_gconcords_silent_cap_is_reported(need_r):
    need_r("gconcord")
    with pytest.warns(covsel.ConvergenceWarning, match="cap of 3 iterations"):
        assert not rbridge.concord(X, 0.05, max_iter=3).converged


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"eigenvalue_bounds": (0.1, 2)}, "No R package"),
        ({"package": "huge", "zeros": [(0, 1)]}, "huge takes one alpha"),
        ({"package": "huge", "r_tol": 1e-8}, "fixed tolerance"),
        ({"package": "system('ls')"}, "package must be one of"),
        ({"init": np.eye(12)}, "init does not apply"),
        ({"X": X[:5], "alpha": 0}, "singular"),
    ],
)
def test_what_r_cannot_express(arguments, message):
    with pytest.raises(ValueError, match=message):
        rbridge.glasso(**({"X": X, "alpha": 0.1} | arguments))


def test_compare_finds_the_wrong_side(need_r):
    need_r("glasso")
    right, wrong = covsel.glasso(X, 0.3, tol=1e-9), dense(covsel.glasso(X, 0.1))
    wrong[0, 1:] = wrong[1:, 0] = 0
    table = rbridge.compare(X, [0.1, 0.3], "glasso", estimates=[wrong, right])
    assert list(table.agree) == [False, True]
    assert list(table.further_from_optimum) == ["covsel", ""]
    assert table.edges_only_r[0] > 0 == table.edges_only_covsel[0]
    assert table.kkt_covsel[0] > 0.01 > table.kkt_r[0]
    with pytest.warns(covsel.ConvergenceWarning, match="R's glasso stopped short"):
        assert list(rbridge.compare(X, [0.05], "glasso", r_tol=0.1).further_from_optimum) == ["R"]


@pytest.mark.slow
def test_crosscheck_on_a_file(need_r, cancer, tmp_path, capsys):
    need_r("glasso", "survival")
    cancer.expression.iloc[:, :1000].to_csv(data := str(tmp_path / "data.csv"))
    cancer.survival.to_csv(survival := str(tmp_path / "survival.csv"))
    assert main(["crosscheck", data, "--survival", survival, "--model", "glasso"]) == 0
    assert "2 agree, 0 differ, 0 not checked" in capsys.readouterr().out


@pytest.mark.slow
def test_agreement_on_the_bundled_workflow(need_r, genes):
    need_r("glasso")
    table = rbridge.compare(genes, [0.8, 0.7, 0.6, 0.5, 0.45], "glasso", standardize=True)
    assert table.agree.all()
    assert table.max_difference.max() <= 1e-5


@pytest.mark.slow
def test_a_hang_in_compiled_code_is_stopped(need_r, ctrl_c_in):
    need_r("glasso")
    slow = {"X": low_rank(20, 400, 2, 0.05), "alpha": 1e-4}
    with pytest.raises(TimeoutError, match="after 1 s"):
        rbridge.glasso(**slow, timeout=1)
    assert rbridge.glasso(X, 0.1).converged
    ctrl_c_in("wait_for")
    with pytest.raises(KeyboardInterrupt):
        rbridge.glasso(**slow)
    assert rbridge.glasso(X, 0.1).converged


def test_an_r_error_keeps_its_message(need_r):
    need_r("glasso")
    with pytest.raises(rbridge.RError, match="NA/NaN/Inf in foreign function call"):
        _session.call("solve_with", "glasso", np.full((2, 2), np.nan), np.ones((2, 2)), 1e-4, 10)


def in_own_r(program, *arguments):
    """Embedding R changes a process for good, so these tests get one of their own."""
    command = [sys.executable, "-c", program, *map(str, arguments)]
    result = subprocess.run(
        command, capture_output=True, text=True, env=os.environ | {"LC_ALL": "C.UTF-8"}
    )
    assert result.returncode == 0, result.stderr
    return result.stdout


@pytest.mark.slow
def test_names_survive_both_ways(need_r, tmp_path):
    need_r("glasso", "qgraph")  # qgraph brings igraph
    file = tmp_path / 'it\'s a "path".rds'
    path = covsel.glasso_path(X.iloc[:, :6].set_axis(AWKWARD, axis=1), [9, 0.05])
    rbridge.save_rds(path, file)
    program = f"""
import sys, numpy as np, pytest, covsel
from rpy2 import robjects as ro
from covsel import rbridge
converter = ro.conversion.get_conversion()
saved = ro.r.readRDS(sys.argv[1])[1]
table = rbridge.from_r(saved.rx2("precision"))
assert list(table.index) == list(table.columns) == {AWKWARD!r}
assert np.array_equal(table, {dense(path[1]).tolist()})
graph = ro.r("function(f) igraph::graph_from_data_frame(f$edges, FALSE, f$nodes)")
assert ro.r("igraph::ecount")(graph(saved))[0] == {path[1].n_edges}

table = rbridge.from_r(ro.r("mtcars"))
assert list(rbridge.to_r(covsel.network(table, factors=0)).rx2("factors").dim) == [32, 0]
net = covsel.network(table, factors=1)
ro.globalenv["net"] = rbridge.to_r(net)
assert list(ro.r("net$nodes$module")) == list(net.nodes().module)
assert list(ro.r("net$edges$q_value")) == list(net.edges().q_value)
ends = "as.matrix(net$partial_correlation)[as.matrix(net$edges[1:2])]"
assert list(ro.r(ends)) == list(net.edges().partial_correlation)
assert ro.r("net$eigengenes['Valiant', '1']")[0] == net.eigengenes[1]["Valiant"]
assert ro.r("net$factors['Valiant', 'factor_1']")[0] == net.factors.factor_1["Valiant"]
assert ro.r("net$loadings['wt', 'factor_1']")[0] == net.loadings.factor_1["wt"]
del ro.globalenv["net"]

cars = ro.r("mtcars")
assert rbridge.from_r(cars).loc["Valiant", "wt"] == 3.46
fit = rbridge.glasso(cars, 0.3, standardize=True)
assert fit.names[0] == "mpg"
assert np.allclose(rbridge.from_r(rbridge.to_r(fit).rx2("precision")), fit.to_frame())
assert rbridge.glasso(cov=ro.r.cor(cars), alpha=0.3).objective == pytest.approx(fit.objective)
assert np.isnan(rbridge.from_r(ro.r("data.frame(a = c(1L, NA))")).a[1])
with pytest.raises(TypeError, match="'Species'"):
    rbridge.glasso(ro.r("iris"), 0.3)
assert ro.conversion.get_conversion() is converter
print(*ro.r.ls(ro.globalenv), "done")
"""
    assert in_own_r(program, file).split() == ["done"]


def test_what_to_install(monkeypatch, capsys):
    assert "apt install r-base" in _embedded.explain_failure(None, "3.6.9", "")
    assert "'rpy2>=3.5.17,<3.6'" in _embedded.explain_failure((4, 2), "3.6.9", "R_getVar")
    assert "'rpy2>=3.6'" in _embedded.explain_failure((4, 5), "3.5.17", "")
    monkeypatch.setitem(sys.modules, "rpy2", None)
    with pytest.raises(ImportError, match=r"covsel\[r\]"):
        rbridge.glasso(X, 0.1)
    assert main(["crosscheck"]) == 1
    output = capsys.readouterr().out
    assert output.count("not checked") == 3
    assert "agree" not in output


@pytest.mark.parametrize(("agree", "status"), [(True, 0), (False, 4)])
def test_crosscheck_with_a_package_absent(need_r, monkeypatch, capsys, agree, status):
    need_r("glasso")
    real = _session.call

    def only_glasso(function, *arguments, **options):
        answer = real(function, *arguments, **options)
        if function == "versions" and arguments != ("glasso",):
            return dict.fromkeys(answer, ("",))
        if function == "solve_with" and not agree:
            answer["estimate"][0] *= 1.001
        return answer

    monkeypatch.setattr(_session, "call", only_glasso)
    assert main(["crosscheck", "--alphas", "0.8"]) == status
    assert (
        "gconcord: not checked. The R package gconcord is not installed" in capsys.readouterr().out
    )


@pytest.mark.parametrize("penalty", ["fused", "group"])
def test_a_joint_fit_agrees_with_jgl(need_r, penalty):
    need_r("JGL")
    table, labels = grouped((10, 30), 12)
    (row,) = rbridge.compare_joint(table, labels, 0.2, 0.1, penalty=penalty).to_dict("records")
    assert row["agree"]
    assert row["objective_r"] == pytest.approx(row["objective_covsel"])
    loose = rbridge.compare_joint(table, labels, 0.2, 0.1, penalty=penalty, r_tol=1e-2)
    assert (loose.agree[0], loose.further_from_optimum[0]) == (False, "R")


def test_r_is_not_restarted_for_having_grown(need_r):
    need_r("base")
    executor = _session.call.__self__._executor
    first = executor.submit(os.getpid).result()
    executor.submit(exec, "import builtins; builtins.ballast = b'x' * 400_000_000").result()
    time.sleep(1.2)  # loky looks once a second
    pids = [executor.submit(os.getpid).result(timeout=30) for _ in range(2)]
    executor.submit(exec, "import builtins; del builtins.ballast").result()
    assert pids == [first] * 2
