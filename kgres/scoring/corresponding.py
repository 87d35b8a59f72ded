"""Which tables of two KBs correspond, so that like is linked with like.

A goal carries its scorer's name, and so looks like the player. But tables that keys join hold
different sorts of things, so of those only one corresponds to any table of the other KB.
"""

import numpy as np
import polars as pl

from kgres.compute.arrays import Bools, Ints
from kgres.ergraph.graph import Pairs
from kgres.kb.model import KnowledgeBase
from kgres.kb.rows import table_kinds
from kgres.scoring.task import Task


class Correspondence:
    def __init__(self, task: Task) -> None:
        kbs = task.left, task.right
        self._kinds = [table_kinds(kb) for kb in kbs]
        self._joined = [_joined(kb) for kb in kbs]
        self._allowed: Bools | None = None
        self._chosen = [
            np.bincount(kinds[wanted], minlength=len(joined)) * bool(task.settings.tables) > 0
            for kinds, wanted, joined in zip(self._kinds, task.wanted, self._joined, strict=True)
        ]

    def allows(self, ends: tuple[Ints, Ints]) -> Bools:
        """Per pair: whether its tables may correspond. Until `settle`, all may."""
        if self._allowed is None:
            return np.ones(len(ends[0]), bool)
        found: Bools = self._allowed[self._kinds[0][ends[0]], self._kinds[1][ends[1]]]
        return found

    def settle(self, pairs: Pairs) -> bool:
        """Decide by the links so far, once. Tells whether that rules out any pair.

        The two tables with the most links correspond, then the next two that do not contradict
        them, and so on. Tables that the user chose go first.
        """
        if self._allowed is not None or not any(joined.any() for joined in self._joined):
            return False
        ends, linked = pairs.ends, pairs.probability > 0.5
        left, right = (kinds[entity] for kinds, entity in zip(self._kinds, ends, strict=True))
        links = pl.DataFrame({"left": left, "right": right, "one": ends[0], "other": ends[1]})
        # Many rows that all go to one, as goals to their match, count once.
        counts = (
            links.filter(linked & (left > 0) & (right > 0))
            .group_by("left", "right")
            .agg(count=pl.min_horizontal(pl.col("one", "other").n_unique()))
        )
        allowed = np.ones([len(joined) for joined in self._joined], bool)
        for one, other, _ in sorted(counts.rows(), key=self._order):
            if allowed[one, other]:
                allowed[self._joined[0][one], other] = False
                allowed[one, self._joined[1][other]] = False
        self._allowed = allowed
        return not self.allows(ends).all()

    def _order(self, row: tuple[int, ...]) -> tuple[int, ...]:
        one, other, count = row
        return -int(self._chosen[0][one] & self._chosen[1][other]), -count, one, other


def _joined(kb: KnowledgeBase) -> Bools:
    """For each two of `table_kinds`: whether they differ, and are of one source, joined by keys."""
    classes = list(dict.fromkeys(table.row_class for table in kb.tables))
    joined = np.zeros((len(classes) + 1,) * 2, bool)
    for source in {table.source for table in kb.tables}:
        own = [classes.index(t.row_class) + 1 for t in kb.tables if t.source == source]
        joined[np.ix_(own, own)] = True
    np.fill_diagonal(joined, False)
    return joined
