"""Similarity vectors: all that the literals say about a pair."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from kgres.compute import sparse
from kgres.compute.arrays import Floats, Ints, distinct, pair_keys, positions
from kgres.compute.sparse import Matrix
from kgres.ergraph.alignment import AttributeMatch
from kgres.ergraph.describe import Descriptions
from kgres.ergraph.features import Evidence, Feature, encode
from kgres.similarity import names
from kgres.similarity.compare import Comparison, compare
from kgres.similarity.literals import Literals
from kgres.similarity.names import Names

# The least similarity of a name and its abbreviation.
ABBREVIATED = 0.5
# Shorter words of letters and digits are sizes and versions, such as "16gb".
MIN_CODE_CHARACTERS = 5
# What differing values cost before training follows the clear pairs, within these bounds.
DIFFERING_COSTS = (0.3, 2.4)

NAMES_ALIKE = Feature("names: alike", 2, orders=True)
NAMES_UNLIKE = Feature("names: unlike", -0.1)
OTHER_NUMBERS = Feature("names: other numbers", -1.2)
QUALIFIED = Feature("names: the same but for a qualifier", 1)


@dataclass(frozen=True, eq=False)
class AttributeFeatures:
    alike: Feature
    unlike: Feature
    rare: Feature
    how: Comparison


@dataclass(frozen=True, eq=False)
class Measures:
    """What the vectors are computed from. Partitions share it."""

    literals: Literals
    boundary: int
    products: list[tuple[Feature, Matrix, Matrix]]
    """Features that are the dot product of the first entity's row and the second's."""
    same_iris: Ints
    names: Comparison
    main_names: Comparison | None
    name_forms: Names
    name_words: Matrix | None
    """The view of the names' words, if some entities have several names."""
    unnamed_words: Matrix | None
    """The view of all words, if some entities have no name."""
    attributes: list[AttributeFeatures]


def attribute_features(match: AttributeMatch) -> AttributeFeatures:
    cost = float(np.clip(0.6 * match.reliability, *DIFFERING_COSTS))
    # People keep their dates of birth, and places stay where they are.
    lasting = match.how.kind == "place" or (match.left.is_birth and match.how.kind == "date")
    cost *= 2 if lasting else 1
    return AttributeFeatures(
        Feature(f"{match.label}: alike", 6 if match.how.kind == "place" else 0.7, orders=True),
        Feature(f"{match.label}: unlike", -cost),
        Feature(
            f"{match.label}: the same rare value", 4 if match.how.kind == "identifier" else 0.3
        ),
        match.how,
    )


def prepare_measures(described: Descriptions, aligned: list[AttributeMatch]) -> Measures:
    views, literals = described.views, described.literals
    products = [
        (feature, views[view], views[view])
        for view, feature in (
            ("words", Feature("all values: shared words", 3.5, orders=True)),
            ("grams", Feature("all values: alike", 1, orders=True)),
            ("around", Feature("neighbours: shared words", 1, orders=True)),
        )
        if view in views
    ]
    words = views["name words"]
    whole = views["whole" if "whole" in views else "words"]
    products += _covering(words, whole[:, : words.shape[1]])
    if "whole" in views:
        products.append((Feature("all values and neighbours: shared words", 0.5), whole, whole))
    code = literals.vocabulary.str.contains("[0-9]") & literals.vocabulary.str.contains("[a-z]")
    code &= literals.vocabulary.str.len_bytes() >= MIN_CODE_CHARACTERS
    codes = sparse.only_columns(views["words"], code.to_numpy())
    left, right = map(sparse.column_counts, described.sides(codes))
    if (left * right).any():
        rare = sparse.scale_columns(
            codes, 1 / np.sqrt(np.maximum(left * right, left + right - 1).clip(1))
        )
        products.append((Feature("the same model code or identifier", 2, orders=True), rare, codes))
    return Measures(
        literals=literals,
        boundary=described.boundary,
        products=products,
        same_iris=described.same_iris,
        names=Comparison(described.names),
        main_names=None
        if described.preferred.nnz == described.names.nnz
        else Comparison(described.preferred),
        name_words=words if described.names.nnz > described.named.sum() else None,
        unnamed_words=views["words"] if (described.linkable & ~described.named).any() else None,
        name_forms=names.prepare_names(literals, distinct(described.names.indices)),
        attributes=[attribute_features(match) for match in aligned if not match.naming],
    )


