"""Similarity vectors: all that the literals say about a pair."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl
from rapidfuzz import fuzz, process

from kgres import sparse
from kgres.arrays import Floats, Ints, pair_keys, positions
from kgres.ergraph.alignment import AttributeMatch
from kgres.ergraph.describe import Descriptions
from kgres.features import Evidence, Feature, encode, local_name
from kgres.similarity import text
from kgres.similarity.compare import Comparison, compare, comparison
from kgres.similarity.literals import Literals
from kgres.sparse import Matrix

MAX_NAME_CHARACTERS = 120
# The least similarity of a name and its abbreviation.
ABBREVIATED = 0.5
# Shorter words of letters and digits are sizes and versions, such as "16gb".
MIN_CODE_CHARACTERS = 5
# Rivals seldom show what it means that identifiers differ, so the clear pairs set that prior.
DIFFERING_COSTS = (0.5, 4.0)


@dataclass(frozen=True, eq=False)
class Measures:
    """What the vectors are computed from. Partitions share it."""

    literals: Literals
    products: list[tuple[Feature, Matrix, Matrix]]
    """Features that are the dot product of a left and a right row."""
    same_iris: Ints
    names: Comparison
    main_names: tuple[pl.Series, pl.Series]
    numerals: tuple[Matrix, Matrix]
    initials: tuple[Ints, Ints]
    """Per entity, what `_initials` gives."""
    attributes: list[tuple[str, float, Comparison]]
    """A label, the cost of differing, and the values."""


def prepare_measures(described: Descriptions, aligned: list[AttributeMatch]) -> Measures:
    sides = left, right = described.left, described.right
    products = [
        (feature, left.views[view], right.views[view])
        for view, feature in (
            ("name words", Feature("names: shared words", 2, orders=True)),
            ("words", Feature("all values: shared words", 3, orders=True)),
            ("grams", Feature("all values: alike", 3, orders=True)),
            ("around", Feature("neighbours: shared words", 3, orders=True)),
        )
        if view in left.views
    ]
    words = [side.views["name words"] for side in sides]
    known = [side.views["words"] + side.views.get("around", 0) for side in sides]
    products += _covering("words", words, [k[:, : words[0].shape[1]] for k in known])
    if "grams" in left.views:
        parts, wholes = ([side.views[view] for side in sides] for view in ("name grams", "grams"))
        products += _covering("spelling", parts, wholes)
    numeral = described.vocabulary.str.contains("^[0-9]+$|^[ivx]{2,4}$").to_numpy()
    numerals = [sparse.only_columns(side, numeral) for side in words]
    code = described.vocabulary.str.contains("[0-9]") & described.vocabulary.str.contains("[a-z]")
    code &= described.vocabulary.str.len_bytes() >= MIN_CODE_CHARACTERS
    codes = [sparse.only_columns(side.views["words"], code.to_numpy()) for side in sides]
    if all(side.nnz for side in codes):
        holders = np.maximum(sparse.column_counts(codes[0]) * sparse.column_counts(codes[1]), 1)
        rare = sparse.scale_columns(codes[0], 1 / np.sqrt(holders))
        products.append(
            (Feature("the same model code or identifier", 3, orders=True), rare, codes[1])
        )
    plain = described.literals.plain.str.slice(0, MAX_NAME_CHARACTERS)
    attributes = []
    for match in aligned:
        if match.left not in left.naming or match.right not in right.naming:
            paths = left.attributes[match.left], right.attributes[match.right]
            label = " ~ ".join(dict.fromkeys("/".join(map(local_name, path)) for path in paths))
            values = left.attribute(match.left), right.attribute(match.right)
            cost = float(np.clip(match.reliability, *DIFFERING_COSTS))
            attributes.append((label, cost, comparison(described.literals, *values)))
    return Measures(
        literals=described.literals,
        products=products,
        same_iris=described.same_iris,
        names=Comparison(left.names, right.names, "text", np.empty(0)),
        main_names=(plain.gather(left.name), plain.gather(right.name)),
        numerals=(numerals[0], numerals[1]),
        initials=_initials(plain.gather(left.name), plain.gather(right.name)),
        attributes=attributes,
    )


def _covering(
    what: str, parts: list[Matrix], wholes: list[Matrix]
) -> list[tuple[Feature, Matrix, Matrix]]:
    """In each direction, the share of one entity's name that occurs anywhere in the other."""
    shares = [sparse.with_data(part, part.data**2) for part in parts]
    known = [sparse.binary(whole) for whole in wholes]
    return [
        (Feature(f"names: the left's {what} found on the right", 1), shares[0], known[1]),
        (Feature(f"names: the right's {what} found on the left", 1), known[0], shares[1]),
    ]


