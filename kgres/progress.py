"""How long work tells its caller where it is."""

from collections.abc import Callable

# Called with what is being done, in a user's words, and the share of it that is done (0 to 1).
Progress = Callable[[str, float], None]


def silent(stage: str, done: float) -> None:
    """The progress callback of a caller who does not watch."""
