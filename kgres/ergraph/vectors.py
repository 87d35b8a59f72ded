"""Similarity vectors: all that the literals say about a pair."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from kgres.compute import sparse
from kgres.compute.arrays import Floats, Ints, pair_keys, positions
from kgres.compute.sparse import Matrix
from kgres.ergraph.alignment import AttributeMatch
from kgres.ergraph.describe import Descriptions
from kgres.ergraph.features import Evidence, Feature, encode
from kgres.ergraph.mentions import Mentioned, Mentions
from kgres.ergraph.name_vectors import NameMeasures
from kgres.ergraph.name_views import NameView
from kgres.ergraph.surroundings import Surroundings
from kgres.similarity.compare import Compared, Comparison, compare
from kgres.similarity.literals import Literals
from kgres.similarity.word_alignment import Wordings, align_words, wordings

# Shorter words of letters and digits are sizes and versions, such as "16gb".
MIN_CODE_CHARACTERS = 5
# What differing values cost before training follows the clear pairs, within these bounds.
DIFFERING_COSTS = (0.5, 4)
# Texts that are less alike than this are other texts, without a look at their words.
UNRELATED = 0.2

SHARED_WORDS = Feature("all values: shared words", 1, orders=True)
SHARED_INFORMATION = Feature("all values: share more than chance would", 1, most=2)
SAME_CODE = Feature("the same model code or identifier", 1, orders=True)
_FOUND = "names: one's words found in the other"
NAME_FOUND = (
    Feature("names: the left's words found on the right", 1, role=_FOUND),
    Feature("names: the right's words found on the left", 1, role=_FOUND),
)
MISORDERED = Feature("values: in another order within the name", -1)


@dataclass(frozen=True, eq=False)
class AttributeFeatures:
    alike: Feature
    unlike: Feature
    rare: Feature
    substituted: Feature | None
    """Only for texts. Any other value is substituted if it is more than a slip `unlike`."""
    how: Comparison
    mentioned: Sequence[Mentioned] = ()
    """Those of its two attributes whose values also count if they stand in another."""


@dataclass(frozen=True, eq=False)
class Measures:
    """What the vectors are computed from. Partitions share it."""

    literals: Literals
    boundary: int
    cosines: list[tuple[Feature, Matrix]]
    surroundings: Surroundings | None
    products: list[tuple[Feature, Matrix, Matrix]]
    """Features that are the dot product of the first entity's row and the second's."""
    same_iris: Ints
    names: NameMeasures
    name_views: Sequence[NameView]
    unnamed_words: Matrix | None
    """The view of all words, if some entities have no name."""
    attributes: list[AttributeFeatures]
    texts: Wordings
    """The values of those attributes that are texts."""
    mentions: Mentions
    unaligned: list[Mentioned]
    """The mentioned attributes that have no counterpart."""


def attribute_features(
    match: AttributeMatch, mentioned: Sequence[Mentioned] = ()
) -> AttributeFeatures:
    cost, kind = float(np.clip(match.reliability, *DIFFERING_COSTS)), match.how.kind
    name, role = (f"{own}: each has a word that no slip explains" for own in (match.label, kind))
    substituted = Feature(name, -1, role=role, firm=True)
    paths = match.left.path, match.right.path
    return AttributeFeatures(
        Feature(f"{match.label}: alike", 1, orders=True, role=f"{kind}: alike", paths=paths),
        Feature(f"{match.label}: unlike", -cost, role=f"{kind}: unlike", paths=paths),
        Feature(f"{match.label}: the same rare value", 1, role=f"{kind}: the same rare value"),
        substituted if kind == "text" else None,
        match.how,
        [m for m in mentioned if m.column in (match.left, match.right)],
    )


def mention_features(mentioned: Mentioned) -> tuple[Feature, Feature]:
    """A mentioned attribute's two features: its value is found on the other side, or is not."""
    label, side = mentioned.label, ("right", "left")[mentioned.column.side]
    return (
        Feature(f"{label}: found on the {side}", 1, orders=True, role="a value: found"),
        Feature(f"{label}: not found on the {side}", -1, role="a value: not found"),
    )


def prepare_measures(
    described: Descriptions,
    names: NameMeasures,
    aligned: Sequence[AttributeMatch],
    mentions: Mentions,
    name_views: Sequence[NameView],
) -> Measures:
    views = described.views
    cosines = [(SHARED_WORDS, views["words"])]
    if "grams" in views:
        cosines.append((Feature("all values: alike", 1, orders=True), views["grams"]))
    attributes = [attribute_features(m, mentions.attributes) for m in aligned if not m.naming]
    texts = np.zeros(len(described.literals.plain), bool)
    for attribute in (a for a in attributes if a.substituted):
        texts[attribute.how.values.indices] = True
    return Measures(
        literals=described.literals,
        boundary=described.boundary,
        cosines=cosines,
        surroundings=described.surroundings,
        products=[*_covering(described), *_codes(described), _information(described)],
        same_iris=described.same_iris,
        names=names,
        name_views=name_views,
        unnamed_words=views["words"] if (described.linkable & ~described.named).any() else None,
        attributes=attributes,
        texts=wordings(described.literals, np.flatnonzero(texts)),
        mentions=mentions,
        unaligned=[m for m in mentions.attributes if all(m not in a.mentioned for a in attributes)],
    )


