"""Text and progress bars. Results go to standard output, all else to standard error."""

import json
import logging
import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from kgres.progress import Progress, silent

MIN_PACED_SECONDS = 3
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


class Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(getattr(record, "note", None) or self.format(record))


class TimeLeft:
    """Estimates the time left in a stage from its pace; nothing while it has only just begun."""

    def __init__(self) -> None:
        self._start = "", 0.0, 0.0

    def __call__(self, stage: str, done: float, now: float) -> str:
        if stage != self._start[0] or done < self._start[1]:
            self._start = stage, done, now
        gained, spent = done - self._start[1], now - self._start[2]
        if gained <= 0 or spent < MIN_PACED_SECONDS:
            return ""
        return f"{timedelta(seconds=round(spent * (1 - done) / gained))} left in this stage"


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar, on a terminal only. It appears with the first report, so quick work shows none."""
    if not sys.stderr.isatty():
        yield silent
        return
    bar: Any = None
    clock = TimeLeft()

    def report(stage: str, done: float) -> None:
        nonlocal bar
        if bar is None:
            from rich import progress
            from rich.console import Console

            bar = progress.Progress(
                progress.TextColumn("{task.description}", markup=False),
                progress.BarColumn(),
                progress.TimeElapsedColumn(),
                progress.TextColumn("{task.fields[left]}", markup=False),
                console=Console(stderr=True),
                transient=True,
                redirect_stdout=False,
            )
            bar.add_task("", total=1, left="")
            bar.start()
        left = clock(stage, done, time.monotonic())
        # A bar that reaches its total would stop its clock.
        bar.update(bar.task_ids[0], description=plain(stage), completed=min(done, 0.999), left=left)

    try:
        yield report
    finally:
        if bar is not None:
            bar.stop()
