"""How common each token was in a task, kept so that new records are weighed as its own were."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from kgres.compute.arrays import Bools, Ints, positions
from kgres.compute.kernels import kernel


@dataclass(frozen=True, eq=False)
class Tally:
    """How many of `total` texts or entities have each token. The rarest are not listed."""

    keys: Ints
    """Sorted; see `token_keys`."""
    counts: Ints
    total: int
    least: int
    """The count of a token that one holder has: 2 where a KB stands on both sides."""


@dataclass(frozen=True, eq=False)
class Counts:
    """Notes a task's counts as they are made. Once `frozen`, it gives them to other tasks."""

    tallies: dict[str, Tally] = field(default_factory=dict)
    known: dict[str, Ints] = field(default_factory=dict)
    frozen: bool = False
    adding: bool = False
    """Whether the other task's own counts matter too. Then its entities affect each other's
    weights."""
    whole: Mapping[str, tuple[Ints, Ints, int]] = field(default_factory=dict)
    """In a block: see `Rest.tallies`. A rare token's holders mostly lie in the block itself."""

    def of(self, name: str, keys: Ints | None, counts: Ints, total: int) -> tuple[Ints, int]:
        """The counts and the total to go by, given those at hand.

        `keys` has each token's; without it, tokens have the same number in every task.
        """
        keys = np.arange(len(counts)) if keys is None else keys
        if name in self.whole:
            common, often, of_all = self.whole[name]
            often = np.append(often, 0)[positions(common, keys)] * (counts > 0)
            return np.maximum(counts, often), max(total, of_all)
        if not self.frozen:
            least = int(counts[counts > 0].min(initial=2))
            listed = np.flatnonzero(counts > least)
            listed = listed[np.argsort(keys[listed], kind="stable")]
            self.tallies[name] = Tally(keys[listed], counts[listed].astype(np.int32), total, least)
            return counts, total
        if not self.adding:
            counts, total = np.minimum(counts, 1), 0
        if (tally := self.tallies.get(name)) is None:
            return counts, total
        found, used = counts * tally.least, np.flatnonzero(counts)
        at = positions(tally.keys, keys[used])
        used, at = used[at >= 0], at[at >= 0]
        found[used] = np.maximum(found[used], tally.counts[at])
        return found, max(tally.total, total * tally.least)

    def has(self, name: str, known: Ints, keys: Ints) -> Bools:
        """Which of these `keys` are among the `known` ones, or among those that the task knew."""
        if self.frozen:
            return np.isin(keys, known) | (positions(self.known[name], keys) >= 0)
        self.known[name] = np.sort(known)
        return positions(self.known[name], keys) >= 0


def token_keys(tokens: pl.Series) -> Ints:
    """A number for each text (FNV-1a). Unlike polars's hash, it is the same in every version."""
    ends = np.cumsum(tokens.str.len_bytes().to_numpy(), dtype=np.int64)
    codes = np.frombuffer((tokens.str.join("").item() or "").encode(), np.uint8)
    keys = np.empty(len(tokens), np.uint64)
    _hash(ends, codes, keys)
    return keys.view(np.int64)


@kernel
def _hash(ends: Ints, codes: Ints, keys: Ints) -> None:
    start = 0
    for row in range(len(ends)):
        key = np.uint64(0xCBF29CE484222325)
        for at in range(start, ends[row]):
            key = (key ^ np.uint64(codes[at])) * np.uint64(0x100000001B3)
        keys[row], start = key, ends[row]
