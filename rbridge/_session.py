"""The separate process that R runs in.

R cannot interrupt compiled code, and R's glasso can hang in it. A process can always be stopped.
"""

import math
import os
import threading
from concurrent.futures import BrokenExecutor
from importlib import import_module
from typing import Any

from covsel._bridge import check_number, option, wait_for

from . import _embedded
from ._embedded import RError

__all__ = ["DEFAULT_TIMEOUT", "RError", "call", "installed_packages", "require_package"]

DEFAULT_TIMEOUT = 600.0
_START_TIMEOUT = 120.0
_ARCHIVED = "remotes::install_version('{}', '{}'), as it is only in CRAN's archive"
_HOW_TO_INSTALL = {
    "glasso": "install.packages('glasso')",
    "glassoFast": "install.packages('glassoFast')",
    "QUIC": _ARCHIVED.format("QUIC", "1.1.1"),
    "huge": "install.packages('huge')",
    "gconcord": _ARCHIVED.format("gconcord", "0.41"),
    "JGL": "install.packages('JGL')",
    "survival": "install.packages('survival')",
    "Matrix": "install.packages('Matrix')",
}


def _prepare_worker() -> None:
    os.dup2(2, 1)  # what R packages print stays out of the caller's stdout
    os.environ.setdefault("LANGUAGE", "en")
    os.environ["PWD"] = os.getcwd()  # after a chdir, rpy2 would warn that R has corrected it
    # loky takes a worker that has grown by 300 MB for a leak, and replaces it with a warning. R
    # grows that much by loading packages. Where warnings are errors, the next call would then hang.
    executors: Any = import_module("joblib.externals.loky.process_executor")
    executors._MAX_MEMORY_LEAK_SIZE = math.inf


class _Session:
    """One R process, started on demand and kept for the next call."""

    def __init__(self) -> None:
        self._forget()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._forget)

    def _forget(self) -> None:
        self._lock = threading.Lock()
        self._executor: Any = None

    def call(self, function: str, *arguments: Any, timeout: float = DEFAULT_TIMEOUT) -> Any:
        """Call a function of bridge.R. The time limit leaves out R's start."""
        check_number("timeout", timeout)
        _embedded.require_rpy2()
        with self._lock:
            if self._executor is None:
                from joblib.externals.loky import ProcessPoolExecutor

                self._executor = ProcessPoolExecutor(1, initializer=_prepare_worker)
                self._run(_START_TIMEOUT, "versions", "base")
            return self._run(timeout, function, *arguments)

    def _run(self, timeout: float, *call: Any) -> Any:
        """Make the call in the R process, and stop that process on anything but an error of R's
        own.
        """
        try:
            future = self._executor.submit(_embedded.call, *call)
            if not wait_for(future, timeout):
                raise TimeoutError(
                    f"R was stopped after {timeout:g} s. Raise {option('timeout')} to wait longer."
                )
            return future.result()
        except RError as error:
            raise RError(*error.args) from None
        except BaseException as error:  # R may be dead, stuck or still at work
            self._executor.shutdown(wait=True, kill_workers=True)
            self._executor = None
            if isinstance(error, BrokenExecutor):
                raise RError("The R process died. The next call starts another.") from error
            raise


call = _Session().call


def installed_packages() -> dict[str, str]:
    """Return the R packages that the bridge can use, and that are installed.

    Returns
    -------
    dict
        Each package's version, by its name.
    """
    found = call("versions", tuple(_HOW_TO_INSTALL))
    return {name: version for name, (version,) in found.items() if version}


def require_package(name: str) -> None:
    if not call("versions", name)[name][0]:
        raise ImportError(f"The R package {name} is not installed. In R: {_HOW_TO_INSTALL[name]}.")
