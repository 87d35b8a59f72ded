"""Conflicts: differences that outweigh any agreement, because true matches do not differ so.

Each is a rejecting graph differential dependency (Certus, section 4): if the values of one
attribute lie beyond a distance, the entities are different.
"""

import hashlib
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from kgres.compute.arrays import Bools, Floats, mass
from kgres.ergraph.alignment import AttributeMatch
from kgres.ergraph.features import Evidence, Feature, column, decode, encode, weigh
from kgres.ergraph.vectors import NAMES_ALIKE, NAMES_UNLIKE, OTHER_NUMBERS, attribute_features
from kgres.kb.names import words_of
from kgres.scoring.population import Population
from kgres.scoring.resolution import Conflict, Scored

# Values differ grossly when they are more unlike than a typo leaves them.
GROSS = 0.55
# No conflict is mined from fewer links, or if more than this share of them have it.
MIN_LINKS, MAX_SHARE = 20, 0.3
# Links that agree on all else must show a conflict this seldom. That takes some fifty of them.
MAX_RATE = 0.01
# Data with typos has wrong values too. With fewer typos per conflict than this, it has not.
TYPOS_PER_CONFLICT = 0.1
# Conflicting links are put down to chance when it accounts for this share of them.
BY_CHANCE = 0.5
# The log-odds that a pair is left with: low, but not beyond what an answer can overturn.
REJECTED = -3.0
MAX_COST = 64

# People move and change their numbers, and all the parts of an address then differ together.
_CHANGING = re.compile(
    "addr|adres|street|strasse|rue|calle|city|town|suburb|zip|post|plz|phone|tel|mobile|fax|mail"
    "|url|web|price|modified|created|updated"
)


@dataclass(frozen=True, eq=False)
class Difference:
    """One way in which the two entities of a pair can differ."""

    label: str
    unlike: Floats
    """Per pair: 0 for equal values, up to 1; NaN where one is missing."""
    match: AttributeMatch | None = None


def with_conflicts(
    scored: Scored, aligned: Sequence[AttributeMatch], population: Population
) -> Scored:
    """The resolution with a feature for each conflict, whose value is the log-odds it takes."""
    pairs, log_odds = scored.pairs, scored.log_odds.copy()
    differences = list(_differences(scored, aligned))
    gross = np.sum([d.unlike > GROSS for d in differences], axis=0)
    features, costs, conflicts = [], [], []
    for difference in differences:
        alone = gross - (difference.unlike > GROSS) == 0
        least = _conflicting(scored, difference, alone, population)
        if least is None:
            continue
        feature = Feature(f"{difference.label}: a conflict that matches lack", -1, most=MAX_COST)
        features.append(feature)
        costs.append(_cost(feature, difference.unlike > least, log_odds))
        log_odds -= decode([feature], costs[-1])[:, 0]
        conflicts.append(_conflict(feature, difference.match))
    return replace(
        scored,
        pairs=replace(pairs, evidence=np.hstack([pairs.evidence, *costs])),
        features=(*scored.features, *features),
        weights=np.insert(scored.weights, -1, [feature.prior for feature in features]),
        log_odds=log_odds,
        summary=replace(scored.summary, conflicts=tuple(conflicts)),
    )


def without_conflicts(scored: Scored, rules: Collection[str]) -> Scored:
    """As if the conflicts of these rules were not there. The others still reject their pairs."""
    conflicts, names = scored.summary.conflicts, [feature.name for feature in scored.features]
    columns = [names.index(conflict.feature) for conflict in conflicts]
    evidence, weights = scored.pairs.evidence.copy(), scored.weights.copy()
    features = [scored.features[at] for at in columns]
    log_odds = scored.log_odds + decode(features, evidence[:, columns]).sum(axis=1)
    for conflict, feature, at in zip(conflicts, features, columns, strict=True):
        if conflict.name in rules:
            weights[at] = 0
        else:
            evidence[:, [at]] = _cost(feature, evidence[:, at] > 0, log_odds)
            log_odds -= decode([feature], evidence[:, [at]])[:, 0]
    pairs = replace(scored.pairs, evidence=evidence)
    return replace(scored, pairs=pairs, weights=weights, log_odds=log_odds)


