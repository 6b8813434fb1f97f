"""The names under which pickles find things."""

import sys
from types import ModuleType
from typing import Any, TypeVar

Item = TypeVar("Item")

# Pickles made by version 0.1.0 name these modules, which are gone or no longer hold the name.
_FORMER_HOMES = {
    "_cox": ("cox_screen",),
    "_files.formats": ("read_table",),
    "_fit": ("Fit",),
    "_models": ("concord", "glasso"),
    "_path": ("Path",),
    "_path_driver": ("Interrupted", "concord_path", "glasso_path"),
    "_selection.result": ("Selection",),
    "_storage": ("load",),
}


def public(item: Item) -> Item:
    """Make pickles name this as ``covsel.NAME``, so that its module is free to move."""
    item.__module__ = "covsel"
    return item


def open_former_homes(namespace: dict[str, Any]) -> None:
    for suffix, names in _FORMER_HOMES.items():
        home = ModuleType(f"covsel.{suffix}")
        vars(home).update({name: namespace[name] for name in names})
        sys.modules[home.__name__] = home
