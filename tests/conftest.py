import os
import signal
import sys

import pytest

import covsel

os.environ.setdefault("MPLBACKEND", "agg")


@pytest.fixture(params=["concord", "glasso"])
def model(request):
    return request.param


@pytest.fixture
def fit_with(model):
    return getattr(covsel, model)


@pytest.fixture
def path_with(model):
    return getattr(covsel, f"{model}_path")


@pytest.fixture(scope="session")
def cancer():
    return covsel.datasets.load_breast_cancer()


@pytest.fixture(scope="session")
def cox(cancer):
    return covsel.cox_screen(cancer.expression, cancer.survival.time, cancer.survival.event)


@pytest.fixture(scope="session")
def genes(cancer, cox):
    return cancer.expression.loc[:, cox.p_value < 0.03]


@pytest.fixture
def ctrl_c_after():
    """Raise KeyboardInterrupt from a real signal, as Ctrl-C does."""
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    yield lambda seconds: signal.setitimer(signal.ITIMER_REAL, seconds)
    signal.setitimer(signal.ITIMER_REAL, 0)
    signal.signal(signal.SIGALRM, previous)


@pytest.fixture(scope="session")
def need_r():
    """Skips unless R has the packages. Those listed in COVSEL_REQUIRED_R_PACKAGES fail instead."""
    try:
        installed, problem = covsel.rbridge._session.call("versions", ("base",)), None
    except ImportError as error:
        installed, problem = None, str(error)

    def need(*packages):
        for name in packages:
            if not installed or not covsel.rbridge._session.call("versions", name)[name][0]:
                required = name in os.environ.get("COVSEL_REQUIRED_R_PACKAGES", "").split()
                (pytest.fail if required else pytest.skip)(problem or f"R has no package {name}")

    return need


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture
def write(tmp_path):
    def write(content, name="table.txt"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write


@pytest.fixture
def any_strings():
    """anndata writes the text of pandas 3 only if it is told to."""
    import anndata

    if not hasattr(getattr(anndata, "settings", None), "allow_write_nullable_strings"):
        yield
        return
    with anndata.settings.override(allow_write_nullable_strings=True):
        yield
