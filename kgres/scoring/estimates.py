"""How good the links probably are, and how many are missing, with what is still open."""

from dataclasses import dataclass

import numpy as np

from kgres.compute.arrays import Bools, Floats, Ints, is_best, logit, mass, sigmoid
from kgres.ergraph.features import column
from kgres.ergraph.name_vectors import NAMES_ALIKE, NAMES_UNLIKE
from kgres.scoring.fitted import linear
from kgres.scoring.learning import softening
from kgres.scoring.resolution import Resolution
from kgres.scoring.resolve import OUT_OF_REACH
from kgres.scoring.task import Task

# An interval holds the truth this often.
COVERAGE = 0.9
DRAWS = 400
# Draws are made for so many pairs, each of which may stand for several.
SAMPLE = 2_000
# Where more than this share of the matches may be no candidates, the sides look unalike.
UNALIKE = 0.5
_TAILS = (1 - COVERAGE) / 2, (1 + COVERAGE) / 2


@dataclass(frozen=True)
class Estimates:
    links: int
    precision: float | None
    interval: tuple[float, float] | None
    """Both None while there are no links."""
    missed: float
    """Expected matches that are not linked: candidates below the cut, and those that are none."""
    missed_interval: tuple[float, float]
    blind: bool
    """Whether the sides are so unalike that most matches may not be among the candidates."""


def estimate(task: Task, resolution: Resolution) -> Estimates:
    rows, probability = np.flatnonzero(resolution.linked), resolution.probability.astype(np.float64)
    missed = _missed(task, resolution)
    if not len(rows):
        return Estimates(0, None, None, *missed)
    rows = rows[np.argsort(-probability[rows], kind="stable")]
    precision = float(probability[rows].mean())
    low, high = _bounds(resolution, rows)[1][:, -1]
    return Estimates(len(rows), precision, (min(low, precision), max(high, precision)), *missed)


def most_links(resolution: Resolution, rows: Ints, precision: float) -> int:
    """How many of these links, surest first, have that precision at the interval's lower end."""
    if not len(rows):
        return 0
    counts, (low, _) = _bounds(resolution, rows)
    # A few links are mostly all right by luck, which does not make them more precise.
    expected = np.cumsum(resolution.probability[rows], dtype=np.float64)[counts - 1] / counts
    return int(counts[np.minimum(low, expected) >= precision].max(initial=0))


def open_entities(resolution: Resolution) -> tuple[int, Bools]:
    """The side with fewer entities to link, and which of them have no link."""
    population = resolution.population
    side = int(np.argmin(population.wanted_sizes))
    wanted = population.wanted[side]
    return side, wanted & (mass(resolution.pairs.ends[side], resolution.linked, len(wanted)) == 0)


def signs_of_unseen(resolution: Resolution) -> dict[str, float]:
    """What tells how many matches never became candidates: the inputs of the fitted model."""
    (side, unlinked), linked = open_entities(resolution), resolution.linked
    entity, probability = resolution.pairs.ends[side], resolution.probability * resolution.in_scope
    size, standards = max(resolution.population.wanted_sizes[side], 1), resolution.standards
    best = is_best(entity, np.where(resolution.in_scope, resolution.score, -np.inf))
    alike, unlike = (
        column(resolution.features, resolution.pairs.evidence[best], f)
        for f in (NAMES_ALIKE, NAMES_UNLIKE)
    )
    expected, free = mass(entity, probability).sum(), unlinked.sum() + 1
    others = probability[~best & unlinked[entity]].sum() + (resolution.fixed[~best] > 0.5).sum()
    inexact = (probability[best] * unlike).sum() / (probability[best].sum() + 1)
    return {
        "share linked": float(logit(np.array((size - free + 1.5) / (size + 1)))),
        "share expected": float(expected / size),
        "expected among the unlinked": float(
            np.log(probability[~linked & unlinked[entity]].sum() / free + 0.01)
        ),
        "matches behind a better pair": float(np.log((others + 0.1) / (expected + 1) + 0.001)),
        "unlike names of matches": float(inexact),
        "unlike names of best pairs": float(unlike.sum() / ((alike + unlike).sum() + 1)),
        "share without a candidate": float(1 - min(len(standards.first_gaps) / size, 1)),
        "gap": float(np.log(standards.gap)),
        "imbalance": float(np.log(max(*resolution.population.wanted_sizes, 1) / size)),
        "size": float(np.log(size)),
    }


def _missed(task: Task, resolution: Resolution) -> tuple[float, tuple[float, float], bool]:
    random, probability = np.random.default_rng(0), resolution.probability.astype(np.float64)
    below = resolution.in_scope & ~resolution.linked
    rows = np.flatnonzero(below & (probability > sigmoid(np.array(OUT_OF_REACH))))
    # Likelier pairs are sampled more often, and stand for fewer.
    root = np.sqrt(probability[rows])
    included = np.minimum(SAMPLE * root / max(root.sum(), 1e-9), 1)
    sampled = task.draw(*resolution.pairs.ends_at(rows)) < included
    chances = _chances(resolution, rows[sampled], random)
    seen = (1 / included[sampled]) @ chances
    seen = random.poisson(seen * probability[below].sum() / max(seen.mean(), 1e-9))
    model, unlinked = task.fitted.unseen, int(open_entities(resolution)[1].sum())
    log_odds = linear(model, signs_of_unseen(resolution))
    # The model gives the mean share, which lies nearer a half than the median does.
    median = log_odds - model["spread"] ** 2 / 2 * (1 - 2 * sigmoid(np.array(log_odds)))
    shares = sigmoid(median + model["spread"] * random.normal(size=DRAWS))
    unseen = random.binomial(unlinked, shares)
    expected = float(probability[below].sum() + unlinked * sigmoid(np.array(log_odds)))
    low, high = np.quantile(seen + unseen, _TAILS)
    blind = (
        np.quantile(unseen, _TAILS[1]) * (1 - UNALIKE)
        > UNALIKE * probability[resolution.in_scope].sum()
    )
    return expected, (min(low, expected), max(high, expected, unlinked * blind)), bool(blind)


def _bounds(resolution: Resolution, rows: Ints) -> tuple[Ints, Floats]:
    """Some lengths, and for each the interval of the precision of so many first `rows`."""
    counts = np.unique(np.linspace(1, len(rows), min(len(rows), SAMPLE)).astype(int))
    sample, stands_for, random = (
        rows[counts - 1],
        np.diff(counts, prepend=0),
        np.random.default_rng(0),
    )
    right = random.binomial(stands_for[:, None], _chances(resolution, sample, random))
    return counts, np.quantile(np.cumsum(right, axis=0) / counts[:, None], _TAILS, axis=1)


def _chances(resolution: Resolution, rows: Ints, random: np.random.Generator) -> Floats:
    """Pairs by draws: the probability of each, if the learner's coefficients were those drawn."""
    learner, own = resolution.learner, resolution.probability[rows].astype(np.float64)[:, None]
    moves = resolution.design(rows) @ (learner.draws(random, DRAWS) - learner.mean[:, None])
    chances: Floats = sigmoid(logit(own) * softening(moves.var(axis=1, keepdims=True)) + moves)
    return chances
