import contextlib
import doctest
import inspect
import re

import pytest

import covsel
import tutorial
from tutorial import DOCS

IN_R = [step for step in tutorial.STEPS if "rbridge" in step[0]]


def follow(steps, names):
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    for code, shown in steps:
        printed = tutorial.run(code, names)
        assert doctest.OutputChecker().check_output(shown, printed, flags), f"{code}\n{printed}"


@pytest.fixture(scope="module")
def followed(tmp_path_factory):
    folder, names = tmp_path_factory.mktemp("tutorial"), {}
    with contextlib.chdir(folder):
        follow([step for step in tutorial.STEPS if step not in IN_R], names)
    return folder, names


@pytest.mark.slow
def test_the_tutorial_prints_and_draws_what_it_shows(followed):
    assert len(tutorial.STEPS) == tutorial.PAGE.count("```python")
    assert {file.name for file in followed[0].glob("*.png")} == set(tutorial.PICTURES)


@pytest.mark.slow
def test_the_tutorial_agrees_with_r(need_r, followed):
    need_r("glasso")
    assert IN_R
    follow(IN_R, followed[1])


def test_the_reference_lists_every_public_name():
    page = (DOCS / "api.md").read_text(encoding="utf-8")
    listed = set(re.findall(r"\.\. auto\w+:: covsel\.(\w+)", page))
    assert listed == {*covsel.__all__, "rbridge"} - {"ConvergenceWarning"}


@pytest.mark.parametrize("module", ["datasets", "metrics", "plot", "rbridge"])
def test_the_reference_has_a_docstring_for_every_name_in_a_module(module):
    module = getattr(covsel, module)
    assert module.__all__
    assert [name for name in module.__all__ if not inspect.getdoc(getattr(module, name))] == []
