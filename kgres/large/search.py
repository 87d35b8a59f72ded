"""Search the partitions for the small KB's entities: count the tokens, then rank by them."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from kgres.compute import sparse
from kgres.compute.arrays import Floats
from kgres.ergraph.attributes import linkable
from kgres.kb.model import KnowledgeBase
from kgres.large.index import stored, stored_tokens, write_index
from kgres.large.spill import Partition
from kgres.large.sweep import Sweep, folded
from kgres.large.tokens import VIEWS, WORDS, Tokens, kb_tokens
from kgres.search.nearest import SEARCH_BUDGET, search
from kgres.similarity.literals import idf

# Candidates of one entity in one view: as many as blocking in memory gives the smaller KB.
CANDIDATES = 15
# The best are spread over the partitions at random, so each need give only a few.
MIN_PER_PARTITION = 4
# Words are divided by this power of their norm, where a cosine would favour entities of which
# little is said (pivoted normalisation: Singhal, Buckley and Mitra, 1996).
LENGTH_POWER = 0.4
# Namesakes abound in a large KB. So what is found by name or id is ranked with its words too.
WORDS_SHARE = 0.5


@dataclass(frozen=True)
class Found:
    candidates: pl.DataFrame
    """Each `node` with its best `rank`, from 0."""
    subjects: int
    """How many the large KB has."""


def find_candidates(small: KnowledgeBase, sweep: Sweep) -> Found:
    """Search the large KB's partitions for the nodes nearest to the small KB's entities."""
    asking = linkable(small)
    views = [view.only(asking) for view in kb_tokens(small)]
    weights, subjects = _weights(views, sweep)
    queries = [
        Tokens(sparse.scale_columns(view.matrix, weight), view.owner)
        for view, weight in zip(views, weights, strict=True)
    ]
    count = int(np.clip(3 * CANDIDATES // len(sweep.partitions), MIN_PER_PARTITION, CANDIDATES))
    best = folded(sweep(_search, queries, weights, count, share=0.25), _best)
    return Found(best.select("node", "rank").group_by("node").min(), subjects)


def _weights(views: list[Tokens], sweep: Sweep) -> tuple[list[Floats], int]:
    """Index the partitions. Gives each token's weight in the whole KB, and its subjects' number.

    A weight is the root of the IDF, so that a shared token adds its IDF to a dot product. With the
    square of it, one mistyped word would outweigh all the others.
    """
    counts = [np.zeros(view.matrix.shape[1], np.int64) for view in views]
    rows, subjects = np.zeros(len(views), np.int64), 0
    for own, heights, described in sweep(write_index, [v.vocabulary for v in views], share=0.45):
        counts = [total + part for total, part in zip(counts, own, strict=True)]
        rows, subjects = rows + heights, subjects + described
    return [np.sqrt(idf(n, int(total))) for n, total in zip(counts, rows, strict=True)], subjects


def _search(
    queries: list[Tokens], weights: list[Floats], count: int, partition: Partition
) -> pl.DataFrame:
    """`view`, `asker`, `node` and `score` of each query's nearest in this partition."""
    nodes, found = stored(partition, "entity")["entity"], []
    for view, (own, norms) in enumerate(stored_tokens(partition, weights)):
        query = queries[view]
        if view == WORDS:
            pivot = sparse.row_norms(query.matrix).mean() if len(query.owner) else 1
            norms = norms**LENGTH_POWER * max(pivot, 1) ** (1 - LENGTH_POWER)
        asked, targets = sparse.unit_rows(query.matrix), sparse.scale_rows(own.matrix, 1 / norms)
        rows = np.flatnonzero(np.diff(asked.indptr)).astype(np.int32)
        one, other = search(asked, targets, targets.T.tocsr(), count, SEARCH_BUDGET, rows)
        score = sparse.row_dots(asked, targets, one, other)
        asker, entity = query.owner[one], own.owner[other]
        if view == WORDS:
            words = asked, targets
        else:
            row = np.searchsorted(queries[WORDS].owner, asker)
            score += WORDS_SHARE * sparse.row_dots(*words, row, entity)
        pairs = pl.DataFrame({"asker": asker.astype(np.int32), "score": score})
        found.append(pairs.with_columns(node=nodes.gather(entity), view=pl.lit(view, pl.Int8)))
    return pl.concat(found).with_columns(rank=pl.lit(0, pl.Int64))


def _best(found: pl.DataFrame) -> pl.DataFrame:
    """Keep each asker's best CANDIDATES nodes in each view, and give them a `rank` from 0.

    A node counts once, however many names or mentions it was found by.
    """
    query = found["asker"].to_numpy().astype(np.int64) * VIEWS + found["view"].to_numpy()
    # The bits of a positive float sort as the float does.
    order = np.argsort((query << 32) - found["score"].to_numpy().view(np.int32), kind="stable")
    pair = found["node"].to_numpy()[order] ^ query[order].astype(np.uint64)
    order = order[pl.Series(pair).is_first_distinct().to_numpy()]
    rank = np.arange(len(order)) - np.searchsorted(query[order], query[order])
    ranked: pl.DataFrame = found[order].with_columns(rank=rank)
    return ranked.filter(pl.col("rank") < CANDIDATES)