def _initials(left: pl.Series, right: pl.Series) -> tuple[Ints, Ints]:
    """Per name: an id of its initials in any order, and whether it is abbreviated.

    A single short word may be an acronym, and stands for its letters.
    """
    name = pl.col("name")
    acronym = name.str.contains("^[a-z]{2,5}$")
    letters = pl.when(acronym).then(name).otherwise(name.str.replace_all(r"\B[a-z0-9]+| ", ""))
    both = (
        pl.concat([left, right])
        .to_frame("name")
        .select(
            letters=letters.str.split("").list.sort().list.join(""),
            short=acronym | name.str.contains(r"\b[a-z]\b"),
        )
    )
    table = np.column_stack([text.encode(both["letters"])[1], both["short"].to_numpy()])
    return table[: len(left)], table[len(left) :]


def vector_features(measures: Measures) -> list[Feature]:
    nothing = np.zeros(0, np.int32)
    return [feature for feature, _ in _columns(measures, nothing, nothing)]


def similarity_vectors(measures: Measures, left: Ints, right: Ints) -> Evidence:
    """One row per pair, with a column for each of `vector_features`."""
    return encode(*zip(*_columns(measures, left, right), strict=True))


def _columns(measures: Measures, left: Ints, right: Ints) -> Iterator[tuple[Feature, Floats]]:
    yield from _name_columns(measures, left, right)
    for feature, one, other in measures.products:
        yield feature, sparse.row_dots(one, other, left, right)
    if len(measures.same_iris):
        # Evidence, not law: two tables under one base share IRIs by the accident of their ids.
        same = positions(measures.same_iris, pair_keys(left, right)) >= 0
        yield Feature("the same IRI", 10, orders=True), same.astype(np.float32)
    for label, cost, how in measures.attributes:
        similarity, rarity = compare(measures.literals, how, left, right)
        # A missing value is 0 in all three: it neither agrees nor differs.
        yield Feature(f"{label}: alike", 1, orders=True), np.nan_to_num(similarity)
        yield Feature(f"{label}: unlike", -cost), np.nan_to_num(1 - similarity)
        yield Feature(f"{label}: the same rare value", 1), rarity


def _name_columns(measures: Measures, left: Ints, right: Ints) -> Iterator[tuple[Feature, Floats]]:
    similarity, rarity = compare(measures.literals, measures.names, left, right)
    first, second = measures.initials[0][left], measures.initials[1][right]
    abbreviated = (first[:, 0] == second[:, 0]) & (first[:, 1] + second[:, 1] > 0)
    similarity = np.maximum(similarity, ABBREVIATED * abbreviated)
    yield Feature("names: alike", 3, orders=True), np.nan_to_num(similarity)
    yield Feature("names: unlike", -1), np.nan_to_num(1 - similarity)
    yield Feature("names: the same rare name", 1), rarity

    one = measures.main_names[0].gather(left).to_list()
    other = measures.main_names[1].gather(right).to_list()
    edits = process.cpdist(one, other, scorer=fuzz.QRatio, dtype=np.float32)
    yield Feature("names: few edits apart", 1, orders=True), np.clip(edits / 70 - 3 / 7, 0, 1)
    yield Feature("names: the same initials", 3, orders=True), abbreviated * (1 - edits / 100)

    numerals = measures.numerals
    shared = sparse.row_dots(*numerals, left, right)
    counts = [n.indptr[e + 1] - n.indptr[e] for n, e in zip(numerals, (left, right), strict=True)]
    fewer = np.minimum(*counts)
    yield Feature("names: other numbers", -1), (fewer - shared) / np.maximum(fewer, 1)
