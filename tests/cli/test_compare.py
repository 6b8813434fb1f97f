import json

import numpy as np
import pandas as pd
import pytest

import covsel
from covsel._cli import main
from helpers import chain, with_factors

X = chain(240, 6).rename(columns={"g0": "<b>g0</b>"})
X.iloc[120:, 0] *= -1
SHEET = pd.DataFrame(
    {"kind": np.repeat(["<i>a</i>", "b"], 120), "code": np.repeat([1, 2], 120)}, X.index
)


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    X.to_csv("data.csv")
    X.assign(kind=SHEET.kind).to_csv("with_kind.csv")
    X.assign(code=SHEET.code.mask(np.arange(240) < 5).mask(np.arange(240) > 236, 3)).to_csv(
        "with_code.csv"
    )
    SHEET.iloc[::-1].to_csv("sheet.csv")
    SHEET[["kind"]].to_csv("kinds.csv")
    return lambda line: main(["compare", *line.split(), "--permutations", "49", "--out", "out"])


@pytest.mark.parametrize(
    "line",
    [
        "with_kind.csv --groups kind",
        "data.csv --groups kinds.csv",
        "data.csv --groups sheet.csv --group-column kind",
    ],
)
def test_it_gives_what_python_does(run, tmp_path, capsys, line):
    assert run(line) == 0
    expected = covsel.compare_groups(X, SHEET.kind, n_permutations=49)
    pd.testing.assert_frame_equal(pd.read_csv("out/differences.csv"), expected.differences())
    assert covsel.load("out/comparison.covsel").p_value == expected.p_value == 0.02
    assert json.loads((tmp_path / "out/summary.json").read_text(encoding="utf-8"))["groups"]["b"][
        "converged"
    ]
    assert (pd.read_csv("out/group_edges.csv").group == "b").sum() == expected.networks["b"].n_edges
    assert "p = 0.02 for the whole network" in capsys.readouterr().out
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "The networks differ" in page
    assert "&lt;b&gt;g0" in page
    assert "<b>" not in page
    assert "<i>" not in page
    assert page.count("<svg") == 2


def test_only_leaves_out_the_other_samples(run, capsys):
    assert run("with_code.csv --groups code --only 1 2") == 0
    assert "Left out 8 samples" in capsys.readouterr().err
    networks = covsel.load("out/comparison.covsel").networks
    assert [net.fit.n_samples for net in networks.values()] == [115, 117]
    assert list(pd.read_csv("out/differences.csv"))[2] == "partial_correlation_1"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("with_code.csv --groups code", "list the groups to keep in --only"),
        ("with_code.csv --groups code --only 1 9", "No sample has the label '9'"),
        ("with_code.csv --groups code --only 1 3", "too small"),
        ("data.csv --groups sheet.csv", "Name it in --group-column"),
        ("data.csv --groups sheet.csv --group-column type", "has no column 'type'"),
        ("data.csv --groups kind", "'kind'"),
        ("data.csv --groups absent.csv --group-column kind", "'absent.csv', which does not exist"),
    ],
)
def test_errors_name_the_remedy(run, capsys, line, message):
    assert run(line) == 1
    assert message in capsys.readouterr().err


def test_the_groups_factors_are_written_and_shown(run, tmp_path):
    with_factors(chain(240, 60))[0].to_csv("mixed.csv")
    assert run("mixed.csv --groups kinds.csv") == 0
    assert pd.read_csv("out/factors.csv").shape == (240, 3)
    assert "<h2>Hidden factors" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert run("mixed.csv --groups kinds.csv --factors 0") == 0
    assert list(pd.read_csv("out/loadings.csv")) == ["name"]
