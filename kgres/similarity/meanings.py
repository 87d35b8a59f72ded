"""How alike names are in meaning, from their embeddings, on a scale that the task itself gives."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kgres.compute.arrays import Floats, Ints
from kgres.compute.partitions import Runner, split
from kgres.similarity.embedding import unit

# A name's mean cosine with so many of its nearest is what chance gives it.
NEIGHBOURS = 10
# The mean of a few names says more of them than of their language, so it is shrunk by so many.
PRIOR_NAMES = 10
# Directions with more than this multiple of the mean variance are damped.
DAMPED_VARIANCE = 4
# The cosines that are held at a time, by as many queries as that allows and at least these.
BLOCK_CELLS, BLOCK_ROWS = 2_000_000, 32
PAIRS_AT_A_TIME = 2_000


@dataclass(frozen=True, eq=False)
class Meanings:
    row: Ints
    """Of each literal in `vectors`. The last row is 0, for all that is not embedded."""
    vectors: Floats
    chance: Floats
    """Per row: the mean cosine with its nearest names of the other side."""

    @staticmethod
    def of(
        size: int, names: Ints, vectors: Floats, sides: Sequence[Ints], run: Runner
    ) -> "Meanings":
        """Of `size` literals, the sorted `names` have these `vectors`. Each side has some."""
        row = np.full(size, len(names), np.int32)
        row[names] = np.arange(len(names))
        own = [row[side] for side in sides]
        uses = np.bincount(np.concatenate(own), minlength=len(names)).clip(1).astype(np.float32)
        # What all names of a side have in common is their language and their style.
        for rows, centre in [(rows, centre_of(vectors[rows])) for rows in own]:
            vectors[rows] -= centre / uses[rows, None]
        vectors = unit(vectors @ whitening(vectors))
        chance = np.zeros(len(names) + 1, np.float32)
        for rows, others in (own, own[::-1]):
            shared = vectors, others, vectors[others]
            chance[rows] += np.concatenate(run(chance_of, shared, split(rows))) / uses[rows]
        return Meanings(row, np.pad(vectors, ((0, 1), (0, 0))), chance)

    def cosine(self, first: Ints, second: Ints) -> Floats:
        """Per pair of literals."""
        found = np.zeros(len(first), np.float32)
        for at in range(0, len(first), PAIRS_AT_A_TIME):
            part = slice(at, at + PAIRS_AT_A_TIME)
            ends = (self.vectors[self.row[end[part]]] for end in (first, second))
            found[part] = np.einsum("ij,ij->i", *ends)
        return found

    def closeness(self, first: Ints, second: Ints) -> Floats:
        """Per pair of literals: see `beyond_chance`."""
        one, other = self.chance[self.row[first]], self.chance[self.row[second]]
        return beyond_chance(self.cosine(first, second), one, other)

    def nearest(self, queries: Ints, targets: Ints, count: int, run: Runner) -> tuple[Ints, Ints]:
        """Positions in these two lists of literals: each query, with its nearest targets."""
        rows, others = self.row[queries], self.row[targets]
        asking, known = (np.flatnonzero(r < len(self.vectors) - 1) for r in (rows, others))
        if not (count := min(count, len(known))):
            return known, known
        shared = self.vectors, self.vectors[others[known]], self.chance[others[known]] / 2, count
        found = np.concatenate(run(_nearest, shared, split(rows[asking])))
        return np.repeat(asking, count), known[found.ravel()]


def beyond_chance(cosine: Floats, one: Floats, other: Floats) -> Floats:
    """1 for equal vectors, 0 for what chance gives the two names, and below for less.

    Some vectors are near to very many. This is the CSLS of Conneau et al. (2018), which corrects
    for such hubs, as a share of the most that it could be.
    """
    chance = (one + other) / 2
    share: Floats = (cosine - chance) / np.maximum(1 - chance, 1e-3)
    return share


def centre_of(vectors: Floats) -> Floats:
    centre: Floats = vectors.sum(axis=0) / (len(vectors) + PRIOR_NAMES)
    return centre


def whitening(centred: Floats) -> Floats:
    """A matrix that damps the directions in which all names vary, as IDF does common words."""
    variance, axes = np.linalg.eigh((centred.T @ centred).astype(np.float64))
    floor = DAMPED_VARIANCE * variance.sum() / min(centred.shape) + 1e-9
    matrix: Floats = (axes / np.sqrt(variance / floor + 1)).astype(np.float32)
    return matrix


def chance_of(vectors: Floats, others: Ints, targets: Floats, rows: Ints) -> Floats:
    """Per row: its mean cosine with the nearest `targets`, the rows `others`, but for itself."""
    found = np.zeros(len(rows), np.float32)
    for block in _blocks(len(rows), len(targets)):
        cosines = vectors[rows[block]] @ targets.T
        cosines[rows[block, None] == others] = 0
        found[block] = mean_of_nearest(cosines)
    return found


def mean_of_nearest(cosines: Floats) -> Floats:
    """Per row. Neighbours that a small KB lacks count as unrelated."""
    first = max(cosines.shape[1] - NEIGHBOURS, 0)
    mean: Floats = np.partition(cosines, first, axis=1)[:, first:].clip(0).sum(axis=1) / NEIGHBOURS
    return mean


def _nearest(vectors: Floats, targets: Floats, handicap: Floats, count: int, rows: Ints) -> Ints:
    found = np.zeros((len(rows), count), np.int32)
    for block in _blocks(len(rows), len(targets)):
        distance = handicap - vectors[rows[block]] @ targets.T
        found[block] = np.argpartition(distance, count - 1, axis=1)[:, :count]
    return found


def _blocks(rows: int, columns: int) -> list[slice]:
    step = max(BLOCK_CELLS // max(columns, 1), BLOCK_ROWS)
    return [slice(at, at + step) for at in range(0, rows, step)]
