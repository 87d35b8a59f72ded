"""Describe each entity by its names, its literals and the words around it.

The entities of both KBs share one numbering, the left KB's first. So any two can be compared,
also two of the same KB. A KB that is compared with itself is described once.
"""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
import polars as pl
from scipy.sparse import hstack

from kgres.compute import sparse
from kgres.compute.arrays import Bools, Floats, Ints, pair_keys
from kgres.compute.partitions import on_threads, together
from kgres.compute.sparse import Matrix
from kgres.ergraph.attributes import Attribute, Use, attributes_of, linkable, literal_attributes
from kgres.ergraph.derived import segments, segments_of, unlisted, with_derived
from kgres.ergraph.related import offered, with_related
from kgres.ergraph.surroundings import MAX_TOKENS, Surroundings, surroundings
from kgres.kb.auxiliary import auxiliary, is_synonym
from kgres.kb.model import KnowledgeBase
from kgres.kb.titles import words_of
from kgres.kb.vocabulary import local_name
from kgres.similarity import text
from kgres.similarity.counts import Counts
from kgres.similarity.dates import DAY, YEAR
from kgres.similarity.literals import Literals, Read, idf, prepare_literals, read_texts
from kgres.similarity.values import NAMIBIA, UNKNOWN, are_codes

# A date or code that this share of the entities have, where the others are nearly all distinct,
# stands for "unknown": 1900-01-01, 0000000000.
PLACEHOLDER_SHARE = 0.05
# Unless the names of its holders are this alike: they are copies of one record.
ONE_NAME = 0.25
GENERATION = 25
_BIRTH = re.compile(r"birth|born|\bdob\b|\bgeb|naiss|nacim|nascita|\bp569\b")


Slot = tuple[int, tuple[str, ...], Use]
"""An attribute in any task: its side, its path and its use."""


@dataclass(frozen=True, eq=False)
class Schema:
    """What describing two KBs took from them as wholes, which a few entities would not show."""

    counts: Counts
    placeholders: dict[Slot, tuple[str, ...]]
    """Every attribute, with the values that stand for "unknown" in it."""
    within: bool
    camel: list[Slot] = field(default_factory=list)
    """The names that are in camel case. The main ones have an empty path."""
    codes: list[Slot] = field(default_factory=list)
    """See `are_codes`."""


@dataclass(frozen=True, eq=False)
class Column:
    """One attribute of one KB."""

    side: int
    path: tuple[str, ...]
    use: Use
    entity: Ints
    literal: Ints
    is_birth: bool = False
    """Whether it holds dates of birth, or others that tell entities apart as well."""
    is_part: bool = False
    """Of the name."""

    @property
    def slot(self) -> Slot:
        return self.side, self.path, self.use

    @property
    def names(self) -> tuple[str, str]:
        """What a correction may call it: its whole path, or the first step, which others share."""
        return " ".join(self.path), self.path[0]


@dataclass(frozen=True, eq=False)
class Descriptions:
    """What both KBs say of their entities, as sparse matrices with a row for each entity."""

    boundary: int
    """The first entity of the right KB."""
    literals: Literals
    columns: list[Column]
    names: Matrix
    """Entities by literals."""
    main: Column
    """Each entity's main name."""
    preferred: Matrix
    """Those of the names that are no synonyms."""
    linkable: Bools
    views: dict[str, Matrix]
    """Unit TF-IDF vectors of the entities."""
    surroundings: Surroundings | None
    """None if neither KB has relationships."""
    same_iris: Ints
    """The sorted keys of the pairs whose two entities have one IRI."""
    schema: Schema
    alone: bool = False
    """Whether the left KB stands for both sides. There are then no rows beyond the `boundary`,
    and each entity counts twice wherever tokens are weighed, so that equal evidence means the same
    as between two KBs."""
    times: float = 1.0
    outside: int = 0
    """In a block: see `Rest.times`; and how many entities are only there as neighbours."""

    @property
    def token_keys(self) -> Ints:
        """Per column of the view of words: its key (see `token_keys`)."""
        return _token_keys(self.literals)

    @property
    def named(self) -> Bools:
        named: Bools = np.diff(self.names.indptr) > 0
        return named

    @cached_property
    def words(self) -> Matrix:
        """Entities by the words of `literals.vocabulary`: 1 for each that it has in any value."""
        return sparse.binary(self.views["words"][:, : len(self.literals.vocabulary)])

    @cached_property
    def name_grams(self) -> Matrix:
        """A view of the names' 3-grams, which few tasks need."""
        return view_of(self.names @ self.literals.grams)

    def values(self, *columns: Column) -> Matrix:
        """A matrix of entities by literals, with a 1 for each value in these columns."""
        return _by_entity(columns, self.names.shape)

    def sides(self, matrix: Matrix) -> tuple[Matrix, Matrix]:
        """Each KB's rows, of which only the linkable entities' are filled."""
        matrix = sparse.only_rows(matrix, self.linkable)
        left = sparse.row_range(matrix, 0, self.boundary)
        if self.alone:
            return left, left
        return left, sparse.row_range(matrix, self.boundary, matrix.shape[0])


