"""Text and progress bars. Results go to standard output, all else to standard error."""

import json
import logging
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from kgres.progress import Progress, silent

# Control characters and overrides of the writing direction: data must not steer the terminal.
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def plain(text: str) -> str:
    return _CONTROL.sub(" ", text)


def say(*lines: str) -> None:
    for line in lines:
        print(plain(line))


def tell(*lines: str) -> None:
    for line in lines:
        print(plain(line), file=sys.stderr)


def say_json(value: object) -> None:
    print(json.dumps(value, indent=2))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


class Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(self.format(record) if record.exc_info else record.getMessage())


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """On a terminal only. It appears with the first report, so quick work imports nothing."""
    if not sys.stderr.isatty():
        yield silent
        return
    bar: Any = None

    def report(stage: str, done: float) -> None:
        nonlocal bar
        if bar is None:
            from rich import progress
            from rich.console import Console

            bar = progress.Progress(
                progress.TextColumn("{task.description}", markup=False),
                progress.BarColumn(),
                progress.TimeElapsedColumn(),
                console=Console(stderr=True),
                transient=True,
                redirect_stdout=False,
            )
            bar.add_task("", total=1)
            bar.start()
        # A bar that reaches its total would stop its clock.
        bar.update(bar.task_ids[0], description=plain(stage), completed=min(done, 0.999))

    try:
        yield report
    finally:
        if bar is not None:
            bar.stop()
