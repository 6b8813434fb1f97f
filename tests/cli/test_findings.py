"""--traits, --sets and --resamples."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import covsel
from covsel._cli import main, network
from helpers import blocks

X, SIGNALS = blocks()
SHEET = pd.DataFrame({"=cmd()": SIGNALS[0], "sex": np.where(SIGNALS[1] > 0, "m", "f")})


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    X.to_csv("data.csv", index_label="sample")
    SHEET[::-1].to_csv("sheet.csv")
    SHEET.add_prefix("x", axis=0).to_csv("strangers.csv")
    (tmp_path / "sets.gmt").write_text("\t".join(["@first", "", *X.columns[:8]]) + "\n")
    (tmp_path / "mouse.gmt").write_text("first\tna\tTrp53\n")
    return lambda line: main(["network", "data.csv", *line.split(), "--out", "out"])


def test_one_command_goes_from_the_table_to_a_finding(run, capsys):
    assert run("--factors 0 --traits sheet.csv --sets sets.gmt --resamples 10") == 0
    net, said = covsel.network(X, factors=0, resamples=10), capsys.readouterr().out
    traits, sets, edges = (pd.read_csv(f"out/{x}.csv") for x in ("traits", "enrichment", "edges"))
    assert_allclose(traits.effect, net.traits(SHEET).effect)
    assert_allclose(edges.stability, net.edges().stability)
    assert (traits.trait[0], sets.set[0]) == ("'=cmd()", "'@first")
    assert any("=cmd()" in line and "@first (8 of 8)" in line for line in said.splitlines())


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("--traits strangers.csv", "No sample name is in both"),
        ("--traits sheet.csv --time-column days", "no column 'days'"),
        ("--sets mouse.gmt", "The sets have 'Trp53', and the table has 'm0_0'"),
        ("--sets sheet.csv", "The sets have 'sex'"),
    ],
)
def test_a_bad_file_is_refused_before_the_work(run, capsys, monkeypatch, line, complaint):
    monkeypatch.delattr(network, "network_of_table")
    assert run(line) == 1
    assert complaint in capsys.readouterr().err
