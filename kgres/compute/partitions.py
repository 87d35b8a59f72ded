"""Run a heavy stage as independent partitions, here on threads."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Protocol, TypeVar

import numpy as np

from kgres.compute.arrays import Ints

T = TypeVar("T")

# Large enough to hide the cost of a call, small enough that temporary arrays stay in the cache.
PARTITION_ROWS = 50_000
# Below this, starting threads costs more than it saves.
MIN_SPLIT_ROWS = 2_000
_AHEAD = 2


class Runner(Protocol):
    """Calls `function(*shared, *part)` for each part, and gives the results in order."""

    def __call__(
        self, function: Callable[..., T], shared: Sequence[Any], parts: Sequence[Sequence[Any]]
    ) -> list[T]: ...


def on_threads(
    function: Callable[..., T], shared: Sequence[Any], parts: Sequence[Sequence[Any]]
) -> list[T]:
    """The local runner. The stages spend their time in code that releases the GIL."""
    if len(parts) == 1:
        return [function(*shared, *parts[0])]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return list(pool.map(lambda part: function(*shared, *part), parts))


def together(*jobs: Callable[[], Any], rows: int = MIN_SPLIT_ROWS) -> list[Any]:
    """The results of these independent jobs. They run on threads, unless they have few `rows`."""
    if rows < MIN_SPLIT_ROWS:
        return [job() for job in jobs]
    return on_threads(lambda job: job(), (), [(job,) for job in jobs])


def ahead(function: Callable[[Any], T], items: Iterable[Any]) -> Iterator[T]:
    """As `map`, but on threads, and a few items ahead of the caller."""
    with ThreadPoolExecutor(_AHEAD) as pool:
        running: deque[Future[T]] = deque()
        for item in items:
            running.append(pool.submit(function, item))
            if len(running) > _AHEAD:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


def split(*columns: Any, groups: Ints | None = None, least: int = 0) -> list[tuple[Any, ...]]:
    """Cut equally long arrays into partitions, never inside a run of equal `groups`.

    A function that reads some other long array for each partition asks for at `least` more rows.
    """
    rows = len(columns[0])
    count = 1 if rows < MIN_SPLIT_ROWS else max(4, -(-rows // max(PARTITION_ROWS, least)))
    cuts = np.linspace(0, rows, count + 1).astype(np.int64)
    if groups is not None and rows:
        cuts[:-1] = np.searchsorted(groups, groups[cuts[:-1]])
    return [tuple(c[a:b] for c in columns) for a, b in zip(cuts[:-1], cuts[1:], strict=True)]