def _covering(parts: Matrix, wholes: Matrix) -> list[tuple[Feature, Matrix, Matrix]]:
    """In each direction, the share of one entity's name that occurs anywhere in the other."""
    shares, known = sparse.with_data(parts, parts.data**2), sparse.binary(wholes)
    return [
        (Feature("names: the left's words found on the right", 0.4), shares, known),
        (Feature("names: the right's words found on the left", 0.4), known, shares),
    ]


def vector_features(measures: Measures) -> list[Feature]:
    nothing = np.zeros(0, np.int32)
    return [feature for feature, _ in _columns(measures, nothing, nothing)]


def similarity_vectors(measures: Measures, one: Ints, other: Ints) -> Evidence:
    """One row per pair in the shared numbering, with a column for each of `vector_features`."""
    return encode(*zip(*_columns(measures, one, other), strict=True))


def _columns(measures: Measures, one: Ints, other: Ints) -> Iterator[tuple[Feature, Floats]]:
    yield from _name_columns(measures, one, other)
    for feature, first, second in measures.products:
        yield feature, sparse.row_dots(first, second, one, other)
    if measures.unnamed_words is not None:
        unnamed, words = np.diff(measures.names.values.indptr) == 0, measures.unnamed_words
        instead = sparse.row_dots(words, words, one, other) * (unnamed[one] | unnamed[other])
        yield Feature("all values: shared words, for want of names", 4), instead
    if len(measures.same_iris):
        # Evidence, not law: two tables under one base share IRIs by the accident of their ids.
        same = positions(measures.same_iris, pair_keys(one, other - measures.boundary)) >= 0
        yield Feature("the same IRI", 10, orders=True), same.astype(np.float32)
    for attribute in measures.attributes:
        compared = compare(measures.literals, attribute.how, one, other)
        # A missing value is 0 in all three: it neither agrees nor differs.
        yield attribute.alike, np.nan_to_num(compared.similarity)
        yield attribute.unlike, np.nan_to_num(1 - compared.similarity)
        yield attribute.rare, compared.rarity


def _name_columns(measures: Measures, one: Ints, other: Ints) -> Iterator[tuple[Feature, Floats]]:
    """All of these compare the two names that are most alike."""
    compared, forms = compare(measures.literals, measures.names, one, other), measures.name_forms
    best, named = (compared.first, compared.second), np.isfinite(compared.best)
    abbreviated = names.same_initials(forms, *best) & named
    similarity = np.maximum(compared.best, ABBREVIATED * abbreviated)
    edits = names.edit_similarity(forms, *best) * named
    yield NAMES_ALIKE, np.nan_to_num(similarity)
    yield NAMES_UNLIKE, np.nan_to_num(1 - similarity)
    yield Feature("names: the same rare name", 0.5), compared.rarity
    yield Feature("names: few edits apart", 1, orders=True), edits
    yield Feature("names: the same initials", 3, orders=True), 0.7 * abbreviated * (1 - edits)
    numbers = names.other_numbers(forms, *best) * named
    yield OTHER_NUMBERS, numbers
    yield Feature("names: the same but for a number", -2), numbers * edits**3
    yield QUALIFIED, (names.same_but_for_qualifier(forms, *best) & named).astype(np.float32)
    left, right = (share * named for share in names.containment(forms, *best))
    yield Feature("names: the left's words are in the right's", 0.4, orders=True), left
    yield Feature("names: the right's words are in the left's", 0.4, orders=True), right
    yield Feature("names: similar words", 0.3), np.sqrt(left * right)
    yield (
        Feature("names: each has words that the other lacks", -2),
        np.sqrt(1 - np.maximum(left, right).clip(0, 1)) * named,
    )
    if measures.name_words is not None:
        # Each further label lowers the cosine of all the words, though it says nothing against.
        words, whole = measures.literals.words, measures.name_words
        diluted = sparse.row_dots(words, words, *best) - sparse.row_dots(whole, whole, one, other)
        several = np.diff(measures.names.values.indptr) > 1
        diluted *= named & (several[one] | several[other])
        yield Feature("names: one of several fits", 1.2), np.maximum(diluted, 0)
    if measures.main_names is not None:
        main = compare(measures.literals, measures.main_names, one, other)
        yield (
            Feature("names: only synonyms are alike", -1),
            np.nan_to_num(compared.best - main.best),
        )
