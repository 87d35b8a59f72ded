"""Where a pair stands in its task, in terms that mean the same in any task.

Scores rank the pairs of one task, but their level says little: true matches between a sentence and
a name score lower than look-alikes between two tidy tables. So the fitted cut sees how far a pair
leads its rivals, how it compares with the task's links and runners-up, and how clear the task is.
"""

from dataclasses import dataclass

import numpy as np

from kgres.compute.arrays import Floats, Ints, best_rival, ranks
from kgres.ergraph.features import LEVELS, Evidence, column, weigh
from kgres.ergraph.name_vectors import NAMES_ALIKE
from kgres.ergraph.vectors import SHARED_WORDS
from kgres.propagation.evidence import neighbours_gain
from kgres.scoring.ranking import KEPT, Ranking

AMONG_RIVALS = "among rivals"
# What lies above this share of some values stands out from them.
OUTSTANDING = 0.95
# Differences that are within this many levels of each other count as the same.
SAME_LEVELS = 25


@dataclass(frozen=True, eq=False)
class Standards:
    """What the pairs of a task are held against. Answers leave it as it is.

    First, second and third pairs are those of each entity of the smaller KB, by their scores.
    """

    floor: float
    """The score of a rival that is not worth keeping."""
    gap: float
    """The mean distance between a second and a third pair, neither of which is a match."""
    first_gaps: Floats
    second_gaps: Floats
    """Both sorted. The second are doubled, which without matches makes the two alike."""
    best: float
    """An outstanding score among the first pairs."""
    clear: float
    """The share of the entities whose first pair leads by more than chance gives."""
    link_score: float
    link_spread: float
    """The median score of self-training's links, and the distance between their quartiles."""
    link_objection: float
    """The median of what speaks against a link."""
    seconds: tuple[float, float]
    """Per side: the pairs, per link, that would be links but for a better one of their entity."""
    surprise: Floats
    """Per feature and level: -log of the share of the links of which it speaks as badly."""


def standards_of(ranking: Ranking) -> Standards:
    score, scope, sizes = ranking.score, ranking.in_scope, ranking.population.wanted_sizes
    entity = ranking.pairs.ends[int(np.argmin(sizes))][scope]
    top = np.full((KEPT, entity.max(initial=0) + 1), -np.inf, np.float32)
    place = ranks(entity, score[scope])
    top[place[place < KEPT], entity[place < KEPT]] = score[scope][place < KEPT]
    # The lower quartile of the lowest place that entities have, and well below all first pairs.
    floor = min(_quartiles(row[np.isfinite(row)])[0] - 2 * (at == 0) for at, row in enumerate(top))
    floor = float(min(floor, ranking.weights[-1] / 2))
    first, second, third = np.maximum(top[:, np.isfinite(top[0])], floor)
    gap = float(((second - third).sum() + 2) / (len(second) + 2))
    second_gaps = np.sort(2 * (second - third))
    leads = _leads(ranking.pairs.ends, score, score, floor)
    links = scope & (ranking.probability > 0.5)
    if links.sum() <= 2:
        mutual = scope & (np.minimum(*leads) >= 0)
        links = mutual & (score >= _quartiles(score[mutual])[1])
    low, typical, high = _quartiles(score[links]).tolist()
    left, right = (
        float((scope & (own < 0) & (other > gap) & (score > low)).sum() / (links.sum() + 2))
        for own, other in (leads, leads[::-1])
    )
    return Standards(
        floor=floor,
        gap=gap,
        first_gaps=np.sort(first - second),
        second_gaps=second_gaps,
        best=_outstanding(np.sort(first)),
        clear=float(
            (first - second > max(_outstanding(second_gaps), gap)).sum() / max(min(sizes), 1)
        ),
        link_score=typical,
        link_spread=high - low,
        link_objection=float(_quartiles(_objection(ranking, ranking.pairs.evidence[links]))[1]),
        seconds=(left, right),
        surprise=_surprise(ranking, ranking.pairs.evidence[links]),
    )