def _covering(described: Descriptions) -> Iterator[tuple[Feature, Matrix, Matrix]]:
    """In each direction, the share of one entity's names that occurs anywhere in the other."""
    names, whole = described.views["name words"], described.views.get("whole")
    shares = sparse.with_data(names, names.data**2)
    known = described.words if whole is None else sparse.presence(whole)
    yield NAME_FOUND[0], shares, known
    yield NAME_FOUND[1], known, shares


def _codes(described: Descriptions) -> Iterator[tuple[Feature, Matrix, Matrix]]:
    vocabulary = described.literals.vocabulary
    code = vocabulary.str.contains("[0-9]") & vocabulary.str.contains("[a-z]")
    code &= vocabulary.str.len_bytes() >= MIN_CODE_CHARACTERS
    codes = sparse.only_columns(described.views["words"], code.to_numpy())
    keys = described.token_keys
    left, right = (
        described.schema.counts.of(f"codes {at}", keys, sparse.column_counts(side), 0)[0]
        for at, side in enumerate(described.sides(codes))
    )
    if (left * right).any():
        rarity = 1 / np.sqrt(np.maximum(left * right, left + right - 1).clip(1))
        rare = sparse.scale_columns(codes, rarity)
        yield SAME_CODE, rare, codes


def _information(described: Descriptions) -> tuple[Feature, Matrix, Matrix]:
    """Of the shared words, in units of what it takes to pick one pair out of all."""
    words, times = described.words, 1 + described.alone
    size = max(times * len(described.linkable), 2)
    keys, counts = described.literals.word_keys, described.schema.counts
    holders, size = counts.of("holders", keys, times * sparse.column_counts(words), size)
    nats = np.log(size / np.maximum(holders - 1, 1))
    return SHARED_INFORMATION, sparse.scale_columns(words, nats / (4 * np.log(size))), words


def vector_features(measures: Measures) -> list[Feature]:
    nothing = np.zeros(0, np.int32)
    return [feature for feature, _ in _columns(measures, nothing, nothing)]


def similarity_vectors(measures: Measures, one: Ints, other: Ints) -> Evidence:
    """One row per pair in the shared numbering, with a column for each of `vector_features`."""
    return encode(*zip(*_columns(measures, one, other), strict=True))


def named_vectors(
    measures: Measures, features: Sequence[Feature], one: Ints, other: Ints
) -> Evidence:
    """As `similarity_vectors`, with a column for each of these features; 0 if it does not occur."""
    found: dict[str, list[Floats]] = {}
    for feature, values in _columns(measures, one, other):
        found.setdefault(feature.name, []).append(values)
    absent = np.zeros(len(one), np.float32)
    return encode(features, [(found.get(f.name) or [absent]).pop(0) for f in features])


def _columns(measures: Measures, one: Ints, other: Ints) -> Iterator[tuple[Feature, Floats]]:
    yield from measures.names.columns(one, other)
    for view in measures.name_views:
        yield from view.columns(one, other)
    for feature, vectors in measures.cosines:
        yield feature, sparse.row_dots(vectors, vectors, one, other)
    if measures.surroundings is not None:
        around, both = measures.surroundings.cosines(one, other)
        yield Feature("neighbours: shared words", 1, orders=True), around
        yield Feature("all values and neighbours: shared words", 1), both
    for feature, first, second in measures.products:
        yield feature, sparse.row_dots(first, second, one, other)
    names, mentions = measures.names.names.values, measures.mentions
    if measures.names.words is not None:
        whole = np.fmax(mentions.found(names, one, other), mentions.found(names, other, one))
        yield Feature("names: one is found whole in the other", 1), np.nan_to_num(whole) ** 2
    if measures.unnamed_words is not None:
        unnamed, words = np.diff(names.indptr) == 0, measures.unnamed_words
        instead = sparse.row_dots(words, words, one, other) * (unnamed[one] | unnamed[other])
        yield Feature("all values: shared words, for want of names", 1), instead
    if len(measures.same_iris):
        # Evidence, not law: two tables under one base share IRIs by the accident of their ids.
        same = positions(measures.same_iris, pair_keys(one, other - measures.boundary)) >= 0
        yield Feature("the same IRI", 10, orders=True), same.astype(np.float32)
    # A missing value is 0 in all of an attribute's features: it neither agrees nor differs.
    for attribute in measures.attributes:
        compared = compare(measures.literals, attribute.how, one, other)
        similarity = compared.similarity
        for mentioned in attribute.mentioned:
            found = mentions.of(mentioned, (one, other))
            similarity = np.fmax(similarity, np.where(found > 0.5, found, np.nan))
        yield attribute.alike, np.nan_to_num(similarity)
        yield attribute.unlike, np.nan_to_num(1 - similarity)
        yield attribute.rare, compared.rarity
        if attribute.substituted:
            yield attribute.substituted, _substituted(measures.texts, compared, similarity)
    for mentioned in measures.unaligned:
        found = mentions.of(mentioned, (one, other))
        yield from zip(mention_features(mentioned), np.nan_to_num([found, 1 - found]), strict=True)
    if mentions.orders:
        yield MISORDERED, mentions.misordered((one, other))


def _substituted(texts: Wordings, compared: Compared, similarity: Floats) -> Floats:
    found = (similarity < UNRELATED).astype(np.float32)
    rows = np.flatnonzero((similarity >= UNRELATED) & (similarity < 1) & (compared.best < 1))
    found[rows] = align_words(texts, compared.first[rows], compared.second[rows]).substituted
    return found
