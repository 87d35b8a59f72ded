"""The candidates of a query in a bare KB, and whether the first needs no look by a person."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from math import prod
from typing import NamedTuple

import numpy as np

from kgres.compute.arrays import Bools, Ints, distinct, pair_keys, sigmoid, split_keys
from kgres.reconcile.bare import BareMatcher
from kgres.reconcile.catalogue import Catalogue
from kgres.reconcile.namesakes import Names
from kgres.reconcile.queries import MAX_PROPERTIES, Offer, Query
from kgres.search.index import entity_index
from kgres.search.meaning import MeaningIndex
from kgres.search.ranking import Hit, Relevance, best, rank
from kgres.similarity.text import MAX_CHARACTERS
from kgres.similarity.tokens import tokens

# Entities compared for each query, however few it asks for: a rival must be seen to count.
NEAREST, MAX_NAMESAKES = 10, 100
# The search alone knows words that are cut short, so its score adds up to so many log-odds. What a
# name's meaning adds to that score counts about as much as spelling does for the matcher.
SEARCH_WEIGHT, MEANING_WEIGHT = 4, 12
# The log-odds are divided by this, so that scores spread from 0 to 100.
SOFTNESS = 4
# The highest accepted chance that another entity, which the KB lacks, fits the query as well.
MAX_RISK = 0.02
# A name with a typo or an initial shares this much of its words; a similar one the lesser share.
NEARLY, SIMILAR = 0.8, 0.6
# "Paris (mythology)" and "Paris, Texas" are both called Paris.
_QUALIFIER = re.compile(r"\s*[(,].*", re.S)


class Finding(NamedTuple):
    """How a candidate's values of one property agree with the query's."""

    alike: float
    """From 0 to 1; NaN if it has none."""
    equal: bool
    differs: bool
    chance: float
    """That another entity has the equal value; 1 if no value is equal."""
    is_key: bool
    """The equal value is this entity's alone, as nearly all values of the property are."""


@dataclass
class Candidate:
    hit: Hit
    score: float
    same_name: bool
    shared_words: float
    findings: dict[str, Finding] = field(default_factory=dict)
    """By the id of each of the query's properties."""

    @property
    def conflicts(self) -> bool:
        return any(finding.differs for finding in self.findings.values())

    @property
    def chance(self) -> float:
        """The chance that another entity has all the equal values too, were they independent."""
        return prod(finding.chance for finding in self.findings.values())

    @property
    def features(self) -> dict[str, float]:
        """The scores of the name and of each property that could be compared."""
        known = {k: round(f.alike, 3) for k, f in self.findings.items() if f.alike >= 0}
        return known | {"name_similarity": round(self.hit.score, 3), "same_name": self.same_name}


