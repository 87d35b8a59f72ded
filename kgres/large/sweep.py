"""Run a function over all partitions, on threads or on a cluster."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any, TypeVar

import polars as pl

from kgres.compute.heap import release_memory
from kgres.compute.partitions import Runner, on_threads

T = TypeVar("T")


def runner(scheduler: str | None) -> AbstractContextManager[Runner]:
    """What runs partitions: this machine's threads, or the Dask cluster at this address."""
    if scheduler is None:
        return nullcontext(on_threads)
    from kgres.compute.distributed import on_cluster

    return on_cluster(scheduler)


@dataclass
class Sweep:
    """Calls a function on many parts, a few at a time, so that results never pile up."""

    run: Runner
    at_once: int
    report: Callable[[float], None]
    done: float = 0

    def __call__(
        self, function: Callable[..., T], parts: Sequence[Any], *shared: Any, share: float = 0.01
    ) -> Iterator[T]:
        """`function(*shared, part)`, which is about this `share` of all the sweeps' work."""
        for start in range(0, len(parts), self.at_once):
            self.report(min(self.done, 0.99))
            wave = parts[start : start + self.at_once]
            yield from self.run(function, shared, [(part,) for part in wave])
            self.done += share * len(wave) / len(parts)
        release_memory()

    def once(self, function: Callable[..., T], *arguments: Any) -> T:
        """One call, which on a cluster takes a worker's memory and not the coordinator's."""
        return self.run(function, arguments, [()])[0]


def folded(
    parts: Iterable[pl.DataFrame], reduce: Callable[[pl.DataFrame], pl.DataFrame]
) -> pl.DataFrame:
    """`reduce` of all parts together. It is applied on the way too, whenever the rows double."""
    held: list[pl.DataFrame] = []
    for part in parts:
        held.append(part)
        if sum(map(len, held)) > 2 * len(held[0]):
            held = [reduce(pl.concat(held))]
    return reduce(pl.concat(held))
