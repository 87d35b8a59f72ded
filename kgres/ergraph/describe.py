"""Describe each entity by its names, its literals and the words around it."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.sparse import hstack

from kgres import sparse
from kgres.arrays import Bools, Ints, pair_keys
from kgres.kb.adjacency import neighbourhoods
from kgres.kb.model import KnowledgeBase
from kgres.kb.names import Kind, kind_of
from kgres.similarity import text
from kgres.similarity.literals import Literals, idf, prepare_literals
from kgres.sparse import Matrix

# A relationship is an attribute in disguise when this share of its objects are mere leaves.
LEAF_SHARE = 0.8
# Words reach an entity through nameless nodes from this far, but never through a hub.
MAX_HOPS = 3
HUB_DEGREE = 30
# The most telling tokens that one entity keeps, and passes to a neighbour.
MAX_TOKENS = 400
MAX_PASSED_TOKENS = 60

Path = tuple[str, ...]  # an attribute's IRI, after the relationship's if it was copied from a leaf


@dataclass(frozen=True, eq=False)
class Description:
    """One KB, in terms that it shares with the other."""

    attributes: list[Path]
    values: pl.DataFrame
    """`attribute`, `entity`, `literal`."""
    naming: set[int]
    """The attributes whose values are names."""
    names: Matrix
    """Entities by literals."""
    name: Ints
    """The literal that is each entity's main name."""
    named: Bools
    views: dict[str, Matrix]
    """Unit TF-IDF vectors of the entities."""

    def attribute(self, attribute: int) -> Matrix:
        """Entities by literals."""
        rows = self.values.filter(pl.col("attribute") == attribute)
        return _by_entity(rows, self.names.shape)


@dataclass(frozen=True, eq=False)
class Descriptions:
    left: Description
    right: Description
    literals: Literals
    vocabulary: pl.Series
    same_iris: Ints
    """The sorted keys of the pairs whose two entities have one IRI."""


def describe(left: KnowledgeBase, right: KnowledgeBase) -> Descriptions:
    kbs = (left, right)
    paths, tables, naming = zip(*(_values(kb) for kb in kbs), strict=True)
    everything = pl.concat([table["value"] for table in tables])
    texts, ids = text.encode(everything)
    literals, words, vocabulary = prepare_literals(texts, np.bincount(ids), len(left) + len(right))
    tables = tuple(
        table.select("attribute", "entity", literal=part)
        for table, part in zip(tables, np.split(ids, [len(tables[0])]), strict=True)
    )
    filled = literals.plain.str.len_bytes().to_numpy() > 0
    main = [t.filter(pl.col("attribute") < 0)["literal"].to_numpy() for t in tables]
    tables = tuple(t.filter(filled[t["literal"].to_numpy()]) for t in tables)
    shapes = [(len(kb), len(texts)) for kb in kbs]
    owned = [_by_entity(t, shape) for t, shape in zip(tables, shapes, strict=True)]
    names = [
        _by_entity(t.filter(pl.col("attribute").is_in([-1, *n])), shape)
        for t, n, shape in zip(tables, naming, shapes, strict=True)
    ]
    named = [np.diff(n.indptr) > 0 for n in names]
    meanings = sparse.incidence(np.arange(len(texts)), literals.meaning, (len(texts), len(texts)))
    tokens = hstack([words, meanings], format="csr")
    views = {
        "name grams": _tf_idf([n @ literals.grams for n in names]),
        "name words": _tf_idf([n @ words for n in names]),
        "words": _tf_idf([o @ tokens for o in owned]),
    }
    if any(o.nnz > n.nnz for o, n in zip(owned, names, strict=True)):
        views["grams"] = _tf_idf([o @ literals.grams for o in owned])
    if any(kb.relationships.height for kb in kbs):
        views["around"] = [_around(*side) for side in zip(kbs, views["words"], named, strict=True)]
    left_side, right_side = (
        Description(
            attributes=paths[side],
            values=tables[side].filter(pl.col("attribute") >= 0),
            naming=naming[side],
            names=names[side],
            name=main[side],
            named=named[side],
            views={view: both[side] for view, both in views.items()},
        )
        for side in (0, 1)
    )
    twin = right.ids(left.entities["iri"])
    shared = np.flatnonzero((twin >= 0) & ~left.blank)
    return Descriptions(
        left_side, right_side, literals, vocabulary, pair_keys(shared, twin[shared])
    )


