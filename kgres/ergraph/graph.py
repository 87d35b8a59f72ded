"""The vertices of the ER graph: candidate pairs with their evidence and probability."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from kgres.compute.arrays import Bools, Floats, Ints, distinct, positions, split_keys
from kgres.ergraph.features import Evidence

# So that the evidence of many new pairs is not held twice.
_MEASURED_AT_ONCE = 2_000_000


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
        """A copy with the pairs of these keys too, which start at probability 0.

        `measure` gives the first columns of the new pairs' evidence; any others are 0.
        """
        keys = distinct(keys)
        keys = keys[positions(self.keys, keys) < 0]
        if not len(keys):
            return self
        new = self.keys.searchsorted(keys) + np.arange(len(keys))
        old = np.ones(len(self.keys) + len(keys), bool)
        old[new] = False
        evidence = np.zeros((len(old), self.evidence.shape[1]), np.uint8)
        if self.evidence.size:
            _as_rows(evidence)[old] = _as_rows(self.evidence)
        for at in range(0, len(keys), _MEASURED_AT_ONCE):
            measured = measure(*split_keys(keys[at : at + _MEASURED_AT_ONCE]))
            evidence[new[at : at + _MEASURED_AT_ONCE], : measured.shape[1]] = measured
        every = np.empty(len(old), np.int64)
        probability = np.zeros(len(old), self.probability.dtype)
        every[old], every[new], probability[old] = self.keys, keys, self.probability
        return Pairs(every, evidence, probability)


def _as_rows(evidence: Evidence) -> NDArray[np.void]:
    """Each row as one item, which numpy copies many times quicker than a row of bytes."""
    return np.ascontiguousarray(evidence).view(f"V{evidence.shape[1]}")[:, 0]
