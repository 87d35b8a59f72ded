"""Run a function over all partitions, on threads or on a cluster."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any, TypeVar

import polars as pl

from kgres.compute.partitions import Runner, on_threads
from kgres.large.spill import Partition

T = TypeVar("T")


def runner(scheduler: str | None) -> AbstractContextManager[Runner]:
    """What runs partitions: this machine's threads, or the Dask cluster at this address."""
    if scheduler is None:
        return nullcontext(on_threads)
    from kgres.compute.distributed import on_cluster

    return on_cluster(scheduler)


@dataclass
class Sweep:
    """Calls a function on every partition, a few at a time, so that results never pile up."""

    partitions: list[Partition]
    run: Runner
    at_once: int
    report: Callable[[float], None]
    done: float = 0

    def __call__(
        self, function: Callable[..., T], *shared: Any, share: float = 0.01
    ) -> Iterator[T]:
        """`function(*shared, partition)`, which is about this `share` of all the sweeps' work."""
        for start in range(0, len(self.partitions), self.at_once):
            self.report(min(self.done, 0.99))
            wave = self.partitions[start : start + self.at_once]
            yield from self.run(function, shared, [(partition,) for partition in wave])
            self.done += share * len(wave) / len(self.partitions)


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
