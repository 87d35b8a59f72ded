"""Where a pair stands in its task, in terms that mean the same in any task.

Scores rank the pairs of one task, but their level says little: true matches between a sentence and
a name score lower than look-alikes between two tidy tables. So the fitted cut sees how far a pair
leads its rivals, how it compares with the task's links and runners-up, and what speaks against it.
"""

from dataclasses import dataclass

import numpy as np

from kgres.compute.arrays import Floats, Ints, best_rival, ranks
from kgres.ergraph.features import Evidence, weigh
from kgres.scoring.chance import Chance, chance_of
from kgres.scoring.leftovers import Precedents
from kgres.scoring.ranking import KEPT, Ranking

AMONG_RIVALS, BY_CHANCE = "among rivals", "by chance"


@dataclass(frozen=True, eq=False)
class Standards:
    """What the pairs of a task are held against. Answers leave it as it is.

    First, second and third pairs are those of each entity of the smaller KB, by their scores.
    """

    floor: float
    """The score of a rival that is not worth keeping."""
    first_gaps: Floats
    second_gaps: Floats
    """Both sorted. The second are doubled, which without matches makes the two alike."""
    link_score: float
    link_objection: float
    """The medians of self-training's links. Where all links have much against them, they are
    likelier to be chance."""
    chance: Chance
    precedents: Precedents


def standards_of(ranking: Ranking) -> Standards:
    """Measure the task's typical scores and gaps, which `cut_inputs` holds each pair against."""
    score, scope, sizes = ranking.score, ranking.in_scope, ranking.population.wanted_sizes
    entity = ranking.pairs.ends[int(np.argmin(sizes))][scope]
    top = np.full((KEPT, entity.max(initial=0) + 1), -np.inf, np.float32)
    place = ranks(entity, score[scope])
    top[place[place < KEPT], entity[place < KEPT]] = score[scope][place < KEPT]
    # The lower quartile of the lowest place that entities have, and well below all first pairs.
    floor = min(_quartiles(row[np.isfinite(row)])[0] - 2 * (at == 0) for at, row in enumerate(top))
    floor = float(min(floor, ranking.weights[-1] / 2))
    first, second, third = np.maximum(top[:, np.isfinite(top[0])], floor)
    links = scope & ranking.presumed
    if links.sum() <= 2:
        mutual = scope & (np.minimum(*_leads(ranking.pairs.ends, score, score, floor)) >= 0)
        links = mutual & (score >= _quartiles(score[mutual])[1])
    return Standards(
        floor=floor,
        first_gaps=np.sort(first - second),
        second_gaps=np.sort(2 * (second - third)),
        link_score=float(_quartiles(score[links])[1]),
        link_objection=float(_quartiles(objection(ranking, ranking.pairs.evidence[links]))[1]),
        chance=chance_of(ranking),
        precedents=Precedents.of(ranking),
    )


def cut_inputs(
    ranking: Ranking, standards: Standards, among_rivals: Floats, rows: Ints
) -> dict[str, Floats]:
    """The inputs of the cut for these rows, as if no answer had fixed them but all other pairs.

    The two sides of a pair are told apart by where it leads less, so swapping the KBs changes
    nothing.
    """
    around, own = ranking.around(rows), ranking.pairs.ends_at(rows)
    ends, fixed, score = ranking.pairs.ends_at(around), ranking.fixed[around], ranking.score[around]
    at, confirmed = around.searchsorted(rows), fixed > 0.5
    taken = [(np.bincount(end, confirmed)[end] > confirmed)[at] for end in ends]
    as_rival = np.where(fixed < 0.5, standards.floor, score)
    leads = [lead[at] for lead in _leads(ends, score, as_rival, standards.floor)]
    # A tie is no even chance: one of the two is wrong, unless the entity may have both.
    contested = [
        (1 - lead).clip(0, 1) * (1 - ranking.multiplicity.rate(side)[own[side]])
        for side, lead in enumerate(leads)
    ]
    # However far a pair was ahead, an answer on its rival takes that from it.
    leads = [np.where(taken[0] | taken[1], np.minimum(lead, 0), lead) for lead in leads]
    smaller_lead = leads[int(np.argmin(ranking.population.wanted_sizes))]
    return {
        AMONG_RIVALS: among_rivals[rows],
        "a rival is as good": np.maximum(*contested),
        "most lead": np.maximum(*leads),
        "first per second gap above": _excess(standards, smaller_lead),
        "above links": score[at] - standards.link_score,
        "prior": ranking.log_odds[rows] - score[at],
        "objection": objection(ranking, ranking.pairs.evidence[rows]),
        "links' objection": np.full(len(rows), standards.link_objection, np.float32),
        BY_CHANCE: standards.chance(ranking.pairs.evidence[rows], score[at]),
    }


def objection(ranking: Ranking, evidence: Evidence) -> Floats:
    """How many log-odds each of these pairs loses by its differences."""
    against = ranking.weights * [*(feature.scale < 0 for feature in ranking.features), False]
    return -weigh(ranking.features, evidence, against)


def _leads(ends: tuple[Ints, Ints], score: Floats, as_rival: Floats, floor: float) -> list[Floats]:
    """Per side and pair: its score less that of its entity's best other pair."""
    return [score - floor - best_rival(end, np.maximum(as_rival - floor, 0)) for end in ends]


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
