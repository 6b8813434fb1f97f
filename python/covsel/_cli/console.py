"""What the commands say, and how they end."""

import sys
from enum import IntEnum


class Status(IntEnum):
    DONE = 0
    ERROR = 1
    BAD_USAGE = 2  # argparse's
    NOT_CONVERGED = 3
    DISAGREEMENT_WITH_R = 4
    INTERRUPTED = 130


def say(message: str) -> None:
    """Progress goes to stderr, which leaves stdout to the results."""
    print(message, file=sys.stderr, flush=True)
