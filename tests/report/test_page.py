"""What a report says, without a browser."""

import re
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest

import covsel
from helpers import chain, correlated, with_factors


def words(result, folder):
    result.report(folder / "report.html")
    page = (folder / "report.html").read_text(encoding="utf-8")
    return re.sub(r"<(script|style).*?</\1>", "", page, flags=re.DOTALL)


@pytest.mark.parametrize(
    ("part", "origin", "n_plots"),
    [("fit", "given", 0), ("path", "the smallest on the path", 1), (None, "chosen by EBIC", 1)],
)
def test_any_result_writes_its_report(tmp_path, part, origin, n_plots):
    chosen = covsel.select(correlated(200), n_alphas=5)
    page = words(getattr(chosen, part) if part else chosen, tmp_path)
    assert "Certified optimal" in page
    assert f"The penalty was {origin}, which does not limit" in page
    assert (page.count("<svg"), page.count("<img")) == (1, n_plots)


def test_it_opens_with_the_finding_and_ends_with_the_solver(tmp_path):
    net = covsel.network(chain(400, 12).assign(flat=1.0), fdr=0.01)
    page = words(net, tmp_path)
    parts = [
        "Found 11 edges among 12 variables, from 400 samples. At most about 1% of these edges",
        "Left out 1 variable with a constant value",
        "<svg",
        "<h2>Modules",
        "<h2>Hubs",
        "KKT residual",
    ]
    places = [page.index(part) for part in parts]
    assert places == sorted(places)


def test_it_names_each_factor_by_its_leading_variables(tmp_path):
    net = covsel.network(with_factors(chain(200, 60))[0])
    page = words(net, tmp_path)
    assert "from 200 samples, beside 2 hidden factors" in page
    for shown in (page.partition("<h2>Hidden factors")[2], net._repr_html_()):
        for _, loadings in net.loadings.items():
            assert f"{loadings.idxmax()}</span>&#160;<small>{loadings.max():.2f}" in shown
    ElementTree.fromstring(net._repr_html_())


def test_an_unconverged_fit_says_so_before_its_picture(tmp_path):
    with pytest.warns(covsel.ConvergenceWarning):
        fit = covsel.glasso(correlated(), 0.01, max_iter=1, tol=1e-12)
    page = words(fit, tmp_path)
    assert page.index("Not converged") < page.index("<svg")


def test_the_picture_needs_no_extra(tmp_path):
    script = """if True:
        import sys
        sys.modules.update(matplotlib=None, networkx=None)
        import covsel
        covsel.network(covsel.datasets.make_network("hub", 200, 300).data).report("report.html")
    """
    subprocess.run(
        [sys.executable, "-W", "error::UserWarning", "-c", script], cwd=tmp_path, check=True
    )
    assert (tmp_path / "report.html").read_text(encoding="utf-8").count("<circle") > 100


def test_a_notebook_shows_the_finding_the_notes_and_a_picture():
    names = ["<b>a</b>", "b & c", "\x00", *"defgh"]
    net = covsel.network(chain(400, 8).set_axis(names, axis=1), fdr=0.01)
    summary = ElementTree.fromstring(net._repr_html_())
    assert "Found 7 edges" in "".join(summary.itertext())
    assert [item.text for item in summary.iter("li")] == net.notes
    assert {text.text for text in summary.iter("text")} == {*names[:2], r"\x00", *names[3:]}
    assert sum(path.get("d").count("M") for path in summary.iter("path")) == 7 + 8  # with leaders


def test_a_network_with_no_edge_says_so(tmp_path):
    net = covsel.network(np.random.default_rng(0).standard_normal((50, 6)), fdr=0.001)
    assert "Found no edge among 6 variables" in words(net, tmp_path)
    assert "Found no edge among 6 variables" in net._repr_html_()
