import errno
import json
import re
import subprocess
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import covsel
from covsel._cli import main
from covsel._report import markup
from covsel._report import page as report
from helpers import chain, correlated, dense, with_factors
from problems.tables import low_rank

X = correlated(200).rename(columns={"v0": "<script>x</script>", "v1": "=cmd()"})
FILES = {"edges.csv", "hubs.csv", "network.graphml", "summary.json", "report.html"}
OF_A_NETWORK = {
    "fit.covsel",
    "network.covsel",
    "nodes.csv",
    "modules.csv",
    "eigengenes.csv",
    "factors.csv",
    "loadings.csv",
    "left_out.csv",
}


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    X.assign(flat=7.1).to_csv("data.csv")
    return lambda line: main([*line.split(), "--out", "out"])


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def test_demo(run, tmp_path, capsys):
    assert run("demo") == 0
    output, fit = capsys.readouterr(), covsel.load("out/fit.covsel")
    net = covsel.load("out/network.covsel")
    assert f"Took out {net.factors.shape[1]} hidden factors" in output.err
    assert net.nodes().index[0] in output.out
    assert (len(net.modules()) > 50, net.n_edges > 1000) == (True, True)
    assert set(contents(tmp_path / "out")) == FILES | OF_A_NETWORK | {"selection.covsel"}
    assert covsel.load("out/selection.covsel").fit.n_edges == fit.n_edges
    assert list(pd.read_csv("out/edges.csv")) == [
        *fit.edges(),
        "q_value",
        "ci_low",
        "ci_high",
        "probability",
    ]
    assert (
        pd.read_csv("out/hubs.csv").degree.sum()
        == 2 * len(pd.read_csv("out/edges.csv"))
        == 2 * fit.n_edges
        > 0
    )
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert page.count("<svg") == 1
    assert "src=" not in page


def test_the_factors_are_written(run, tmp_path, capsys):
    table = with_factors(chain(200, 60))[0].rename(columns={"g1": "=cmd()"})
    table.to_csv("mixed.csv")
    assert run("network mixed.csv") == 0
    assert "pass --factors 0" in capsys.readouterr().err
    expected, loadings = covsel.network(table), pd.read_csv("out/loadings.csv", index_col="name")
    np.testing.assert_allclose(pd.read_csv("out/factors.csv", index_col="sample"), expected.factors)
    np.testing.assert_allclose(loadings, expected.loadings)
    assert (list(loadings), loadings.index[1]) == (["factor_1", "factor_2"], "'=cmd()")
    assert run("network mixed.csv --factors 0") == 0
    assert (
        json.loads((tmp_path / "out/summary.json").read_text(encoding="utf-8"))["network"][
            "n_factors"
        ]
        == 0
    )
    assert list(pd.read_csv("out/factors.csv")) == ["sample"]


def test_the_papers_workflow_is_one_command(run, cancer, capsys):
    cancer.expression.to_parquet("genes.parquet")
    cancer.survival.to_csv("survival.csv")
    assert run("fit genes.parquet --survival survival.csv --alpha 0.3") == 0
    assert "606 of 8,659" in capsys.readouterr().err
    assert pd.read_csv("out/hubs.csv").degree.is_monotonic_decreasing


def test_network(run, tmp_path, capsys):
    assert run("network data.csv --fdr 0.05 --top 10 --remove-pcs 1") == 0
    assert "1 variable with a constant value: 'flat'" in capsys.readouterr().err
    assert set(contents(tmp_path / "out")) == FILES | OF_A_NETWORK
    expected = covsel.network(X, 0.05, top=10, remove_pcs=1)
    pd.testing.assert_frame_equal(covsel.load("out/network.covsel").edges(), expected.edges())
    assert (
        json.loads((tmp_path / "out/summary.json").read_text(encoding="utf-8"))["settings"]["top"]
        == 10
    )


