"""Clusters as tables of IRIs: of pairs, or of entities. Blank nodes are left out."""

import numpy as np
import polars as pl

from kgres.deduplication.clustering import Forest
from kgres.kb.auxiliary import auxiliary, described
from kgres.kb.model import KnowledgeBase
from kgres.kb.rows import own_ids
from kgres.settings import CONFIDENCE_DIGITS


def pair_table(kb: KnowledgeBase, clusters: Forest) -> pl.DataFrame:
    """`left`, `right` (left < right) and `confidence`, for all pairs of each cluster."""
    left, right, confidence = clusters.pairs(len(kb))
    iris = kb.entities["iri"]
    columns = {"left": iris.gather(left), "right": iris.gather(right)}
    pairs = pl.DataFrame(columns | {"confidence": pl.Series(confidence.round(CONFIDENCE_DIGITS))})
    return pairs.filter(~(kb.blank[left] | kb.blank[right]))


def entity_table(kb: KnowledgeBase, clusters: Forest) -> pl.DataFrame:
    """`cluster`, `entity`, `id`, `label`, and the `confidence` of the cluster's weakest merge.

    Each described entity has a row. One without duplicates is a cluster with no confidence.
    """
    labels, weakest = clusters.labels(len(kb)), np.full(len(kb), np.nan)
    np.fmin.at(weakest, labels[clusters.one], clusters.height)
    listed = described(kb) & ~auxiliary(kb) | np.isfinite(weakest[labels])
    rows = np.flatnonzero(listed & ~kb.blank)
    rows = rows[np.argsort(labels[rows], kind="stable")]
    return pl.DataFrame(
        {
            "cluster": np.unique(labels[rows], return_inverse=True)[1],
            "entity": kb.entities["iri"].gather(rows),
            "id": own_ids(kb, rows),
            "label": kb.entities["name"].gather(rows),
            "confidence": pl.Series(
                weakest[labels[rows]].round(CONFIDENCE_DIGITS), nan_to_null=True
            ),
        }
    )
