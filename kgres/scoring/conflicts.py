"""Conflicts: differences that outweigh any agreement, because true matches do not differ so.

Each is a rejecting graph differential dependency (Certus, section 4): if the values of one
attribute lie beyond a distance, the entities are different. The links that it is mined from include
the very mistakes that are sought, so a fitted model judges whether those that differ are wrong.
"""

import hashlib
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np

from kgres.compute.arrays import Bools, Floats, Ints, mass, sigmoid
from kgres.ergraph.features import Feature, decode, encode
from kgres.scoring.differences import SORTS, Difference
from kgres.scoring.fitted import Fitted
from kgres.scoring.ranking import Conflict, Ranking

# Values differ grossly when they are more unlike than a typo leaves them.
GROSS = 0.55
# No conflict is mined from fewer links, or if more than this share of them have it.
MIN_LINKS, MAX_SHARE = 20, 0.4
# How sure the model must be that nearly all links with the difference are wrong.
SURE = 0.75
# The log-odds that a pair is left with: low, but not beyond what an answer can overturn.
REJECTED = -3.0
MAX_COST = 64


@dataclass(frozen=True, eq=False)
class Suspect:
    """A difference that few links have, beyond some degree."""

    difference: Difference
    least: float
    links: Ints
    """The rows of the links that have it."""
    signs: dict[str, float]
    """The inputs of the fitted model."""


def with_conflicts(fitted: Fitted, ranking: Ranking) -> Ranking:
    """With a feature for each conflict, whose value is the log-odds that it takes."""
    found: dict[Difference, float] = {}
    for suspect in suspects(ranking):
        if sigmoid(fitted.conflict(suspect.signs)) > SURE:
            found.setdefault(suspect.difference, suspect.least)
    features, conflicts, differing = [], [], []
    for difference, least in found.items():
        name = f"{difference.label}: a conflict that matches lack"
        digest = hashlib.sha256(repr((name, difference.paths)).encode()).hexdigest()[:6]
        features.append(Feature(name, -1, most=MAX_COST, role="a conflict"))
        conflicts.append(Conflict(name, f"conflict-{digest}", *difference.paths))
        differing.append(difference.values(ranking.features, ranking.pairs.evidence) > least)
    ranking = replace(
        ranking,
        pairs=replace(
            ranking.pairs, evidence=np.column_stack([ranking.pairs.evidence, *differing])
        ),
        features=(*ranking.features, *features),
        weights=np.insert(ranking.weights, -1, np.zeros(len(features))),
        summary=replace(ranking.summary, conflicts=tuple(conflicts)),
    )
    return without_conflicts(ranking, ())


def without_conflicts(ranking: Ranking, rules: Collection[str]) -> Ranking:
    """With all conflicts in force but those of these rules."""
    if not (conflicts := ranking.summary.conflicts):
        return ranking
    evidence, weights = ranking.pairs.evidence.copy(), ranking.weights.copy()
    first = len(ranking.features) - len(conflicts)
    log_odds = (
        ranking.log_odds - decode(ranking.features[first:], evidence[:, first:]) @ weights[first:-1]
    )
    for at, conflict in enumerate(conflicts, first):
        weights[at], feature = -(conflict.name not in rules), [ranking.features[at]]
        cost = np.where(evidence[:, at] > 0, np.maximum(log_odds - REJECTED, 1), 0)
        evidence[:, [at]] = encode(feature, [cost])
        log_odds += weights[at] * decode(feature, evidence[:, [at]])[:, 0]
    return replace(
        ranking,
        pairs=replace(ranking.pairs, evidence=evidence),
        weights=weights,
        score=(ranking.score + log_odds - ranking.log_odds).astype(np.float32),
        log_odds=log_odds.astype(np.float32),
    )


def conflicting(ranking: Ranking, rows: Ints) -> Bools:
    first = len(ranking.features) - len(ranking.summary.conflicts)
    found: Bools = ranking.pairs.evidence[rows, first:] @ ranking.weights[first:-1] < 0
    return found


def suspects(ranking: Ranking) -> Iterator[Suspect]:
    """For each difference, the stricter degree first."""
    linked = ranking.probability > 0.5
    links, rivals = np.flatnonzero(linked), np.flatnonzero(~linked & (ranking.log_odds > REJECTED))
    own, others = (
        np.array(
            [d.values(ranking.features, ranking.pairs.evidence[rows]) for d in ranking.differences]
        )
        for rows in (links, rivals)
    )
    apart = np.array([bool(difference.alike) for difference in ranking.differences])
    for at, difference in enumerate(ranking.differences):
        unlike, given = own[at], np.isfinite(own[at])
        elsewhere = own[apart & (np.arange(len(apart)) != at)]
        gross, slight = (elsewhere > GROSS).any(axis=0), (elsewhere > 0).any(axis=0)
        for least in (0, GROSS) if given.sum() >= MIN_LINKS else ():
            differs, agrees = unlike > least, unlike <= least
            doubted = links[differs]
            if (
                not 0 < len(doubted) <= MAX_SHARE * given.sum()
                or (ranking.fixed[doubted] == 1).any()
            ):
                continue
            near, alike = (unlike > 0) & (unlike <= GROSS), rivals[others[at] > least]
            as_good = ranking.score[alike] > np.median(ranking.score[doubted]) - 1
            sound = ranking.score[links[~differs]]
            signs = {sort: float(sort in difference.sorts) for sort in SORTS} | {
                "gross": float(least > 0),
                "share of links": _log_share(differs, given),
                "slight differences": _log_share(near, near | (unlike > GROSS)),
                "share where all else agrees": _log_share(differs, given & ~gross),
                "with other differences": _log_share(gross, differs),
                "other links with differences": _log_share(gross, agrees),
                "other links with typos": _log_share(slight & ~gross, agrees),
                "by chance": _by_chance(ranking, doubted, alike),
                "rivals that differ so": float(np.log((as_good.sum() + 0.5) / len(doubted))),
                "below other links": float(np.median(sound) - np.median(ranking.score[doubted])),
                "spread of other links": float(sound.std()),
                "links": float(np.log(given.sum())),
                "doubted": float(np.log(len(doubted))),
                "overlap": float(len(links) / max(min(ranking.population.sizes), 1)),
                "degree": float(np.mean(unlike[differs])),
            }
            yield Suspect(difference, least, doubted, signs)


def _log_share(having: Bools, among: Bools) -> float:
    return float(np.log(((having & among).sum() + 0.5) / (among.sum() + 1)))


def _by_chance(ranking: Ranking, doubted: Ints, alike: Ints) -> float:
    """The log of how many look-alikes without a match would be linked, per doubted link.

    A look-alike pair is a rival if one of its entities has a match, and else may get linked. So
    the rivals that differ `alike` and score as well as the doubted links tell how many to expect.
    """
    sound, ends = ranking.probability > 0.5, ranking.pairs.ends
    sound[doubted] = False
    taken = (mass(ends[0], sound)[ends[0][alike]] + mass(ends[1], sound)[ends[1][alike]]) > 0
    rivals = alike[taken & (ranking.score[alike] >= np.median(ranking.score[doubted]))]
    left, right = ranking.population.overlaps(ends, sound)
    free: Floats = (1 - left[ends[0][rivals]]) * (1 - right[ends[1][rivals]])
    # Half of the doubted links score so well.
    return float(np.log(((free / (1 - free)).sum() + 0.5) / (len(doubted) / 2 + 1)))
