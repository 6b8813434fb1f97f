"""One progress bar on stderr, created only when there is something to wait for."""

import sys
import time
from typing import Any, Literal, Self

Progress = bool | Literal["auto"]

_PATIENCE = 2.0  # seconds before an automatic bar appears


def _someone_is_watching() -> bool:
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())


class ProgressBar:
    """Counts the fits of a path or resampling run if given a total, and iterations if not."""

    def __init__(
        self, progress: Progress, label: str, total: int | None = None, unit: str = "fit"
    ) -> None:
        self._label, self._total, self._unit = label, total, unit
        self._done = 0
        self._bar: Any = None
        self._show_at = float("inf")
        if progress == "auto":
            if _someone_is_watching():
                self._show_at = time.monotonic() + _PATIENCE
        elif progress:
            self._show_at = 0.0

    def iteration(self, number: int, residual: float) -> None:
        """Show a fit's progress. The core calls this, which also lets Ctrl-C through."""
        if self._total is None:
            self._done = number
        self._draw(f"residual {residual:.1e}" if residual < float("inf") else "")

    def advance(self, count: int = 1) -> None:
        self._done += count
        self._draw("")

    def expect(self, more: int) -> None:
        self._total = (self._total or 0) + more

    def _draw(self, note: str) -> None:
        """Create or update the bar, once it is time to show it."""
        if time.monotonic() < self._show_at:
            return
        if self._bar is None:
            from tqdm import tqdm

            unit = "it" if self._total is None else self._unit
            self._bar = tqdm(desc=self._label, total=self._total, initial=self._done, unit=unit)
        self._bar.total, self._bar.n = self._total, self._done
        self._bar.set_postfix_str(note)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._bar.close()
