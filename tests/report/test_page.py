import pytest

import covsel
from helpers import correlated


@pytest.mark.parametrize(("part", "n_pictures"), [("fit", 3), ("path", 4), (None, 5)])
def test_any_result_writes_its_report(tmp_path, part, n_pictures):
    chosen = covsel.select(correlated(200), n_alphas=5)
    result = getattr(chosen, part) if part else chosen
    result.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "Certified optimal" in page
    assert page.count('src="data:image/png') == n_pictures
