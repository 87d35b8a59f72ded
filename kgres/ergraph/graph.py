"""The vertices of the ER graph: candidate pairs with their evidence and probability."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kgres.compute.arrays import Bools, Floats, Ints, distinct, positions, split_keys
from kgres.ergraph.features import Evidence


@dataclass(frozen=True, eq=False)
class Pairs:
    keys: Ints
    """Sorted."""
    evidence: Evidence
    probability: Floats

    @cached_property
    def ends(self) -> tuple[Ints, Ints]:
        return split_keys(self.keys)

    def ends_at(self, rows: Ints) -> tuple[Ints, Ints]:
        return split_keys(self.keys[rows])

    def only(self, kept: Bools) -> "Pairs":
        if kept.all():
            return self
        rows = np.flatnonzero(kept)
        return Pairs(self.keys[rows], self.evidence.take(rows, axis=0), self.probability[rows])

    def grown(self, keys: Ints, measure: Callable[[Ints, Ints], Evidence]) -> "Pairs":
        """With these pairs too. `measure` gives the first columns of the new ones' evidence."""
        keys = distinct(keys)
        keys = keys[positions(self.keys, keys) < 0]
        if not len(keys):
            return self
        measured = measure(*split_keys(keys))
        evidence = np.pad(measured, ((0, 0), (0, self.evidence.shape[1] - measured.shape[1])))
        keys = np.concatenate([self.keys, keys])
        order = np.argsort(keys, kind="stable")
        return Pairs(
            keys[order],
            np.concatenate([self.evidence, evidence]).take(order, axis=0),
            np.pad(self.probability, (0, len(evidence)))[order],
        )