def _by_entity(rows: pl.DataFrame, shape: tuple[int, int]) -> Matrix:
    return sparse.incidence(rows["entity"].to_numpy(), rows["literal"].to_numpy(), shape)


def _values(kb: KnowledgeBase) -> tuple[list[Path], pl.DataFrame, set[int]]:
    """Attribute paths, their values (-1 is the main name), and the paths that give names."""
    own = kb.attributes.select("entity", "predicate", "value", via=pl.lit(-1, pl.Int32))
    leaf = pl.Series(neighbourhoods(kb).degree == 1).gather(kb.relationships["object"])
    copied = (
        kb.relationships.with_columns(leaf=leaf)
        .filter(pl.col("leaf"), pl.col("leaf").mean().over("predicate") >= LEAF_SHARE)
        .select("subject", via="predicate", entity="object")
        .join(own.drop("via"), on="entity", maintain_order="left_right")
        .select(entity="subject", predicate="predicate", value="value", via="via")
    )
    rows = pl.concat([own, copied])
    used = rows.select("via", "predicate").unique().sort("via", "predicate")
    index = used.with_row_index("attribute").cast({"attribute": pl.Int32})
    rows = rows.join(index, on=["via", "predicate"], maintain_order="left")
    paths = [tuple(kb.predicates[p] for p in path if p >= 0) for path in used.iter_rows()]
    naming = {
        at
        for at, (via, predicate) in enumerate(used.iter_rows())
        if (predicate in kb.name_predicates if via < 0 else _is_name(kb.predicates[via]))
    }
    found = rows.filter(pl.col("attribute").is_in(naming)).unique("entity", keep="first")
    name = kb.entities["name"]
    name = name.zip_with(name != "", name.clone().scatter(found["entity"], found["value"]))
    names = name.to_frame("value").select(
        attribute=pl.lit(-1, pl.Int32), entity=pl.int_range(pl.len(), dtype=pl.Int32), value="value"
    )
    return paths, pl.concat([names, rows.select(names.columns)]), naming


def _is_name(predicate: str) -> bool:
    return kind_of(predicate) in (Kind.STANDARD, Kind.NAME, Kind.TITLE, Kind.ALIAS)


def _tf_idf(sides: list[Matrix]) -> list[Matrix]:
    counts = sparse.column_counts(sides[0]) + sparse.column_counts(sides[1])
    weights = idf(counts, sides[0].shape[0] + sides[1].shape[0])
    weighted = (sparse.with_data(side, weights[side.indices]) for side in sides)
    return [sparse.unit_rows(sparse.strongest(side, MAX_TOKENS)) for side in weighted]


def _around(kb: KnowledgeBase, words: Matrix, named: Bools) -> Matrix:
    """The neighbours' words, damped by their degree."""
    graph = neighbourhoods(kb)
    damping = 1 / np.log2(1 + np.maximum(graph.degree, 1))
    step = sparse.strongest(graph.matrix(damping[graph.neighbour]), 2 * HUB_DEGREE)
    passed = sparse.strongest(words, MAX_PASSED_TOKENS)
    around = step @ passed
    relays = ~named & (graph.degree > 1) & (graph.degree <= HUB_DEGREE)
    for _ in range(MAX_HOPS - 1 if relays.any() else 0):
        relayed = sparse.strongest(sparse.scale_rows(around, relays), MAX_PASSED_TOKENS)
        around = step @ (passed + relayed)
    return sparse.unit_rows(sparse.strongest(around, MAX_TOKENS))
