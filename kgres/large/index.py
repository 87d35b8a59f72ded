"""A partition's index: what its nodes' neighbours are called, and its nodes' tokens and costs."""

from functools import reduce
from operator import add
from pathlib import Path

import numpy as np
import polars as pl

from kgres.compute import sparse
from kgres.compute.arrays import Ints, distinct, pair_keys, split_keys
from kgres.kb import vocabulary as v
from kgres.kb.names import name_entities
from kgres.large.files import Arrays, load, received, save, send
from kgres.large.memory import EDGE_BYTES, cost
from kgres.large.spill import CLASSING, IS_EDGE, Partition
from kgres.large.store import Store
from kgres.reading.triples import COLUMNS
from kgres.search.tokens import id_tokens, text_tokens
from kgres.similarity import text

# A hub keeps this many of its edges to nodes that are not resolved with it.
MAX_OUTER_EDGES = 100
# A node without a name shows its neighbours so many of its values.
MAX_SHOWN = 6
# The keys of 3-grams and matches are small numbers, among which no word's is likely to fall.
_FIRST_MATCH = 1 << 32


def introduce(store: Store, partition: Partition) -> None:
    """Store each node's card, the triples that give its name and its classes.

    Its neighbours get the card's texts, and what it costs.
    """
    rows = with_neighbours(store, partition)
    edges = rows.select("entity", to="neighbour").drop_nulls().unique()
    own = rows.filter(~pl.col("inverse"), pl.col("entity").is_in(edges["entity"].implode()))
    nodes, _ = _named(rows)
    name = nodes["name"].gather(own["entity"])
    values = own.with_columns(name=name).filter(pl.col("target").is_null())
    naming = pl.col("name").str.contains(pl.col("object").str.strip_chars(), literal=True)
    values = values.filter(naming | (pl.col("name") == "")).sort("entity", "predicate", "object")
    values = values.filter(pl.int_range(pl.len()).over("entity") < MAX_SHOWN)
    # A name that an IRI gives is no triple.
    bare = nodes.select("entity", object="name", datatype=pl.lit(""))
    bare = bare.join(values, "entity", "anti")
    cards = pl.concat([values, own.filter(pl.col("predicate") == v.TYPE), bare], how="diagonal")
    cards = cards.select("entity", *COLUMNS)
    send(partition.beside(".cards"), cards, np.where(cards["predicate"].is_null(), -1, 0))
    is_text = pl.col("datatype").is_not_null()
    texts = cards.with_columns(cost=(cost().sum() // is_text.sum()).over("entity")).filter(is_text)
    sent = texts.select("entity", "object", "cost").join(edges, "entity")
    sent = sent.select("to", "object", "cost", neighbour=pl.col("entity") + partition.nodes.start)
    send(partition.beside(".shown"), sent, store.holders(sent["to"].to_numpy()))


def stored_cards(partition: Partition) -> pl.DataFrame:
    return received(partition.beside(".cards"), 0)


def with_neighbours(store: Store, partition: Partition) -> pl.DataFrame:
    """Its rows, with `entity`, which counts from 0 in it, and an edge's `neighbour`."""
    rows = pl.concat(partition.chunks(), rechunk=True)
    edges = rows.select(IS_EDGE).to_series().arg_true()
    neighbour = pl.repeat(None, rows.height, dtype=pl.Int32, eager=True)
    if len(edges):
        neighbour.scatter(edges, store.numbers(partition.side, rows["target"].gather(edges)))
    return rows.with_columns(
        entity=rows["node"].rank("dense").cast(pl.Int32) - 1, neighbour=neighbour
    )


def _reach(rows: pl.DataFrame, size: int) -> Ints:
    """Per node: the last neighbour that comes along with it. A hub's further edges are left out."""
    ends = rows.select("entity", "neighbour").drop_nulls()
    entity, neighbour = split_keys(distinct(pair_keys(*(end.to_numpy() for end in ends))))
    kept = np.arange(len(entity)) - entity.searchsorted(entity) < MAX_OUTER_EDGES
    reach = np.zeros(size, np.int32)
    np.maximum.at(reach, entity[kept], neighbour[kept])
    return reach


def _shown(store: Store, partition: Partition, reach: Ints) -> pl.DataFrame:
    """What `introduce` has sent to each `entity` from the neighbours in its reach."""
    at, others = store.partitions.index(partition), store.of_side(partition.side)
    none = {"to": pl.Int32, "object": pl.String, "cost": pl.Int64, "neighbour": pl.Int32}
    parts = [received(other.beside(".shown"), at) for other in others if other.has_edges]
    shown = pl.concat([pl.DataFrame(schema=none), *parts], how="vertical_relaxed")
    shown = shown.with_columns(entity=pl.col("to") - partition.nodes.start)
    return shown.filter(shown["neighbour"].to_numpy() <= reach[shown["entity"].to_numpy()])


def write_index(store: Store, partition: Partition) -> int:
    """Store the partition's tokens, and what its nodes cost. Gives the number of its tokens."""
    rows, size = with_neighbours(store, partition), len(partition.nodes)
    own, reach = rows.filter(~pl.col("inverse")), _reach(rows, size)
    shown = _shown(store, partition, reach)
    nodes, naming = _named(rows)
    names = nodes.select("entity", object="name", is_name=True).filter(pl.col("object") != "")
    values = own.filter(pl.col("target").is_null())
    values = pl.concat([names, values.select("entity", "object", is_name=naming)])
    texts, literal = text.encode(pl.concat([values["object"], shown["object"]]))
    literal, theirs = np.split(literal, [values.height])
    entity, is_name = values["entity"].to_numpy(), values["is_name"].to_numpy()
    row, words, grams = text_tokens(texts, np.bincount(literal[is_name], minlength=len(texts)) > 0)

    cited = own.filter(pl.col("target").is_not_null(), pl.col("predicate") != v.TYPE)
    cited = cited.join(shown.filter(pl.col("object") != ""), "neighbour", "anti")
    cited = pl.concat([nodes.select("entity", object="iri"), cited.select("entity", "object")])
    citing, ids = id_tokens(cited["object"])
    parts = [words, grams.indices, ids]
    keys, columns = np.unique(np.concatenate(parts), return_inverse=True)
    words, gram, ids = np.split(columns, np.cumsum(list(map(len, parts)))[:-1])

    def holding(entities: Ints, literals: Ints, tokens: sparse.Matrix) -> sparse.Matrix:
        return sparse.incidence(entities, literals, (size, len(texts))) @ tokens

    shape, whole = (len(texts), len(keys)), (size, len(keys))
    of_words = sparse.incidence(row, words, shape)
    of_grams = sparse.incidence(np.repeat(np.arange(shape[0]), np.diff(grams.indptr)), gram, shape)
    by_id = sparse.incidence(cited["entity"].to_numpy()[citing], ids, whole)
    views = {
        "words": holding(entity, literal, of_words) + by_id,
        "grams": holding(entity[is_name], literal[is_name], of_grams),
        "around": holding(shown["entity"].to_numpy(), theirs, of_words),
    }
    _save_tokens(partition.beside(".tokens"), keys, views)
    kept = rows.filter(
        rows["neighbour"].fill_null(0).to_numpy() <= reach[rows["entity"].to_numpy()]
    )
    near = kept.select("entity", "neighbour").drop_nulls()
    arrays = {column.name: column.to_numpy() for column in near} | {"reach": reach}
    mentioning = pl.when(pl.col("neighbour").is_null()).then(cost()).otherwise(EDGE_BYTES)
    for name, costs in (
        ("in a block", pl.concat([kept.select("entity", cost()), shown.select("entity", "cost")])),
        ("in an extract", kept.filter(~pl.col("inverse")).select("entity", cost=mentioning)),
    ):
        arrays[name] = np.bincount(costs["entity"], costs["cost"], size).astype(np.float32)
    arrays["described"] = np.bincount(own["entity"].to_numpy(), minlength=size) > 0
    edges = own.filter(pl.col("target").is_not_null()).select(
        "node",
        "target",
        # What a subject cannot be understood without: its blank nodes, labels and classes.
        part=pl.col("object").str.starts_with("_:")
        | pl.col("predicate").str.starts_with(v.SKOS_XL),
        classing=pl.col("predicate").is_in(CLASSING),
        same=pl.col("predicate") == v.SAME_AS,
    )
    save(partition.beside(".index"), **arrays, **{c.name: c.to_numpy() for c in edges})
    return near.height + sum(view.nnz for view in views.values())


def write_matched(store: Store, partition: Partition) -> None:
    """Store a token for each neighbour whose match is known. That match has the same token."""
    index, known = load(partition.beside(".index")), known_matches(store)
    assert known is not None
    pairs = np.minimum(known[index["neighbour"]], index["neighbour"])
    keys, columns = np.unique(pairs[pairs >= 0] + np.int64(_FIRST_MATCH), return_inverse=True)
    view = sparse.incidence(index["entity"][pairs >= 0], columns, (len(partition.nodes), len(keys)))
    _save_tokens(partition.beside(".matched"), keys, {"matched": view})


def stored_tokens(partition: Partition) -> list[Arrays]:
    """Sets of sorted `keys`, with their `counts`, and the `starts` and columns of some views."""
    matched = partition.beside(".matched")
    return list(map(load, [partition.beside(".tokens"), *[matched] * matched.exists()]))


def stored_edges(partition: Partition) -> pl.DataFrame:
    """The hashes `node` and `target`, and whether the edge is a `part`, `classing` or `same`."""
    arrays = load(partition.beside(".index"))
    return pl.DataFrame({c: arrays[c] for c in ("node", "target", "part", "classing", "same")})


def known_matches(store: Store) -> Ints | None:
    """Per node: the number of its match as far as it is known yet, or -1."""
    file = store.folder / "matches"
    return load(file)["match"] if file.exists() else None


def _save_tokens(file: Path, keys: Ints, views: dict[str, sparse.Matrix]) -> None:
    arrays = {"counts": sparse.column_counts(reduce(add, views.values())).astype(np.int32)}
    for name, view in views.items():
        arrays |= {f"{name} starts": view.indptr, name: view.indices.astype(np.int32)}
    save(file, keys=keys, **arrays)


def _named(rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.Expr]:
    """Each node's `entity`, `iri` and `name`; and which triples give a name."""
    iri = pl.when("inverse").then("object").otherwise("subject")
    nodes = rows.unique("entity").select("entity", iri=iri).sort("entity")
    literals = rows.filter(pl.col("target").is_null())
    predicates, predicate = text.encode(literals["predicate"])
    attributes = literals.select("entity", "language", value="object", predicate=predicate)
    names, naming = name_entities(nodes["iri"], tuple(predicates), attributes)
    return nodes.with_columns(name=names), pl.col("predicate").is_in(
        [predicates[n] for n in naming]
    )
