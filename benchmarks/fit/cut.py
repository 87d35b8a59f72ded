"""The cut: an additive logistic model that says from a pair's standing whether it is a match.

Boosted trees fit the runs better, and families that they have not seen worse.
"""

from dataclasses import replace

import numpy as np

from kgres.compute.arrays import sigmoid
from kgres.crowd.truth import SAME, UNSURE
from kgres.scoring.conflicts import conflicting, with_conflicts
from kgres.scoring.cut_inputs import AMONG_RIVALS, BY_CHANCE, cut_inputs, standards_of
from kgres.scoring.fitted import Curves
from kgres.scoring.logistic import fit_logistic
from kgres.scoring.resolve import contenders

ROWS = 600
# Tasks with next to no matches are many among the derived ones, and count less.
THINNED, THINNED_WEIGHT = ("@0%", "@10%", "drawn 0%", "drawn 3%", "drawn 10%"), 0.4
# The share of the pairs that are answered in the copy of each run which shows what answers do.
ANSWERED = 0.15
# Two inputs bend at these values, and each other at its median. The first is hardly held back.
KNOTS, FREEDOM = {AMONG_RIVALS: (-12, -6, -2, 0, 2, 6, 12), BY_CHANCE: (-4, -2, -1, 0, 1, 2)}, 10
QUANTILES, IN_DOUBT = (0.01, 0.5, 0.99), 4
# The curves that may only rise, and only fall. Left free, one makes up for the bends of another.
RISING = AMONG_RIVALS, "most lead", "first per second gap above", "above links", "prior"
FALLING = BY_CHANCE, "a rival is as good", "objection"
SIGNS = dict.fromkeys(RISING, 1) | dict.fromkeys(FALLING, -1)
# The runs are few, however many their pairs, so together they count as so many examples.
EXAMPLES = 4_000


def weight_of(entry):
    return entry.weight * (THINNED_WEIGHT if entry.kind in THINNED else 1)


def examples(job):
    """The inputs, labels and weights of some of a run's pairs, before and after some answers."""
    entry, fitted = job
    ranking, verdicts = entry.ranking()
    ranking = with_conflicts(fitted, ranking)
    standards, random = standards_of(ranking), np.random.default_rng(0)
    marginal, judged = ranking.marginal(), (verdicts != UNSURE) & np.isnan(ranking.fixed)
    weight = weight_of(entry) * (1 + entry.generated)
    weight /= max(len(standards.first_gaps), (verdicts == SAME).sum()) + 20
    asked = judged & (random.random(len(judged)) < ANSWERED * sigmoid(marginal / 2 + 1))
    answered = replace(ranking, fixed=np.where(asked, verdicts == SAME, ranking.fixed))
    near = np.isin(np.arange(len(asked)), ranking.around(np.flatnonzero(asked)))
    parts = []
    for state, among in ((ranking, judged), (answered, judged & near & ~asked)):
        marginal = state.marginal()
        rows = contenders(state, marginal)
        rows = rows[among[rows] & ~conflicting(state, rows)]
        same, likely = verdicts[rows] == SAME, sigmoid(marginal[rows] / 2)
        # Pairs that are plain to see are sampled seldom, and stand for more.
        chance = np.where(same != (likely > 0.5), 1, (4 * likely * (1 - likely)).clip(0.03))
        chance *= min(1, ROWS / (1 + 2 * (state is answered)) / (chance.sum() + 1))
        kept = random.random(len(rows)) < chance
        inputs = cut_inputs(state, standards, marginal, rows[kept])
        parts.append(
            (
                np.column_stack(list(inputs.values())).astype(np.float32),
                same[kept],
                weight / chance[kept],
            )
        )
    return list(inputs), *map(np.concatenate, zip(*parts, strict=True))


def fit(runs, examples=EXAMPLES, signs=SIGNS):
    """Each straight piece of each curve is one input of a logistic regression."""
    names = runs[0][0]
    inputs, same, weight = (np.concatenate([run[at] for run in runs]) for at in (1, 2, 3))
    doubtful = np.abs(inputs[:, names.index(AMONG_RIVALS)]) < IN_DOUBT
    knots, pieces = {}, []
    for name, own in zip(names, inputs.T, strict=True):
        at = np.quantile(own[doubtful], QUANTILES).round(2)
        at = np.unique(at) if at[0] < at[-1] else np.unique([own.min(), own.max()])
        knots[name] = np.array(KNOTS.get(name, at), float)
        pieces.append(_pieces(name, knots[name], own))
    sizes, weight = [own.shape[1] for own in pieces], weight * examples / weight.sum()
    *slopes, intercept = np.split(
        fit_logistic(
            np.column_stack([*pieces, np.ones(len(same), np.float32)]),
            weight * same,
            weight * (1 - same),
            prior=np.zeros(sum(sizes) + 1),
            precision=np.r_[np.ones(sum(sizes)), 1 / FREEDOM**2],
            signs=np.r_[np.repeat([signs.get(name, 0) for name in names], sizes), 0],
            start=np.zeros(sum(sizes) + 1),
        ),
        np.cumsum(sizes),
    )
    points = {
        name: (at.tolist(), _pieces(name, at, at) @ own + intercept * (name == AMONG_RIVALS))
        for (name, at), own in zip(knots.items(), slopes, strict=True)
    }
    return Curves({name: (at, added.tolist()) for name, (at, added) in points.items()})


def _pieces(name, knots, values):
    """A column per piece, which rises from 0 to 1 between its two knots."""
    rising = ((values[:, None] - knots[:-1]) / np.diff(knots)).clip(0, 1)
    return rising.astype(np.float32) * (FREEDOM if name == AMONG_RIVALS else 1)
