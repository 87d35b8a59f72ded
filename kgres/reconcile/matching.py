"""The candidates of a query, and whether the first is so sure that nobody need look at it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from math import prod

import numpy as np

from kgres.compute.arrays import Bools, Floats, distinct
from kgres.reconcile.catalogue import Catalogue
from kgres.reconcile.namesakes import Names
from kgres.reconcile.properties import Finding, compare_properties
from kgres.reconcile.queries import Offer, Query
from kgres.reconcile.values import ValueIndex
from kgres.search.index import entity_index
from kgres.search.meaning import MeaningIndex
from kgres.search.ranking import Relevance, best, rank
from kgres.similarity.agreement import COMPATIBLE, agreements
from kgres.similarity.text import MAX_CHARACTERS
from kgres.similarity.tokens import tokens

# Entities compared for each query, however few it asks for: a rival must be seen to count.
BY_NAME, BY_VALUES, MAX_NAMESAKES = 10, 5, 100
# In the score, the name counts as much as this many properties.
NAME_WEIGHT = 2
# The highest accepted chance that another entity, which the KB lacks, fits the query as well.
MAX_RISK = 0.02
# "Paris (mythology)" and "Paris, Texas" are both called Paris.
_QUALIFIER = re.compile(r"\s*[(,].*", re.S)


@dataclass
class Candidate:
    entity: int
    name: str
    """Its name or synonym that is most like the query."""
    name_score: float
    by_id: bool
    findings: dict[str, Finding] = field(default_factory=dict)
    """By the id of each of the query's properties."""
    same_name: bool = False
    score: float = 0.0
    match: bool = False

    @property
    def conflicts(self) -> bool:
        return any(finding.level == "different" for finding in self.findings.values())

    @property
    def chance(self) -> float:
        """The chance that another entity has all the equal values too, were they independent."""
        return prod(finding.chance for finding in self.findings.values())

    @property
    def features(self) -> dict[str, float]:
        """The scores of the name and of each property that could be compared."""
        known = {k: round(f.score, 3) for k, f in self.findings.items() if f.level != "unknown"}
        return known | {"name_similarity": round(self.name_score, 3), "same_name": self.same_name}


class Lookup:
    """For a bare KB, about which nothing was learned."""

    def __init__(self, catalogue: Catalogue, meanings: MeaningIndex | None = None) -> None:
        self._catalogue, self._kb, self._meanings = catalogue, catalogue.kb, meanings
        self._names = Names(entity_index(catalogue.kb))
        self._values = ValueIndex(catalogue)

    def offers(self, queries: Sequence[Query]) -> list[list[Offer]]:
        """Each query's candidates, best first, with their scores. Queries do not affect others."""
        masks = [self._catalogue.members(tuple(q.type), q.type_strict == "all") for q in queries]
        texts = [query.text for query in queries]
        rankings = rank(self._kb, texts)
        if self._meanings is not None:
            rankings = self._meanings.widen(texts, rankings)
        each_query = zip(queries, masks, rankings, self._values.shares(queries), strict=True)
        pools = [self._retrieve(*arguments) for arguments in each_query]
        entities = [[candidate.entity for candidate in pool] for pool in pools]
        findings = compare_properties(self._catalogue, self._names, queries, entities)
        for query, mask, pool, found in zip(queries, masks, pools, findings, strict=True):
            spellings, weight = _spellings(query.text), NAME_WEIGHT * bool(query.text)
            for candidate, each in zip(pool, found, strict=True):
                candidate.findings = each
                candidate.same_name = candidate.name_score > 0 and _is(candidate.name, spellings)
                total = weight * candidate.name_score + sum(f.score for f in each.values())
                candidate.score = total / (weight + len(each))
            pool.sort(key=lambda c: (-round(c.score, 4), not c.same_name))
            if pool:
                pool[0].match = self._is_sure(query, mask, pool[0], pool[1:])
        return [
            [Offer(c.entity, c.score, c.match, c.features) for c in pool[: query.count]]
            for query, pool in zip(queries, pools, strict=True)
        ]

    def _retrieve(
        self, query: Query, mask: Bools, ranking: Relevance, shares: Floats | None
    ) -> list[Candidate]:
        """The entities worth comparing with a query: those nearest by name.

        If it has properties, also those nearest by name and values, and the best one's namesakes.
        """
        found = best(ranking.score * mask, max(BY_NAME, query.count))
        if shares is not None:
            count = BY_VALUES if query.text else max(BY_NAME, query.count)
            more = [best((ranking.score + shares) * mask, count)]
            for hit in ranking.hits(found[:1]):
                if (key := self._names.of(hit.entity).get(hit.name)) is not None:
                    more.append(self._names.bearers(key, mask)[:MAX_NAMESAKES])
            found = distinct(np.concatenate([found, *more]))
        return [Candidate(h.entity, h.name, h.score, h.by_id) for h in ranking.hits(found)]

    def _is_sure(self, query: Query, mask: Bools, first: Candidate, rest: list[Candidate]) -> bool:
        """Whether the first candidate is a match that nobody need look at.

        Nothing may speak against it, and something must speak against each of its rivals.
        """
        if first.conflicts:
            return False
        if query.text.strip("<>") == self._kb.entities["iri"][first.entity]:
            return True
        rivals = [candidate for candidate in rest if not candidate.conflicts]
        if not query.text:
            keys = [pid for pid, finding in first.findings.items() if finding.is_key]
            return any(all(r.findings[pid].level != "equal" for r in rivals) for pid in keys)
        if first.same_name:
            spellings = _spellings(query.text)
            if any(r.by_id or _is(_QUALIFIER.sub("", r.name), spellings) for r in rivals):
                return False
            key = self._names.of(first.entity)[first.name]
            namesakes = set(self._names.bearers(key, mask).tolist()) - {first.entity}
            if namesakes - {candidate.entity for candidate in rest if candidate.conflicts}:
                return False
            if namesakes and first.chance == 1:
                return False
            return self._names.repeated(key, mask) * first.chance <= MAX_RISK
        # A name with a typo or an initial needs values that no other entity is likely to have.
        if first.chance * max(mask.sum(), 1 / MAX_RISK) > 1:
            return False
        alike = agreements([(query.text[:MAX_CHARACTERS], c.name) for c in (first, *rivals)])
        if not first.by_id and alike[0].similarity < COMPATIBLE:
            return False
        return all(other.level in ("different", "unknown") for other in alike[1:])


def _words(name: str) -> list[str]:
    return [token.word for token in tokens(name[:MAX_CHARACTERS])]


def _spellings(name: str) -> list[list[str]]:
    """A name's words in order. "Twain, Mark" is Mark Twain, but "B v. A" is not "A v. B"."""
    last, comma, first = name.partition(",")
    return [_words(name), _words(f"{first} {last}")] if comma else [_words(name)]


def _is(name: str, spellings: list[list[str]]) -> bool:
    return any(words and words in spellings for words in _spellings(name))