class Lookup:
    """For a bare KB, about which nothing was learned."""

    def __init__(self, catalogue: Catalogue, meanings: MeaningIndex | None = None) -> None:
        self._catalogue, self._kb, self._meanings = catalogue, catalogue.kb, meanings
        self._names = Names(entity_index(catalogue.kb))
        self._by_name = self._by_values = BareMatcher(catalogue, ())

    def offers(self, queries: Sequence[Query]) -> list[list[Offer]]:
        """Each query's candidates, best first, with their scores. Queries are not rivals."""
        found: dict[int, list[Offer]] = {}
        for with_values in (False, True):
            if own := {at: q for at, q in enumerate(queries) if bool(q.conditions) == with_values}:
                found |= zip(own, self._offers(list(own.values())), strict=True)
        return [found[at] for at in range(len(queries))]

    def _matcher(self, queries: list[Query]) -> BareMatcher:
        """It is fitted again when a query has a new property, and keeps the earlier ones."""
        wanted, matcher = {pid for query in queries for pid in query.conditions}, self._by_values
        if not wanted:
            return self._by_name
        if not wanted.issubset(matcher.properties):
            earlier = matcher.properties[: max(MAX_PROPERTIES - len(wanted), 0)]
            matcher = self._by_values = BareMatcher(self._catalogue, sorted({*wanted, *earlier}))
        return matcher

    def _offers(self, queries: list[Query]) -> Iterator[list[Offer]]:
        masks = [self._catalogue.members(tuple(q.type), q.type_strict == "all") for q in queries]
        texts, matcher = [query.text for query in queries], self._matcher(queries)
        records, rankings = matcher.records(queries), rank(self._kb, texts)
        if self._meanings is not None:
            rankings = self._meanings.widen(texts, rankings)
        most = max(NEAREST, *(query.count for query in queries if not query.text), 0)
        by_values = matcher.nearest(records, most) if matcher.properties else np.zeros(0, int)
        asker, near = split_keys(by_values)
        pools = [
            self._retrieve(query, mask, ranking, near[asker == at])
            for at, (query, mask, ranking) in enumerate(zip(queries, masks, rankings, strict=True))
        ]
        pairs = [(at, hit) for at, pool in enumerate(pools) for hit in pool]
        candidates: list[list[Candidate]] = [[] for _ in queries]
        if pairs:
            keys = pair_keys(*np.array([(at, hit.entity) for at, hit in pairs]).T)
            compared = matcher.compare(records, keys)
        for row, (at, hit) in enumerate(pairs):
            searched = SEARCH_WEIGHT * hit.score + MEANING_WEIGHT * hit.meant
            score = sigmoid((compared.log_odds[row] + searched) / SOFTNESS)
            same_name = hit.score > 0 and _is(hit.name, _spellings(texts[at]))
            same_name = same_name and not self._catalogue.is_part_of_name(hit.entity, hit.name)
            candidate = Candidate(hit, float(score), same_name, compared.shared_words[row])
            for pid in queries[at].conditions:
                n = matcher.properties.index(pid)
                said = compared.alike[n, row], compared.equal[n, row], compared.differing[n, row]
                candidate.findings[pid] = self._finding(queries[at], pid, hit.entity, *said)
            if texts[at] or any(f.equal or f.alike >= 0 for f in candidate.findings.values()):
                candidates[at].append(candidate)
        for query, mask, pool in zip(queries, masks, candidates, strict=True):
            # An id counts as much as an equal name, which comes first: "1984" may be a title.
            for named in (c for c in pool if c.hit.by_id):
                named.score = max((c.score for c in pool if c.same_name), default=1)
            pool.sort(key=lambda c: (-round(c.score, 4), c.conflicts, not c.same_name))
            sure = bool(pool) and self._is_sure(query, mask, pool[0], pool[1:])
            each = enumerate(pool[: query.count])
            yield [Offer(c.hit.entity, c.score, sure and not n, c.features) for n, c in each]

    def _retrieve(self, query: Query, mask: Bools, ranking: Relevance, near: Ints) -> list[Hit]:
        """The entities worth comparing with a query, in their order: those nearest by name.

        If it has properties, also those `near` by name and values, and the best one's namesakes.
        """
        found = [best(ranking.score * mask, max(NEAREST, query.count)), near[mask[near]]]
        for hit in ranking.hits(found[0][:1]) if query.conditions else ():
            if (key := self._names.of(hit.entity).get(hit.name)) is not None:
                found.append(self._names.bearers(key, mask)[:MAX_NAMESAKES])
        return ranking.hits(distinct(np.concatenate(found)))

    def _finding(
        self, query: Query, pid: str, entity: int, alike: float, equal: bool, differs: bool
    ) -> Finding:
        """What the matcher said, unless the value is an entity of this KB, whose id counts."""
        catalogue, ids = self._catalogue, [value.id for value in query.conditions[pid] if value.id]
        predicates = catalogue.properties.find(pid)
        facts = catalogue.facts(entity) if equal or ids else []
        facts = [fact for fact in facts if fact.predicate in predicates]
        named = set(catalogue.entities(ids).tolist()) - {-1} if ids else set()
        if named and facts and all(fact.target >= 0 for fact in facts):
            facts = [fact for fact in facts if fact.target in named]
            alike, equal, differs = bool(facts), bool(facts), not facts
        # Of several values, the commonest may be the equal one.
        chance = max(map(catalogue.chance, facts)) if equal else 1
        is_key = equal and all(map(catalogue.is_key, facts))
        return Finding(float(alike), bool(equal), bool(differs), chance, bool(is_key))

    def _is_sure(self, query: Query, mask: Bools, first: Candidate, rest: list[Candidate]) -> bool:
        """Whether the first candidate is a match that nobody need look at.

        Nothing may speak against it, and something must speak against each of its rivals.
        """
        if first.conflicts:
            return False
        if query.text.strip("<>") == self._kb.entities["iri"][first.hit.entity]:
            return True
        rivals = [candidate for candidate in rest if not candidate.conflicts]
        if not query.text:
            keys = [pid for pid, finding in first.findings.items() if finding.is_key]
            return any(all(not r.findings[pid].equal for r in rivals) for pid in keys)
        if first.same_name:
            spellings = _spellings(query.text)
            if any(r.hit.by_id or _is(_QUALIFIER.sub("", r.hit.name), spellings) for r in rivals):
                return False
            key = self._names.of(first.hit.entity)[first.hit.name]
            namesakes = set(self._names.bearers(key, mask).tolist()) - {first.hit.entity}
            if namesakes - {candidate.hit.entity for candidate in rest if candidate.conflicts}:
                return False
            if namesakes and first.chance == 1:
                return False
            return self._names.repeated(key, mask) * first.chance <= MAX_RISK
        # A name with a typo or an initial needs values that no other entity is likely to have.
        if first.chance * max(mask.sum(), 1 / MAX_RISK) > 1:
            return False
        if not first.hit.by_id and first.shared_words < NEARLY:
            return False
        return all(rival.shared_words < SIMILAR for rival in rivals)


def _words(name: str) -> list[str]:
    return [token.word for token in tokens(name[:MAX_CHARACTERS])]


def _spellings(name: str) -> list[list[str]]:
    """A name's words in order. "Twain, Mark" is Mark Twain, but "B v. A" is not "A v. B"."""
    last, comma, first = name.partition(",")
    return [_words(name), _words(f"{first} {last}")] if comma else [_words(name)]


def _is(name: str, spellings: list[list[str]]) -> bool:
    return any(words and words in spellings for words in _spellings(name))
