"""The words around each entity: those of its neighbours, alone and together with its own."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import vstack

from kgres.compute import sparse
from kgres.compute.arrays import Bools, Floats, Ints
from kgres.compute.partitions import on_threads, split
from kgres.compute.sparse import Matrix
from kgres.kb.adjacency import neighbourhoods
from kgres.kb.model import KnowledgeBase

# Words reach an entity through nameless nodes from this far, but never through a hub.
MAX_HOPS = 3
HUB_DEGREE = 30
# The most telling tokens that one entity keeps, and passes to a neighbour.
MAX_TOKENS = 400
MAX_PASSED_TOKENS = 60
# What a subtraction of two equal weights may leave.
_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class Surroundings:
    """Unit vectors of the entities' `own` words, and of the `whole` of those and the neighbours'.

    The neighbours' alone would take nearly as much memory as the whole, so they are not kept. They
    are `length * whole - own`.
    """

    own: Matrix
    whole: Matrix
    length: Floats
    isolated: Bools
    """The entities that have no words around them."""

    def cosines(self, one: Ints, other: Ints) -> tuple[Floats, Floats]:
        """Per pair: the cosine of the neighbours' words, and that of the whole."""
        first, second = self.length[one], self.length[other]
        whole = sparse.row_dots(self.whole, self.whole, one, other)
        around = first * second * whole + sparse.row_dots(self.own, self.own, one, other)
        around -= first * sparse.row_dots(self.whole, self.own, one, other)
        around -= second * sparse.row_dots(self.own, self.whole, one, other)
        return around, whole

    def around(self) -> Matrix:
        """Which words each entity's neighbours have."""
        return (sparse.scale_rows(self.whole, self.length) - self.own) > _ROUNDING


def surroundings(kbs: tuple[KnowledgeBase, ...], words: Matrix, nameless: Bools) -> Surroundings:
    """Pass each entity's `words` to its neighbours. Both KBs' entities are numbered as one."""
    parts, first = [], 0
    for kb in kbs:
        own = sparse.row_range(words, first, first + len(kb))
        step, sent = _passing(kb, own, nameless[first : first + len(kb)])
        stretches = [(rows[0], rows[-1] + 1) for (rows,) in split(range(len(kb))) if rows]
        parts += on_threads(_whole, (own, step, sent), stretches)
        first += len(kb)
    whole, length, isolated = zip(*parts, strict=True)
    return Surroundings(words, vstack(whole, "csr"), *map(np.concatenate, (length, isolated)))


def _passing(kb: KnowledgeBase, words: Matrix, nameless: Bools) -> tuple[Matrix, Matrix]:
    """How much each entity takes from each neighbour, by its degree, and what each passes on."""
    graph = neighbourhoods(kb)
    damping = 1 / np.log2(1 + np.maximum(graph.degree, 1))
    step = sparse.strongest(graph.matrix(damping[graph.neighbour]), 2 * HUB_DEGREE)
    passed = sparse.strongest(words, MAX_PASSED_TOKENS)
    relays = nameless & (graph.degree > 1) & (graph.degree <= HUB_DEGREE)
    to_relays, sent = sparse.only_rows(step, relays), passed
    for _ in range(MAX_HOPS - 1 if relays.any() else 0):
        sent = passed + sparse.strongest(to_relays @ sent, MAX_PASSED_TOKENS)
    return step, sent


def _whole(
    own: Matrix, step: Matrix, sent: Matrix, start: int, end: int
) -> tuple[Matrix, Floats, Bools]:
    around = sparse.strongest(sparse.row_range(step, start, end) @ sent, MAX_TOKENS)
    whole = sparse.row_range(own, start, end) + sparse.unit_rows(around)
    return sparse.unit_rows(whole), sparse.row_norms(whole), np.diff(around.indptr) == 0