def describe(
    left: KnowledgeBase, right: KnowledgeBase, read: Read = read_texts, like: Schema | None = None
) -> Descriptions:
    """Read the values of both KBs, and make the token vectors that blocking and scoring use.

    With `like`, attributes are used and tokens are weighed as in the task that had this schema.
    """
    alone = left is right and not like
    kbs, size = (left,) if alone else (left, right), len(left) + len(right)
    schema = like or Schema(Counts(whole=left.rest.tallies), {}, alone)
    if like:
        attributes = [_attributes_like(like, side, (left, right)) for side in (0, 1)]
    elif alone:
        attributes = [with_derived(with_related(left, attributes_of(left, left)))]
    else:
        ways = [kbs, kbs[::-1]]
        attributes = on_threads(lambda *sides: with_derived(attributes_of(*sides)), (), ways)
        attributes = [own + segments(own, other) for own, other in (attributes, attributes[::-1])]
    literals, columns, name = _columns(kbs, attributes, read, schema)
    shape = len(name), len(literals.plain)
    named = np.flatnonzero(literals.plain.str.len_bytes().to_numpy()[name] > 0)
    main = Column(0, (), "name", named, name[named])
    parts = [c for c in columns if c.use == "segment"]
    columns = [c for c in columns if c.use != "segment"]
    names = _by_entity([main, *parts, *(c for c in columns if c.use == "name")], shape)
    preferred = _by_entity(
        [main, *parts, *(c for c in columns if c.use == "name" and not is_synonym(c.path[0]))],
        shape,
    )
    owned = _by_entity([main, *(c for c in columns if c.use in ("name", "value"))], shape)
    canonical = sparse.incidence(np.arange(shape[1]), literals.canonical, (shape[1], shape[1]))
    tokens = {
        "words": (owned, hstack([literals.words, canonical], format="csr"), _token_keys(literals)),
        "name words": (names, literals.words, literals.word_keys),
    } | ({"grams": (owned, literals.grams, None)} if like or owned.nnz > names.nnz else {})

    def view(name: str, values: Matrix, of: Matrix, keys: Ints | None) -> Matrix:
        held = values @ of
        holders = sparse.column_counts(held) * (1 + alone)
        return view_of(held, idf(*schema.counts.of(f"view of {name}", keys, holders, size)))

    found = together(*(partial(view, name, *parts) for name, parts in tokens.items()), rows=size)
    views = dict(zip(tokens, found, strict=True))
    del tokens
    around = None
    if any(kb.relationships.height for kb in kbs):
        around = surroundings(kbs, views["words"], np.diff(names.indptr) == 0)
        views["whole"] = around.whole
    searching = np.concatenate([linkable(kb) for kb in kbs])
    return Descriptions(
        len(left),
        literals,
        columns,
        names,
        main,
        preferred,
        searching,
        views,
        around,
        np.zeros(0, np.int64) if alone else _same_iris(left, right, searching),
        schema,
        alone,
        left.rest.times,
        sum(int(kb.outside.sum()) for kb in kbs),
    )


def _same_iris(left: KnowledgeBase, right: KnowledgeBase, searching: Bools) -> Ints:
    twin = right.ids(left.entities["iri"])
    shared = np.flatnonzero((twin >= 0) & ~left.blank)
    # An id that one KB cites for its own entity must not take that entity's match.
    both = searching[shared] == searching[len(left) + twin[shared]]
    shared = shared[both & ~auxiliary(left)[shared] & ~auxiliary(right)[twin[shared]]]
    return pair_keys(shared, twin[shared])


def _token_keys(literals: Literals) -> Ints:
    unused = len(literals.plain) - len(literals.form_keys)
    return np.concatenate([literals.word_keys, literals.form_keys, np.zeros(unused, np.int64)])


def _attributes_like(
    schema: Schema, side: int, kbs: tuple[KnowledgeBase, KnowledgeBase]
) -> list[Attribute]:
    """Those of one KB's attributes that the schema has, with the uses that they have there."""
    kb, slots = kbs[side], [slot for slot in schema.placeholders if slot[0] == side]
    plain = {(iri,) for iri in kb.predicates}
    if kb.relationships.is_empty() and kb.same_as.is_empty() and all(s[1] in plain for s in slots):
        own = list(map(unlisted, literal_attributes(kb)))  # Much quicker, for one record.
    else:
        own = attributes_of(kb, kb if schema.within else kbs[1 - side])
        own = with_derived(own + offered(kb, own) * schema.within)
    by_path = {(a.path, a.use == "neighbour"): a for a in own}
    return [
        segments_of(found) if use == "segment" else replace(found, use=use)
        for _, path, use in slots
        if (found := by_path.get((path, use == "neighbour")))
    ]


