"""What R may ask for, and what it hears back."""

import inspect
import traceback
import warnings
from collections.abc import Callable
from contextlib import ExitStack, chdir
from typing import Any, get_args

import pandas as pd

import covsel
from covsel._files.r_format import RObject
from covsel._files.r_writer import r_strings
from covsel._model import MODELS
from covsel._report.r_lists import matrix, presented
from covsel._serve.arguments import arguments_in
from covsel._serve.pictures import picture
from covsel._solve.cluster import connect
from covsel._support.messages import EXPECTED_ERRORS
from covsel._support.r_words import in_r_words


def _cox_screen(X: Any, time: Any, event: Any) -> pd.DataFrame:
    """Call `cox_screen`, whose time and event R sends as tables of one column."""
    table = covsel.cox_screen(X, *(_series(x) for x in (time, event)))
    return table.rename_axis("name")


def _series(column: pd.DataFrame) -> Any:
    """Return the column as a Series, or as an array if it has no names and so goes by position."""
    values = column.iloc[:, 0]
    return values.to_numpy() if isinstance(column.index, pd.RangeIndex) else values


def _load_breast_cancer() -> dict[str, Any]:
    data = covsel.datasets.load_breast_cancer()
    return {"expression": matrix(data.expression), "survival": data.survival.reset_index()}


def _method(name: str) -> Callable[..., Any]:
    return lambda x, **arguments: getattr(x, name)(**arguments)


_FUNCTIONS = (
    *("network", "edge_tests", "compare_groups", "joint_glasso"),
    *("concord", "glasso", "concord_path", "glasso_path"),
)
_METHODS = ("traits", "enrichment", "centralities", "report")


def _keywords() -> dict[str, dict[str, Any]]:
    """Return each call's parameters and defaults, for the R package's tests."""

    def of(call: Any) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for name, x in inspect.signature(call).parameters.items():
            if x.kind is x.VAR_KEYWORD:  # a path takes those of its model
                model = MODELS[call.__name__.removesuffix("_path")]
                options = get_args(x.annotation)[0].__annotations__
                found |= {k: v for k, v in of(getattr(covsel, model.name)).items() if k in options}
            elif name != "self":
                found[name] = None if x.default is x.empty else x.default
        return found

    functions = {name: of(getattr(covsel, name)) for name in (*_FUNCTIONS, "cox_screen")}
    return functions | {name: of(getattr(covsel.Network, name)) for name in _METHODS}


_CALLS: dict[str, Callable[..., Any]] = {
    **{name: getattr(covsel, name) for name in _FUNCTIONS},
    **{name: _method(name) for name in _METHODS},
    "cox_screen": _cox_screen,
    "load_breast_cancer": _load_breast_cancer,
    "picture": picture,
    "keywords": _keywords,
}


def answer(call: str, given: RObject, folder: str) -> dict[str, Any]:
    """Make the call, and return its `value` or else its `error`, with any `warnings`.

    Paths start from R's working directory, which is `folder`.
    """
    reply: dict[str, Any] = {}
    with warnings.catch_warnings(record=True) as caught, ExitStack() as stack:
        warnings.simplefilter("always", UserWarning)
        try:
            stack.enter_context(chdir(folder))
            arguments = arguments_in(given)
            if "client" in arguments:
                arguments["client"] = stack.enter_context(connect(arguments["client"]))
            reply["value"] = presented(_CALLS[call](**arguments))
        except EXPECTED_ERRORS as error:
            reply["error"] = in_r_words(str(error) or type(error).__name__)
        except Exception:
            reply["error"] = f"covsel failed in a way that it should not.\n{traceback.format_exc()}"
    ours = [x for x in caught if issubclass(x.category, UserWarning)]
    reply["warnings"] = r_strings(in_r_words(str(x.message)) for x in ours)
    reply["kinds"] = r_strings(x.category.__name__ for x in ours)
    return reply
