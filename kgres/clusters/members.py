"""Which entity is in which cluster, as a table. The links of two KBs make clusters too."""

import numpy as np
import polars as pl

from kgres.clusters.clustering import Clusters
from kgres.compute.arrays import Bools, Ints, split_keys
from kgres.compute.linkage import single_linkage
from kgres.kb.auxiliary import described
from kgres.kb.model import KnowledgeBase
from kgres.kb.rows import own_ids
from kgres.scoring.ranking import Scored
from kgres.scoring.task import Task
from kgres.settings import CONFIDENCE_DIGITS

COLUMNS = ("cluster", "entity", "id", "label", "confidence")


def members_of(task: Task, found: Scored) -> pl.DataFrame:
    """`COLUMNS`, then the `side` of each entity and its `number` in that side's KB.

    Each described entity has a row. `confidence` is that of its cluster's weakest merge, so one
    without duplicates has none. Clusters are numbered from 0, by their first entity.
    """
    kbs = task.kbs
    if isinstance(found, Clusters):
        tree = found.tree
    else:
        left, right = split_keys(links := found.links())
        ends = left, right + len(task.left)
        tree = single_linkage(sum(map(len, kbs)), ends, found.probability_of(links))[0]
    weakest = np.full(tree.size, np.nan)
    np.fmin.at(weakest, tree.labels[tree.kept], tree.height)
    frames = []
    for side, kb in enumerate(kbs):
        labels = tree.labels[side * len(task.left) :][: len(kb)]
        rows = np.flatnonzero(listed(task, side) | np.isfinite(weakest[labels]) & ~kb.blank)
        confidence = weakest[labels[rows]].round(CONFIDENCE_DIGITS)
        frames.append(
            _entities(kb, rows).with_columns(
                cluster=labels[rows],
                confidence=pl.Series(confidence, nan_to_null=True),
                side=pl.lit(side),
            )
        )
    members = pl.concat(frames).sort("cluster", maintain_order=True)
    return members.with_columns(cluster=pl.col("cluster").rank("dense").cast(pl.Int64) - 1)


def listed(task: Task, side: int = 0) -> Bools:
    """Which entities are records: those that may be linked, and that the KB says something of."""
    return task.wanted[side] & described((task.left, task.right)[side])


def _entities(kb: KnowledgeBase, rows: Ints) -> pl.DataFrame:
    names = kb.entities[rows].select(entity="iri", label="name")
    return names.with_columns(id=own_ids(kb, rows), number=pl.Series(rows, dtype=pl.Int64))