def _columns(
    kbs: tuple[KnowledgeBase, ...],
    attributes: list[list[Attribute]],
    read: Read,
    schema: Schema,
) -> tuple[Literals, list[Column], Ints]:
    """The literals, the attributes in terms of them, and each entity's main name."""
    names = [_main_names(kb, own) for kb, own in zip(kbs, attributes, strict=True)]
    listed = [(side, a) for side, own in enumerate(attributes) for a in own]
    parts = [*names, *(a.values["value"] for _, a in listed)]
    slots: list[Slot] = [(side, (), "name") for side in range(len(kbs))]
    slots += [(side, a.path, a.use) for side, a in listed]

    def on_its_sides(slot: Slot) -> list[Slot]:
        return [slot] if len(kbs) == 2 else [(side, *slot[1:]) for side in (0, 1)]

    for at, slot in enumerate(slots):
        if slot[2] == "name" and not schema.counts.frozen and text.in_camel_case(parts[at]):
            schema.camel.extend(on_its_sides(slot))
        if slot in schema.camel:
            parts[at] = text.spaced(parts[at])
    texts, ids = text.encode(pl.concat([part.rename("value") for part in parts]))
    name, *cells = np.split(ids, np.cumsum([len(part) for part in parts])[len(kbs) - 1 : -1])
    counted = [name, *(c for c, (_, a) in zip(cells, listed, strict=True) if a.use == "value")]
    uses, times = np.bincount(np.concatenate(counted), minlength=len(texts)), 2 // len(kbs)
    literals = prepare_literals(texts, times * uses, times * len(name), read, schema.counts)
    # A point has no words, and is known all the same.
    empty, unknown, namibia = (
        fits.to_numpy() & np.isnan(literals.latitude)
        for fits in (literals.plain == "", literals.plain.is_in(UNKNOWN), literals.plain == NAMIBIA)
    )
    columns = []
    for (side, attribute), literal in zip(listed, cells, strict=True):
        known, slot = ~empty[literal], (side, attribute.path, attribute.use)
        entity = attribute.values["entity"].to_numpy() + side * len(kbs[0])
        if not schema.counts.frozen:
            found = schema.placeholders.get(slot, ())
            if attribute.use == "value":
                rows = _placeholders(literals, literal, name[entity])
                found += tuple(literals.written.gather(rows)) if len(rows) else ()
                if are_codes(literals.plain.gather(literal)):
                    schema.codes.extend(on_its_sides(slot))
            schema.placeholders.update(dict.fromkeys(on_its_sides(slot), found))
        if fillers := schema.placeholders[slot]:
            known &= ~literals.written.gather(literal).is_in(fillers).to_numpy()
        if attribute.use == "value":
            known &= ~unknown[literal] | (namibia[literal] & (slot in schema.codes))
        if len(entity := entity[known]):
            asked = attribute.use == "value" and not schema.counts.frozen
            birth = asked and _is_birth(attribute.path, literals, literal[known])
            columns.append(Column(*slot, entity, literal[known], birth, attribute.is_part))
    return literals, columns, name


def _is_birth(path: tuple[str, ...], literals: Literals, values: Ints) -> bool:
    """By its name, or because it holds days that are spread over a generation."""
    words = " ".join(word for iri in path for word in words_of(local_name(iri)))
    if _BIRTH.search(words):
        return "place" not in words
    days = literals.date[values][literals.precision[values] == DAY]
    spread = np.ptp(np.quantile(days, [0.1, 0.9])) if len(days) > len(values) / 2 else 0
    return bool(spread > GENERATION * YEAR)


def _main_names(kb: KnowledgeBase, attributes: list[Attribute]) -> pl.Series:
    """The KB's own, or else the first that a label resource gives."""
    name = kb.entities["name"]
    for attribute in attributes:
        if attribute.use == "name" and len(attribute.path) > 1:
            found = attribute.values.unique("entity", keep="first")
            name = name.zip_with(name != "", name.clone().scatter(found["entity"], found["value"]))
    return name


def _placeholders(literals: Literals, values: Ints, names: Ints) -> Ints:
    """The literals that stand for "unknown". `names` has the name of each value's entity."""
    found, counts = np.unique(values, return_counts=True)
    common = counts > max(PLACEHOLDER_SHARE * len(values), 4)
    if len(counts) < 0.7 * counts[~common].sum() or counts[common].sum() > 0.9 * len(values):
        return found[:0]
    found = found[common & (literals.coded[found] | np.isfinite(literals.latitude[found]))]
    holders = (names[values == value] for value in found)
    strangers = [literals.spelling(own[1:], own[:-1]).mean() < ONE_NAME for own in holders]
    placeholders: Ints = found[np.array(strangers, bool)]
    return placeholders


def _by_entity(columns: list[Column] | tuple[Column, ...], shape: tuple[int, int]) -> Matrix:
    entity, literal = (
        np.concatenate([getattr(c, n) for c in columns]) for n in ("entity", "literal")
    )
    return sparse.incidence(entity, literal, shape)


def view_of(tokens: Matrix, weights: Floats | None = None) -> Matrix:
    """Unit TF-IDF vectors from a matrix of entities by tokens, with each row's rarest tokens.

    It replaces the values of `tokens`, since views take most of a task's memory.
    """
    if weights is None:
        weights = idf(sparse.column_counts(tokens), tokens.shape[0])
    tokens.data = weights[tokens.indices]
    return sparse.unit_rows(sparse.strongest(tokens, MAX_TOKENS))
