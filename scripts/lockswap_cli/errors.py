"""How the command fails and warns. The statuses are those of env(1)."""

import sys

from .screen import width_of, wrapped
from .text import printable

REFUSED = 125
CANNOT_EXECUTE = 126
NOT_FOUND = 127


class Failure(Exception):
    """Ends the command with a message that names the cause, and no traceback."""

    def __init__(self, message: str, status: int = REFUSED) -> None:
        super().__init__(message)
        self.status = status


def report(message: str) -> None:
    if sys.stderr is not None:  # it is None if the stream is closed
        lines = [piece for line in f"lockswap: {message}".split("\n")
                 for piece in wrapped(printable(line), width_of(sys.stderr), rest="  ")]
        try:
            print(*lines, sep="\n", file=sys.stderr, flush=True)
        except OSError:  # a message that nobody can read is no reason to stop
            sys.stderr = None  # type: ignore[assignment]