@pytest.mark.parametrize(
    "flags",
    [
        "counts.tsv --covariates sheet.csv --adjust-for batch age --categorical batch",
        "counts.tsv --covariates text.csv",
        "wide.csv --adjust-for batch age --categorical batch",
    ],
)
def test_covariates_from_a_sheet(run, capsys, flags):
    data = chain(90)
    sheet = pd.DataFrame({"batch": np.arange(90) % 3, "age": np.sqrt(np.arange(90))}, data.index)
    named = sheet.assign(batch=sheet.batch.map("run {}".format))
    data.T.assign(Length=range(800, 812)).to_csv("counts.tsv", sep="\t", index_label="gene")
    sheet.assign(unused="x").iloc[::-1].to_csv("sheet.csv", index_label="run accession")
    named.iloc[::-1].to_csv("text.csv")
    data.join(sheet).assign(site="north").to_csv("wide.csv")
    assert run(f"network {flags}") == 0
    assert re.search("Set aside '(Length|site)'", capsys.readouterr().err)
    expected = covsel.network(data, covariates=named).edges()
    pd.testing.assert_frame_equal(covsel.load("out/network.covsel").edges(), expected)


@pytest.mark.parametrize("command", ["fit", "network"])
@pytest.mark.parametrize("half", [False, True])
def test_a_correlation_matrix(run, capsys, command, half):
    matrix = chain().corr()
    matrix.mask(half & ~np.tri(12, dtype=bool)).to_csv("r.csv")
    assert run(f"{command} r.csv") == 1
    assert "--n-samples" in capsys.readouterr().err
    assert run(f"{command} r.csv --n-samples 300") == 0
    fit = covsel.load("out/fit.covsel")
    assert np.allclose(dense(fit), dense(covsel.concord(cov=matrix, alpha=fit.alpha)), atol=1e-5)
    assert fit.n_samples == 300


@pytest.mark.parametrize(
    "line",
    [
        "fit data.csv --alpha 0.01 --max-iter 0",
        "fit data.csv --select cv --max-iter 0",
        "fit data.csv --gamma 1000",
        "fit data.csv --edges -1",
        "fit data.csv --threads 0",
        "fit data.csv --select cv --gamma 1",
        "path data.csv --alphas 0.5 --max-edges 3",
        "network data.csv --remove-pcs 50",
        "network data.csv --transform log",
    ],
)
def test_messages_name_flags(run, capsys, line):
    run(line)
    said = [
        text
        for text in capsys.readouterr().err.splitlines()
        if re.match("warning|covsel: error", text)
    ]
    assert said
    assert all(
        re.search(r" --[a-z]", text)
        and not re.search(r"[a-z]_[a-z]|\w=", text.replace("working_set", ""))
        for text in said
    )


def test_an_earlier_runs_files_are_named_and_kept(run, tmp_path, capsys):
    run("fit data.csv")
    assert "earlier run" not in capsys.readouterr().err
    run("fit data.csv --alpha 0.2")
    assert "'selection.covsel' in out are from an earlier run" in capsys.readouterr().err
    assert (tmp_path / "out/selection.covsel").exists()


def test_fit_at_one_alpha(run, tmp_path, capsys, model, fit_with):
    assert run(f"fit data.csv --model {model} --alpha 0.1") == 0
    said = capsys.readouterr().err
    assert "200 samples x 13 variables, with variables in columns" in said
    assert "Dropped 1 constant column: 'flat'" in said
    fit = fit_with(X, 0.1, standardize=True)
    assert np.allclose(dense(covsel.load("out/fit.covsel")), dense(fit))
    assert nx.read_graphml("out/network.graphml").number_of_edges() == fit.n_edges
    summary = json.loads((tmp_path / "out/summary.json").read_text(encoding="utf-8"))
    assert summary["certificate"]["converged"]
    assert summary["settings"]["standardize"]
    assert summary["versions"]["covsel"] == covsel.__version__
    assert "<script>" not in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "'=cmd()" in set(pd.read_csv("out/hubs.csv").name)


