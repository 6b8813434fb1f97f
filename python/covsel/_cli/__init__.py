"""The ``covsel`` command."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import covsel
from covsel._cli import analyse, compare, crosscheck, network, preparing
from covsel._cli.console import Status, say
from covsel._support.messages import EXPECTED_ERRORS
from covsel._support.wording import addressing_the_command

# The flags that are not simply the keyword with dashes.
_FLAGS = {
    "method": "--select",
    "n_edges": "--edges",
    "n_permutations": "--permutations",
    "n_threads": "--threads",
    "random_state": "--seed",
    "client": "--scheduler",
}


def _parser() -> argparse.ArgumentParser:
    """Return the parser of the command and all its subcommands."""
    parser = argparse.ArgumentParser(
        prog="covsel",
        description=covsel.__doc__,
        epilog="Exit status: "
        + "; ".join(f"{s.value} {s.name.lower().replace('_', ' ')}" for s in Status)
        + ".",
    )
    parser.add_argument("--version", action="version", version=f"covsel {covsel.__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in (network, compare, analyse, crosscheck):
        module.register(commands)
    return parser


def _spelled_out(words: Sequence[str]) -> list[str]:
    known = preparing.ABBREVIATIONS if words and words[0] in ("network", "compare") else {}
    parts = (word.partition("=") for word in words)
    return [known.get(flag, flag) + sign + value for flag, sign, value in parts]


def _show_warning(message: Warning | str, *where: Any, **more: Any) -> None:
    say(f"warning: {message}")


def _allow_any_name(stream: Any) -> None:
    """Make sure that no name fails to print, and that Windows redirects it to a file as UTF-8."""
    if isinstance(stream, io.TextIOWrapper):
        is_code_page = sys.platform == "win32" and "PYTHONIOENCODING" not in os.environ
        stream.reconfigure(encoding="utf-8" if is_code_page else None, errors="backslashreplace")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with these arguments, and return its exit status."""
    arguments = _parser().parse_args(_spelled_out(sys.argv[1:] if argv is None else argv))
    for stream in (sys.stdout, sys.stderr):
        _allow_any_name(stream)
    try:
        with warnings.catch_warnings(), addressing_the_command(_FLAGS):
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = _show_warning
            return int(arguments.run(arguments))
    except KeyboardInterrupt:
        say("covsel: interrupted")
        return Status.INTERRUPTED
    except EXPECTED_ERRORS as error:
        print("covsel: error:", *(str(error) or type(error).__name__).split(), file=sys.stderr)
        return Status.ERROR
