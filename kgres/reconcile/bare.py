"""Score a query's candidates in a bare KB, by a matcher that has the fit's priors.

No links have taught it anything. It is fitted on a sample of the KB against a copy of that sample,
which shows how rare each word is, and how the values of each property compare.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from kgres.compute import sparse
from kgres.compute.arrays import Bools, Floats, Ints, pair_keys, split_keys
from kgres.ergraph.features import column
from kgres.ergraph.name_vectors import LEFT_IN_RIGHT, OTHER_NUMBERS, RIGHT_IN_LEFT
from kgres.kb.model import KnowledgeBase
from kgres.kb.sources import part_of
from kgres.reading.build import sorted_table
from kgres.reconcile.catalogue import Catalogue
from kgres.reconcile.queries import Query, as_entities
from kgres.scoring.differences import GROSS
from kgres.scoring.matcher import Matcher, Measured, Target
from kgres.scoring.resolve import resolve
from kgres.scoring.task import Task
from kgres.search.records import RecordIndex
from kgres.similarity.values import read_values

# The matcher is fitted on about so many entities, among them some that have each property.
SAMPLE, HOLDERS = 10_000, 200
# How unlike two values may be and not differ. Of any other kind, an unequal value is another one.
_TOLERATED = {"text": GROSS, "place": GROSS, "word": 0.4}


@dataclass(frozen=True, eq=False)
class Compared:
    """What the matcher says of some pairs of a query and an entity."""

    log_odds: Floats
    shared_words: Floats
    """The share of their words that the two names have in common; 0 if their numbers differ."""
    alike: Floats
    """Properties by pairs, as are the next two: from 0 to 1, or NaN where a value is missing."""
    equal: Bools
    differing: Bools


class BareMatcher:
    """For queries that give values of some of these `properties`, and of no others."""

    def __init__(self, catalogue: Catalogue, properties: Sequence[str]) -> None:
        self._catalogue, self.properties = catalogue, properties
        self._target = Target(_flattened(catalogue, properties), catalogue.everything)
        self._first = len(catalogue.kb.predicates)
        kb = self._target.kb
        sample = part_of(kb, _sampled(kb))[0]
        copy = replace(
            sample,
            entities=sample.entities.with_columns("urn:copy:" + pl.col("iri")),
            attributes=self._values(sample),
        )
        aligned = {(iri, iri): True for iri in kb.predicates[self._first :]}
        task = Task(copy, sample, corrections=aligned)
        unlearned = resolve(task, without=("training", "glossary", "pruning", "conflicts"))
        self._matcher = Matcher(task, unlearned)

    def records(self, queries: Sequence[Query]) -> KnowledgeBase:
        cells = [
            (at, self._first + number, self._catalogue.text_of(value))
            for at, query in enumerate(queries)
            for number, pid in enumerate(self.properties)
            for value in query.conditions.get(pid, ())
        ]
        return as_entities(queries, cells, self._target.kb)

    def nearest(self, records: KnowledgeBase, count: int) -> Ints:
        """The keys of each record with the entities that share most of its name and values."""
        return self._index.candidates(self._canonical(records), count)

    @cached_property
    def _index(self) -> RecordIndex:
        kb = self._canonical(self._target.kb)
        holding = np.bincount(kb.attributes["entity"], minlength=len(kb)) > 0
        return RecordIndex(kb, holding & self._target.wanted)

    def _canonical(self, kb: KnowledgeBase) -> KnowledgeBase:
        """With each value in one form, however a date, an amount or an identifier is written."""
        values = self._values(kb)
        forms = read_values(values["value"])["canonical"]
        return replace(kb, attributes=values.with_columns(value=forms))

    def _values(self, kb: KnowledgeBase) -> pl.DataFrame:
        return kb.attributes.filter(pl.col("predicate") >= self._first)

    def compare(self, records: KnowledgeBase, keys: Ints) -> Compared:
        """For the pairs of these sorted keys. Values that a query has none of are left out."""
        asker, entity = split_keys(keys)
        heeded = np.tile(np.arange(len(records.predicates)) < self._first, (len(records), 1))
        heeded[records.attributes["entity"], records.attributes["predicate"]] = True
        # Each pair has a copy of its entity, since two queries may heed different values.
        copies = self._target.index.part(entity)
        pair, predicate = (copies.attributes[name].to_numpy() for name in ("entity", "predicate"))
        copies = replace(
            copies, attributes=copies.attributes.filter(heeded[asker[pair], predicate])
        )
        target = Target(copies, np.ones(len(keys), bool))
        measured = self._matcher.measure(records, target, pair_keys(asker, np.arange(len(keys))))
        left, right, numbers = (
            column(self._matcher.resolution.features, measured.pairs.evidence, feature)
            for feature in (LEFT_IN_RIGHT, RIGHT_IN_LEFT, OTHER_NUMBERS)
        )
        shape = len(self.properties), len(keys)
        alike, (equal, differing) = np.full(shape, np.nan), np.zeros((2, *shape), bool)
        for at, iri in enumerate(self._target.kb.predicates[self._first :]):
            equal[at], differing[at] = _equality(measured, iri)
            for unlike, differs in self._differences(measured, iri):
                # The matcher also finds a value in a name. But an entity without one has none.
                alike[at] = np.where(equal[at] | differing[at], 1 - unlike, np.nan)
                differing[at] &= differs
        return Compared(
            measured.score, (left + right) / 2 * (numbers == 0), alike, equal, differing
        )

    def _differences(self, measured: Measured, iri: str) -> Iterator[tuple[Floats, Bools]]:
        """If this property is aligned: how unlike its values are, and if they are other values."""
        features, evidence = self._matcher.resolution.features, measured.pairs.evidence
        for difference in self._matcher.resolution.differences:
            if iri in difference.paths[0]:
                unlike = difference.values(features, evidence)
                differs = unlike > _TOLERATED.get(difference.sorts[0], 0)
                if difference.substituted:
                    differs |= column(features, evidence, difference.substituted) > 0.5
                yield unlike, differs


def _equality(measured: Measured, iri: str) -> tuple[Bools, Bools]:
    """Per pair: do both have one value of this property, however written; or only other ones?"""
    described, (one, other) = measured.described, measured.pairs.ends
    if not (columns := [own for own in described.columns if iri in own.path]):
        return one < 0, one < 0
    values = described.values(*columns)
    forms = sparse.merge_columns(values, described.literals.canonical, values.shape[1])
    other, given = other + described.boundary, np.diff(forms.indptr) > 0
    equal = sparse.row_dots(forms, forms, one, other) > 0
    return equal, given[one] & given[other] & ~equal


def _flattened(catalogue: Catalogue, properties: Sequence[str]) -> KnowledgeBase:
    """The KB with only its names, and after its own predicates one for each of these properties."""
    kb, terms = catalogue.kb, catalogue.properties
    tables, iris = [kb.attributes.filter(pl.col("predicate").is_in(kb.name_predicates))], []
    for at, pid in enumerate(properties):
        iris.append(f"urn:property:{at}:{terms.iris[terms.find(pid)[0]]}")
        own = pl.lit(len(kb.predicates) + at, pl.Int32)
        tables += [catalogue.statements(p).with_columns(predicate=own) for p in terms.find(pid)]
    return replace(
        kb,
        predicates=(*kb.predicates, *iris),
        attributes=sorted_table(**pl.concat(tables, how="diagonal").fill_null("").to_dict()),
        relationships=kb.relationships.clear(),
        types=kb.types.clear(),
        same_as=kb.same_as.clear(),
        tables=(),
        foreign_keys=(),
    )


def _sampled(kb: KnowledgeBase) -> Bools:
    found: Bools = np.random.default_rng(0).random(len(kb)) < SAMPLE / len(kb)
    found[kb.attributes.group_by("predicate").head(HOLDERS)["entity"].to_numpy()] = True
    return found
