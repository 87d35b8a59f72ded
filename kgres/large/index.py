"""A partition's index on disk: its tokens in the small KB's vocabulary, its edges and its costs."""

from collections.abc import Iterator
from typing import Any
from uuid import uuid4

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from kgres.compute import sparse
from kgres.compute.arrays import Floats, Ints
from kgres.kb import vocabulary as v
from kgres.large.memory import EDGE_BYTES, cost
from kgres.large.spill import Partition
from kgres.large.tokens import Tokens, partition_tokens

# A hub keeps this many of its edges to entities that are not in the extract.
MAX_OUTER_EDGES = 100

_CLASSING = [v.TYPE, v.SUBCLASS_OF, v.INSTANCE_OF, v.KIND_OF]


def write_index(
    vocabularies: list[pl.Series | None], partition: Partition
) -> tuple[list[Ints], list[int], int]:
    """Store a partition's tokens, edges and costs beside it.

    Gives what the weights of tokens are made from: for each view the count of each token, for each
    view the number of rows, and the number of subjects.
    """
    triples = partition.triples()
    nodes, views = partition_tokens(triples)
    arrays: dict[str, Any] = {"entity": nodes}
    counts = []
    for at, (view, wanted) in enumerate(zip(views, vocabularies, strict=True)):
        matrix, rest = view.among(wanted)
        counts.append(sparse.column_counts(matrix))
        own = {"starts": matrix.indptr, "rest": rest, "owner": view.owner.astype(np.int32)}
        own["tokens"] = matrix.indices.astype(np.min_scalar_type(matrix.shape[1]))
        arrays |= {f"{name}{at}": values for name, values in own.items()}

    predicate, is_edge = pl.col("predicate"), pl.col("target").is_not_null()
    related = is_edge & (predicate != v.TYPE)
    costs = (
        triples.select("node", own=cost() * ~related, edges=related)
        .group_by("node")
        .sum()
        .select(
            subject="node",
            cost=pl.col("own") + EDGE_BYTES * pl.col("edges").clip(0, MAX_OUTER_EDGES),
        )
    )
    edges = triples.filter(is_edge).select(
        "node",
        "target",
        # What a subject cannot be understood without: its blank nodes, labels and classes.
        part=pl.col("object").str.starts_with("_:") | predicate.str.starts_with(v.SKOS_XL),
        classing=predicate.is_in(_CLASSING),
        same=predicate == v.SAME_AS,
    )
    arrays |= {column.name: column.to_numpy() for column in (*costs, *edges)}
    # A worker may die while it writes, and another then does the same work.
    draft = partition.beside(f".{uuid4().hex}.npz")
    np.savez(draft, **arrays)
    draft.replace(partition.beside(".npz"))
    return counts, [len(view.owner) for view in views], costs.height


def stored(partition: Partition, *names: str) -> pl.DataFrame:
    """Columns of one of the index's tables.

    | table | columns |
    |---|---|
    | the nodes that own tokens | `entity` |
    | costs | `subject`, `cost` |
    | edges | `node`, `target`, `part`, `classing`, `same` |
    """
    with np.load(partition.beside(".npz")) as arrays:
        return pl.DataFrame({name: arrays[name] for name in names})


def stored_tokens(partition: Partition, weights: list[Floats]) -> Iterator[tuple[Tokens, Floats]]:
    """Per view: the weighted tokens, and each row's norm, in which the tokens left out count."""
    with np.load(partition.beside(".npz")) as arrays:
        for at, weight in enumerate(weights):
            tokens, rest = arrays[f"tokens{at}"].astype(np.int32), arrays[f"rest{at}"]
            cells = weight[tokens], tokens, arrays[f"starts{at}"]
            matrix = csr_array(cells, (len(rest), len(weight)))
            norms = np.sqrt(sparse.row_norms(matrix) ** 2 + rest)
            yield Tokens(matrix, arrays[f"owner{at}"]), np.maximum(norms, 1e-6)
