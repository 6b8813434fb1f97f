"""What a program can rely on: the public calls and the commands' flags.

``python tests/surface.py`` adds what is new to recorded/surface.json. It never removes anything.
"""

import argparse
import dataclasses
import importlib
import inspect
import json
import typing
from pathlib import Path

from covsel._cli import _parser

RECORD = Path(__file__).parent / "recorded" / "surface.json"
MODULES = ["covsel", "covsel.datasets", "covsel.metrics", "covsel.plot", "covsel.rbridge"]


def _parameters(call):
    """One fact for each way to pass an argument, and one for what happens without it."""
    for position, parameter in enumerate(inspect.signature(call).parameters.values()):
        name, kind = parameter.name, parameter.kind
        if kind is parameter.VAR_KEYWORD:
            for keywords in typing.get_args(parameter.annotation):
                yield from (f"takes {keyword}=" for keyword in keywords.__annotations__)
        elif kind is not parameter.VAR_POSITIONAL and not name.startswith("_"):
            if kind is not parameter.KEYWORD_ONLY:
                yield f"takes {name} at {position}"
            if kind is not parameter.POSITIONAL_ONLY:
                yield f"takes {name}="
            if parameter.default is parameter.empty:
                yield f"requires {name}"
            else:
                yield f"{name} defaults to {parameter.default!r}"


def _is_ours(item):
    return getattr(item, "__module__", "").startswith("covsel")


def _calls():
    for module in map(importlib.import_module, MODULES):
        yield module.__name__, [f"has {name}" for name in module.__all__]
        for name in module.__all__:
            item, path = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isfunction(item):
                yield path, _parameters(item)
            elif inspect.isclass(item) and _is_ours(item):
                yield from _members(item, path)


def _members(cls, path):
    names = {name for base in cls.__mro__ if _is_ours(base) for name in vars(base)}
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    # scikit-learn writes the set_*_request methods itself.
    names = sorted(n for n in names if not n.startswith("_") and not n.endswith("_request"))
    constructor = _parameters(cls) if inspect.isfunction(cls.__init__) else []
    yield path, [*constructor, *(f"has {name}" for name in names)]
    for name in names:
        if inspect.isfunction(method := getattr(cls, name, None)):
            yield f"{path}.{name}", _parameters(method)


def _flags(parser):
    for action in parser._actions:
        for flag in action.option_strings or [action.dest]:
            yield f"{flag} takes {action.nargs}, and defaults to {action.default!r}"
            yield from (f"{flag} accepts {choice}" for choice in action.choices or ())
            if action.required:
                yield f"requires {flag}"


def _commands():
    parser = _parser()
    (commands,) = (a for a in parser._actions if isinstance(a, argparse._SubParsersAction))
    yield "$ covsel", _flags(parser)
    for name, command in commands.choices.items():
        yield f"$ covsel {name}", _flags(command)


def current():
    return {name: list(facts) for name, facts in (*_calls(), *_commands())}


def broken_promises(recorded, now):
    """Facts may be added, and a requirement dropped. Nothing else may change."""
    for name, facts in recorded.items():
        if name not in now:
            yield f"{name} is gone"
            continue
        for fact in sorted(set(facts) ^ set(now[name])):
            if fact.startswith("requires ") != (fact in facts):
                yield f"{name}: {'no longer' if fact in facts else 'now'} {fact}"


if __name__ == "__main__":
    recorded = json.loads(RECORD.read_text(encoding="utf-8")) if RECORD.exists() else {}
    if broken := list(broken_promises(recorded, current())):
        raise SystemExit("\n".join(broken))
    lines = (f" {json.dumps(name)}: {json.dumps(facts)}" for name, facts in current().items())
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
