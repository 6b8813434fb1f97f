import _thread
import os
import signal
import sys
import threading
import traceback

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
def ctrl_c_in(monkeypatch):
    """Press Ctrl-C once the main thread is at work in the named function, however long that takes.

    A thread sends signals all along. Their handler lets the first few in that function pass, so
    that the work is under way, and then raises. `when` may add a condition on its local variables.
    As on Windows, the signals do not end a wait.
    """
    state, done = {"left": 0}, threading.Event()

    def handle(number, frame):
        for outer, _ in traceback.walk_stack(frame):
            if (
                state["left"]
                and outer.f_code.co_name == state["name"]
                and state["when"](outer.f_locals)
            ):
                state["left"] -= 1
                if state["left"] == 0:
                    raise KeyboardInterrupt
                return

    def press_again(lost):  # Python swallows an exception in a callback of the garbage collector
        if lost.exc_type is KeyboardInterrupt:
            state["left"] = 1
        else:
            usual_hook(lost)

    def send():
        while not done.wait(0.02):
            _thread.interrupt_main()

    usual_hook, usual_handler = sys.unraisablehook, signal.signal(signal.SIGINT, handle)
    monkeypatch.setattr(sys, "unraisablehook", press_again)
    (sender := threading.Thread(target=send)).start()
    yield lambda name, when=lambda _: True, after=3: state.update(name=name, when=when, left=after)
    done.set()
    sender.join()
    signal.signal(signal.SIGINT, usual_handler)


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