def _cost(feature: Feature, conflicting: Bools, log_odds: Floats) -> Evidence:
    return encode([feature], [conflicting * np.maximum(log_odds - REJECTED, 1)])


def _conflict(feature: Feature, match: AttributeMatch | None) -> Conflict:
    paths = (match.left.path, match.right.path) if match else ((), ())
    digest = hashlib.sha256(repr((feature.name, paths)).encode()).hexdigest()[:6]
    return Conflict(feature.name, f"conflict-{digest}", *paths)


def _differences(scored: Scored, aligned: Sequence[AttributeMatch]) -> Iterator[Difference]:
    features, evidence = scored.features, scored.pairs.evidence

    def unlike(similar: Feature, dissimilar: Feature) -> Floats:
        values = column(features, evidence, dissimilar)
        return np.where(values + column(features, evidence, similar) > 0, values, np.nan)

    names = unlike(NAMES_ALIKE, NAMES_UNLIKE)
    yield Difference("names", names)
    yield Difference(
        "numbers in names",
        np.where(np.isnan(names), np.nan, column(features, evidence, OTHER_NUMBERS) > 0),
    )
    for match in aligned:
        if not match.naming:
            own = attribute_features(match)
            yield Difference(match.label, unlike(own.alike, own.unlike), match)


def _conflicting(
    scored: Scored, difference: Difference, alone: Bools, population: Population
) -> float | None:
    """How unlike values must be to conflict; None if true matches may differ so.

    The links include the very mistakes that are sought, so there are three ways to see past them.
    """
    unlike, match = difference.unlike, difference.match
    links = (scored.probability > 0.5) & np.isfinite(unlike)
    if links.sum() < MIN_LINKS:
        return None
    for least in (0, GROSS):
        # Free text varies among true matches too, unless nearly all of them have it exactly.
        most = MAX_SHARE / 2 if match is None or match.how.kind == "text" else MAX_SHARE
        rare = (links & (unlike > least)).sum() <= most * links.sum()
        if rare and _by_chance(scored, links, unlike > least, population):
            return least
    differs, words = unlike > GROSS, " ".join(words_of(difference.label))
    if match is None or match.how.kind == "text" or _CHANGING.search(words):
        return None
    # No two surveys of a place agree exactly, so there a slight difference is no typo.
    exact = GROSS / 2 if match.how.kind == "place" else 0
    conflicts, typos = (links & differs).sum(), (links & (unlike > exact) & ~differs).sum()
    if not differs.any() or conflicts > MAX_SHARE * links.sum():
        return None
    # Twins differ in given name, sex and number at once, and no other link in just one of those.
    never_alone = ((links & alone & differs).sum() + 0.5) / ((links & alone).sum() + 1) <= MAX_RATE
    # Keys, places and dates of birth do not change, and clean data does not get them wholly wrong.
    lasting = (
        match.how.kind in ("identifier", "place") or match.left.is_birth or match.right.is_birth
    )
    return GROSS if never_alone or (lasting and typos <= TYPOS_PER_CONFLICT * conflicts) else None


def _by_chance(scored: Scored, links: Bools, differs: Bools, population: Population) -> bool:
    """Whether the links that differ are as many as look-alikes without a match would give.

    A look-alike pair is a rival if one of its entities has a match, and else may get linked. So
    the rivals that score as well as the differing links tell how many of those to expect.
    """
    doubted = links & differs
    if not doubted.any() or (scored.fixed[doubted] == 1).any():
        return False
    sound = (scored.probability > 0.5) & ~differs
    taken = [mass(entity, sound)[entity] > 0 for entity in scored.pairs.ends]
    score = weigh(scored.features, scored.pairs.evidence, scored.weights)
    rivals = differs & (taken[0] | taken[1]) & (score >= np.median(score[doubted]))
    ends = scored.pairs.ends
    left, right = population.overlaps(ends, sound)
    free = (1 - left[ends[0][rivals]]) * (1 - right[ends[1][rivals]])
    # Less one standard error, since each of few rivals may stand for many pairs.
    expected = max((free / (1 - free)).sum() - np.sqrt(((free / (1 - free)) ** 2).sum()), 0)
    # Half of the doubted links score so well, and their number strays as a Poisson count does.
    return bool(expected + np.sqrt(expected) >= BY_CHANCE * doubted.sum() / 2)
