"""The flags for subjects, series and filters."""

import json

import numpy as np
import pandas as pd
import pytest

import covsel
import surface
from covsel._cli import _parser, _spelled_out, main
from helpers import chain

X = chain(300, 8).cumsum()
SHEET = pd.DataFrame({"who": np.arange(300) // 100, "site": "a"}, X.index)
ADDED = {
    "--factors",
    "--keep",
    "--min-prevalence",
    "--resamples",
    "--sets",
    "--subjects",
    "--subject-column",
    "--time-series",
    "--traits",
}


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    X.to_csv("data.csv")
    X.join(SHEET.who).to_csv("with_who.csv")
    SHEET.iloc[::-1].to_csv("sheet.csv")
    return lambda line: main([*line.split(), "--out", "out"])


@pytest.mark.parametrize(
    "line", ["with_who.csv --subjects who", "data.csv --subjects sheet.csv --subject-column who"]
)
def test_they_give_what_python_does(run, tmp_path, line):
    assert run(f"network {line} --time-series --top 5 --keep g0 g7 --min-prevalence 0.5") == 0
    expected = covsel.network(X, subjects=SHEET.who, time_series=True, top=5, keep=["g0", "g7"])
    found = covsel.load(tmp_path / "out" / "network.covsel")
    pd.testing.assert_frame_equal(found.edges(), expected.edges())


def test_a_series_without_its_flag_is_told_the_flag(run, tmp_path):
    assert run("network data.csv") == 0
    assert "pass --time-series" in covsel.load(tmp_path / "out" / "network.covsel").notes[0]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--subjects sheet.csv", "Name it in --subject-column"),
        ("--subject-column who", "needs the sample sheet"),
        ("--subjects absent.csv --subject-column who", "does not exist"),
        ("--keep g9", "--keep takes names"),
    ],
)
def test_mistakes_name_the_flag(run, capsys, line, message):
    assert run(f"network data.csv {line}") == 1
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("command", ["network", "compare"])
def test_released_abbreviations_keep_their_meaning(command):
    facts = json.loads(surface.RECORD.read_text(encoding="utf-8"))[f"$ covsel {command}"]
    now = {fact.split()[0] for fact in facts if fact.startswith("--")}
    released = now - ADDED
    for flag in released:
        for short in (flag[:k] for k in range(3, len(flag))):
            if [other for other in released if other.startswith(short)] == [flag]:
                spelled = _spelled_out([command, short])[1]
                assert [other for other in now if other.startswith(spelled)] == [flag]
    words = _spelled_out(
        [command, "x", "--f=0.2", "--out", "o", *["--groups=g"] * (command == "compare")]
    )
    assert _parser().parse_args(words).fdr == 0.2