def standing(
    ranking: Ranking, standards: Standards, among_rivals: Floats, rows: Ints
) -> dict[str, Floats]:
    """The inputs of the cut for these rows, as if no answer had fixed them but all other pairs.

    The two sides of a pair are told apart by where it leads less, so swapping the KBs changes
    nothing.
    """
    features, evidence, score = ranking.features, ranking.pairs.evidence[rows], ranking.score[rows]
    around, own = ranking.around(rows), ranking.pairs.ends_at(rows)
    ends, fixed = ranking.pairs.ends_at(around), ranking.fixed[around]
    at, confirmed = around.searchsorted(rows), fixed > 0.5

    def leads_in(values: Floats, floor: float) -> list[Floats]:
        as_rival = np.where(fixed < 0.5, floor, values)
        return [lead[at] for lead in _leads(ends, values, as_rival, floor)]

    taken = [(np.bincount(end, confirmed)[end] > confirmed)[at] for end in ends]
    leads = leads_in(ranking.score[around], standards.floor)
    on_right = np.where(taken[0] == taken[1], leads[1] < leads[0], taken[1])
    # However far a pair was ahead, an answer on its rival takes that from it.
    second = taken[0] | taken[1]
    leads = [np.where(second, np.minimum(lead, 0), lead) for lead in leads]
    most = np.maximum(*leads)
    in_names, in_words = (
        np.maximum(*leads_in(column(features, ranking.pairs.evidence[around], feature), 0))
        for feature in (NAMES_ALIKE, SHARED_WORDS)
    )
    rates = [ranking.multiplicity.rate(side)[own[side]] for side in (0, 1)]
    smaller_lead = leads[int(np.argmin(ranking.population.wanted_sizes))]
    objection, above = _objection(ranking, evidence), score - standards.link_score
    return {
        AMONG_RIVALS: among_rivals[rows],
        "a rival is confirmed": 1.0 * second,
        "most lead": most,
        "most lead in gaps": most / standards.gap,
        "most lead in names": in_names,
        "most lead in words": in_words,
        "first per second gap above": _excess(standards, smaller_lead),
        "share with a clear lead": np.full(len(rows), standards.clear, np.float32),
        "most overlap": np.maximum(*(ranking.overlaps[side][own[side]] for side in (0, 1))),
        "above the best": score - standards.best,
        "above links": above,
        "above links in their spread": above / (standards.link_spread + 0.5),
        "rate where it leads least": np.where(on_right, rates[1], rates[0]),
        "seconds where it leads least": np.where(on_right, *standards.seconds[::-1]),
        "objection": objection,
        "objection beyond links'": objection - standards.link_objection,
        "rarest objection": standards.surprise[np.arange(len(features)), evidence].max(axis=1),
        "from neighbours": neighbours_gain(features, evidence, ranking.weights),
    }


def _leads(ends: tuple[Ints, Ints], score: Floats, as_rival: Floats, floor: float) -> list[Floats]:
    """Per side and pair: its score less that of its entity's best other pair."""
    return [score - floor - best_rival(end, np.maximum(as_rival - floor, 0)) for end in ends]


def _objection(ranking: Ranking, evidence: Evidence) -> Floats:
    """The log-odds that a pair's differences take."""
    against = [*(feature.scale < 0 for feature in ranking.features), False]
    return -weigh(ranking.features, evidence, ranking.weights * against)


def _surprise(ranking: Ranking, links: Evidence) -> Floats:
    counts = np.array([np.bincount(levels, minlength=LEVELS + 1) for levels in links.T])
    worse = np.cumsum(counts[:, ::-1], axis=1)[:, ::-1]
    worse = worse[:, np.maximum(np.arange(LEVELS + 1) - SAME_LEVELS, 0)]
    against = np.array([feature.scale < 0 for feature in ranking.features])
    surprise: Floats = -np.log((worse + 1) / (len(links) + 1)) * against[:, None]
    return surprise.astype(np.float32)


def _excess(standards: Standards, lead: Floats) -> Floats:
    """The log of how many first pairs lead by as much, per second pair that does.

    It is the inverse of a false discovery rate (Efron et al., 2001).
    """
    seen, by_chance = (
        len(gaps) - gaps.searchsorted(lead) + 2
        for gaps in (standards.first_gaps, standards.second_gaps)
    )
    return np.log(seen / by_chance)


def _quartiles(values: Floats) -> Floats:
    return np.quantile(values if len(values) else [0.0], np.linspace(0, 1, 5)[1:-1])


def _outstanding(ordered: Floats) -> float:
    return float(ordered[int(OUTSTANDING * len(ordered)) :][:1].sum())
