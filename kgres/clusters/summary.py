"""What a user should know about the clusters: how many, in which sources, and what conflicts."""

from itertools import islice
from typing import Any

import numpy as np
import polars as pl

from kgres.clusters.clustering import Clusters
from kgres.clusters.constraints import contradictions
from kgres.clusters.members import listed
from kgres.kb.rows import known_as
from kgres.scoring.task import Task
from kgres.stopping import MIN_CHECKED

# One wrong answer may contradict many others. The first few show which it is.
MAX_CONTRADICTIONS, MAX_NOTED = 100, 5


def cluster_counts(task: Task, clusters: Clusters) -> dict[str, Any]:
    """The counts of records and clusters, and the contradictions, for the status as JSON.

    A source's `duplicates` are its records that repeat one of its own.
    """
    kb, records, labels = task.left, listed(task), clusters.labels
    sizes = np.bincount(labels[records], minlength=1)
    ids = kb.ids(kb.sources["iri"])
    sources = kb.sources.select(name="source", of=labels[ids]).filter((ids >= 0) & records[ids])
    counts = sources.group_by("name", maintain_order=True).agg(
        records=pl.len(), duplicates=pl.len() - pl.col("of").n_unique()
    )
    iris = kb.entities["iri"]
    return {
        "records": int(records.sum()),
        "count": int((sizes > 0).sum()),
        "with_duplicates": int((sizes > 1).sum()),
        "largest": int(sizes.max()),
        "sources": counts.to_dicts(),
        "contradictions": [iris.gather(chain).to_list() for chain in _chains(clusters)],
    }


def notes_on_no_clusters(clusters: Clusters) -> list[str]:
    if len(clusters.edges) or clusters.checked >= MIN_CHECKED:
        return []
    return [
        "No links: no two records are more likely the same than not. Duplicates that are "
        "written very differently would be missed; answers to some questions would tell."
    ]


def contradiction_notes(task: Task, clusters: Clusters) -> list[str]:
    notes, chains = [], _chains(clusters)
    for chain in chains[:MAX_NOTED]:
        names = [known_as(task.left, iri) for iri in task.left.entities["iri"].gather(chain)]
        notes.append(
            f"Answers or seeds contradict each other: {' = '.join(names)}, but {names[0]} and "
            f"{names[-1]} are different. The surest and latest count. Withdraw the wrong one."
        )
    return notes + ["There are more such contradictions."] * (len(chains) > MAX_NOTED)


def _chains(clusters: Clusters) -> list[list[int]]:
    return list(islice(contradictions(clusters.tree.size, clusters.stated), MAX_CONTRADICTIONS))
