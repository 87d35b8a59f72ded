"""Compare the values that queries give with those that their candidates have."""

from collections.abc import Sequence
from typing import NamedTuple

from kgres.reconcile.catalogue import Catalogue, Fact
from kgres.reconcile.namesakes import Names
from kgres.reconcile.queries import Query, Value
from kgres.similarity.agreement import Agreement, Level, agreements
from kgres.similarity.text import MAX_CHARACTERS

# Of a longer list, such as a film's cast, the rest can only be equal letter for letter.
MAX_COMPARED = 20
# Without a value, a candidate scores between one that agrees and one that does not.
UNKNOWN_SCORE = 0.4
_BEST_FIRST = ("equal", "close", "unknown", "different")
_EQUAL, _DIFFERENT = Agreement("equal", 1), Agreement("different", 0)
_UNKNOWN = Agreement("unknown", 0)

# A pair of texts that is yet to be compared, or the outcome.
Check = tuple[tuple[str, str] | Agreement, Fact | None]


class Finding(NamedTuple):
    """How the best of a candidate's values of one property agrees with the best of the query's."""

    level: Level
    score: float
    chance: float = 1.0
    """That another entity has the equal value; 1 if no value is equal."""
    is_key: bool = False
    """The equal value is this entity's alone, as nearly all values of the property are."""


def compare_properties(
    catalogue: Catalogue, names: Names, queries: Sequence[Query], pools: Sequence[Sequence[int]]
) -> list[list[dict[str, Finding]]]:
    """For each query and each entity of its pool: a finding on each property of the query.

    All texts are read at once, which is far quicker.
    """
    checks = [_checks(catalogue, names, *each) for each in zip(queries, pools, strict=True)]
    every = (c for pool in checks for entity in pool for some in entity.values() for c, _ in some)
    pairs = list({check for check in every if isinstance(check, tuple)})
    outcomes = dict(zip(pairs, agreements(pairs), strict=True))

    def finding(some: list[Check]) -> Finding:
        done = [(outcomes[c] if isinstance(c, tuple) else c, fact) for c, fact in some]
        best, fact = min(done, key=lambda d: (_BEST_FIRST.index(d[0].level), -d[0].similarity))
        if best.level == "equal" and fact:
            return Finding("equal", 1, catalogue.chance(fact), catalogue.is_key(fact))
        scores = {"unknown": UNKNOWN_SCORE, "different": best.similarity * UNKNOWN_SCORE}
        return Finding(best.level, scores.get(best.level, best.similarity))

    return [[{pid: finding(c) for pid, c in entity.items()} for entity in pool] for pool in checks]


def _checks(
    catalogue: Catalogue, names: Names, query: Query, pool: Sequence[int]
) -> list[dict[str, list[Check]]]:
    found: list[dict[str, list[Check]]] = [{} for _ in pool]
    facts = [catalogue.facts(entity) for entity in pool] if query.conditions else []
    for pid, values in query.conditions.items():
        predicates = catalogue.properties.find(pid)
        for checks, own in zip(found, facts, strict=True):
            stated = [fact for fact in own if fact.predicate in predicates]
            checks[pid] = [c for value in values for c in _against(catalogue, names, value, stated)]
    return found


def _against(catalogue: Catalogue, names: Names, value: Value, facts: list[Fact]) -> list[Check]:
    """What to compare for one value of a query, given a candidate's facts on that property.

    A value that is an entity of this KB is compared by its id, and any other by its text.
    """
    linked = [fact for fact in facts if fact.target >= 0]
    named = int(catalogue.entities([value.id or value.name])[0]) if linked else -1
    if same := [fact for fact in linked if fact.target == named]:
        return [(_EQUAL, same[0])]
    checks: list[Check] = []
    if value.id and named >= 0:
        checks, facts = [(_DIFFERENT, None)], [fact for fact in facts if fact.target < 0]
    if same := [fact for fact in facts if fact.text and fact.text in (value.name, value.id)]:
        return [(_EQUAL, same[0])]
    for fact in facts[:MAX_COMPARED]:
        texts = list(names.of(fact.target))[:MAX_COMPARED] if fact.target >= 0 else [fact.text]
        checks += [((value.name[:MAX_CHARACTERS], t[:MAX_CHARACTERS]), fact) for t in texts]
    return checks if checks and len(facts) <= MAX_COMPARED else [*checks, (_UNKNOWN, None)]
