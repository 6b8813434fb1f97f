import pandas as pd

from covsel._cli import main


def test_demo(tmp_path, capsys):
    assert main(["demo", "--out", str(tmp_path)]) == 0
    assert "606" in capsys.readouterr().out
    hubs = pd.read_csv(tmp_path / "hubs.csv")
    assert hubs.degree.sum() == 2 * len(pd.read_csv(tmp_path / "edges.csv")) > 0
