"""The compiled core, messages, progress, threads and memory, and atomic writes."""

# Every folder takes the core from here, so that none has a reason to import the whole package.
from covsel import _core

__all__ = ["_core"]