def test_path_and_an_unconverged_status(run, tmp_path, capsys):
    assert run("path data.csv --alphas 0.01 50 --no-standardize --max-iter 0") == 3
    assert "warning: 1 of 2 fits did not converge" in capsys.readouterr().err
    assert set(contents(tmp_path / "out")) == FILES | {"path.covsel", "path.csv"}
    assert list(pd.read_csv("out/path.csv").converged) == [True, False]
    assert "Not converged" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def test_survival_is_matched_by_name(run, cancer, cox):
    cancer.expression.iloc[:, :300].T.to_csv("genes.tsv.gz", sep="\t")
    cancer.survival.sample(frac=1, random_state=0).to_csv("survival.csv")
    assert run("fit genes.tsv.gz --transpose --survival survival.csv --select stars") == 0
    assert list(covsel.load("out/fit.covsel").names) == list(
        cox[:300].query("p_value < 0.03").index
    )


def test_missing_values(run, capsys):
    X.mask(np.eye(200, 12, dtype=bool)).to_csv("gaps.csv", index=False)
    assert run("fit gaps.csv --alpha 0.2") == 1
    assert "--missing drop" in capsys.readouterr().err
    assert run("fit gaps.csv --edges 10 --missing drop") == 0
    assert covsel.load("out/fit.covsel").n_samples == 188


def test_the_report_does_without_matplotlib(run, tmp_path, monkeypatch):
    monkeypatch.setattr(markup, "find_spec", lambda name: None)
    assert run("fit data.csv --edges 8") == 0
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "<svg" in page
    assert "<img" not in page


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit absent.csv", "No such file"),
        ("fit data.csv --alpha -1", "non-negative"),
        ("fit data.csv --solver quic", "solver must be one of"),
        ("fit data.csv --survival data.csv", "none is the event"),
    ],
)
def test_errors_take_one_line(run, tmp_path, capsys, line, message):
    assert run(line) == 1
    last = capsys.readouterr().err.splitlines()[-1]
    assert last.startswith("covsel: error:")
    assert message in last
    assert not (tmp_path / "out").exists()


def test_a_full_disk_leaves_earlier_output(run, tmp_path, monkeypatch):
    def fill_up(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    run("fit data.csv --alpha 0.5")
    earlier = contents(tmp_path / "out")
    monkeypatch.setattr(report, "render", fill_up)
    assert run("fit data.csv --alpha 0.1") == 1
    assert contents(tmp_path / "out") == earlier


def test_ctrl_c_keeps_the_finished_fits_on_disk(run, ctrl_c_in):
    np.save("slow.npy", low_rank(40, 1500, 3, 0.05))
    ctrl_c_in("solve", when=lambda own: own.get("alpha") == 1e-4)
    assert run("path slow.npy --alphas 2 1.5 1e-4") == 130
    assert list(covsel.load("out/interrupted.covsel").alphas) == [2, 1.5]


UNWRITABLE = ["Q:\\results", "what?"] if sys.platform == "win32" else ["/proc/results", "x" * 300]


@pytest.mark.parametrize("out", ["data.csv/results", *UNWRITABLE], ids=lambda out: out[:20])
def test_the_folder_is_tried_before_the_work(run, capsys, out):
    assert main(["network", "absent.csv", "--out", out]) == 1
    assert "Cannot write to the folder" in capsys.readouterr().err


def test_the_folder_may_be_in_the_home(run, tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    assert main(["fit", "data.csv", "--alpha", "0.3", "--out", "~/results"]) == 0
    assert (tmp_path / "home/results/report.html").exists()


def test_redirected_output_keeps_any_name(tmp_path):
    X.add_prefix("IL-1\u03b2 ").to_csv(tmp_path / "data.csv")
    line = [sys.executable, "-m", "covsel", "fit", "data.csv", "--alpha", "0.1", "--out", "out"]
    done = subprocess.run(line, cwd=tmp_path, input=b"", capture_output=True, check=True)
    assert "IL-1\u03b2" in done.stdout.decode("utf-8")
