"""Which tables of two KBs correspond, so that like is linked with like.

A goal carries its scorer's name and its match's date, and so looks like both. But tables that keys
join hold different sorts of things. So of those, the one whose rows pair off best with a table of
the other KB corresponds to it, and the others do not.
"""

import numpy as np
import polars as pl

from kgres.compute import sparse
from kgres.compute.arrays import Bools, Ints, split_keys
from kgres.compute.partitions import on_threads, split
from kgres.ergraph.describe import Descriptions
from kgres.kb.model import KnowledgeBase
from kgres.kb.rows import table_kinds
from kgres.scoring.classes import main_classes
from kgres.scoring.task import Task

# A second table also corresponds, as editors beside authors do to people, if this share of the
# smaller table's rows have a partner there that is so many times as alike as any in other tables.
SECOND_SHARE, LEAD = 0.25, 2


class Correspondence:
    """The kinds of two KBs' entities that may match. A class of RDF counts as a table."""

    def __init__(self, task: Task, described: Descriptions) -> None:
        self._task, self._described = task, described
        self._allowed: Bools | None = None

    def allows(self, ends: tuple[Ints, Ints]) -> Bools:
        """Per pair: whether its tables correspond."""
        if self._allowed is None:
            return np.ones(len(ends[0]), bool)
        found: Bools = self._allowed[self._kinds[0][ends[0]], self._kinds[1][ends[1]]]
        return found

    def judge(self, candidates: Ints) -> Bools:
        """Decide by the keys of the first candidates, and tell which of those are allowed.

        The two tables that pair off best correspond, then the next two that do not contradict
        them, and so on. Tables that the user chose go first.
        """
        task, ends = self._task, split_keys(candidates)
        kbs = task.left, task.right
        if not any(kb.foreign_keys for kb in kbs):
            return self.allows(ends)
        self._kinds = [table_kinds(kb) if kb.tables else main_classes(kb) for kb in kbs]
        joined = [_joined(kb, kinds) for kb, kinds in zip(kbs, self._kinds, strict=True)]
        sizes = [np.bincount(kinds) for kinds in self._kinds]
        chosen = [
            set(kinds[wanted].tolist())
            for kinds, wanted in zip(self._kinds, task.wanted, strict=True)
        ]
        pairs = self._paired_off(ends)
        tables = pairs.group_by("left", "right").agg(pl.col("cosine", "unrivalled").sum())
        first = pl.col("left").is_in(chosen[0]) & pl.col("right").is_in(chosen[1])
        tables = tables.sort(~first, -pl.col("cosine"), "left", "right")
        allowed = np.ones([len(own) for own in joined], bool)
        taken = np.zeros_like(allowed)
        for one, other, _, unrivalled in tables.rows():
            least = SECOND_SHARE * min(sizes[0][one], sizes[1][other])
            if allowed[one, other] or unrivalled >= least:
                allowed[joined[0][one], other] = allowed[one, joined[1][other]] = False
                taken[one, other] = True
        self._allowed = allowed | taken
        return self.allows(ends)

    def _paired_off(self, ends: tuple[Ints, Ints]) -> pl.DataFrame:
        """The pairs whose rows have no more words in common with another row of these tables.

        A pair is `unrivalled` if no row of another table comes close.
        """
        words, shift = self._described.views["words"], self._described.boundary
        parts = on_threads(sparse.row_dots, (words, words), split(ends[0], ends[1] + shift))
        pairs = pl.DataFrame(
            {
                "one": ends[0],
                "other": ends[1],
                "left": self._kinds[0][ends[0]],
                "right": self._kinds[1][ends[1]],
                "cosine": np.concatenate(parts),
            }
        )
        cosine = pl.col("cosine")
        close = LEAD * cosine
        rivals = (
            pl.col(kind).filter(close > cosine.max()).n_unique().over(row)
            for row, kind in (("one", "right"), ("other", "left"))
        )
        best = (cosine == cosine.max().over("one")) & (cosine == cosine.max().over("other"))
        unrivalled = best & pl.all_horizontal(count == 1 for count in rivals)
        pairs = pairs.with_columns(unrivalled=unrivalled).sort(-cosine, "one", "other")
        return pairs.filter(
            pl.struct("one", "right").is_first_distinct(),
            pl.struct("other", "left").is_first_distinct(),
        )


def _joined(kb: KnowledgeBase, kinds: Ints) -> Bools:
    """For each two kinds: whether they differ, and are tables of one source, joined by keys."""
    classes = list(dict.fromkeys(table.row_class for table in kb.tables))
    joined = np.zeros((max(len(classes), int(kinds.max())) + 1,) * 2, bool)
    keyed = {key.table for key in kb.foreign_keys}
    for source in {table.source for table in kb.tables if table.name in keyed}:
        own = [classes.index(t.row_class) + 1 for t in kb.tables if t.source == source]
        joined[np.ix_(own, own)] = True
    np.fill_diagonal(joined, False)
    return joined
