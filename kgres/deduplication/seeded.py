"""Learn what a duplicate is from known duplicates alone, which may be any share of all.

A pair that the seeds do not join may still match. With P(joined | pair) = rate x P(match | pair),
as in Elkan and Noto (KDD 2008), complete seeds make the rest unlikely and sparse seeds do not.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from kgres.compute.arrays import Bools, Floats, Ints
from kgres.rules.checking import fired
from kgres.rules.graph import Graph, components
from kgres.rules.mining import THOROUGH, Measure, distance_matrix, learn
from kgres.rules.model import UNBOUNDED, Rule

# Pairs to learn from, and pairs scored at once.
SAMPLE = 60_000
BATCH = 200_000
FOLDS = 3
# The surest pairs, from which the rate is read, hold at least this share of the seeds.
MIN_SUREST = 0.4
# The pull towards the unlabelled model: always a little, and much more while seeds are few.
RIDGE = 0.1
FEW_SEEDS = 30
# Rules are evidence here, so a few short ones do, and the labels are partly guessed.
SEARCH = replace(THOROUGH, max_items=3, width=16, max_rules=12, stages=(1,))
TOLERANCE = 0.1


@dataclass(frozen=True)
class _Sample:
    features: Floats
    prior: Floats
    """Log-odds from before the seeds, which the features correct."""
    joined: Bools
    weights: Floats

    def fit(self, rate: float) -> Floats:
        """Coefficients of the features, and then the intercept."""
        centre = self.features[self.joined].mean(axis=0)
        design = np.c_[self.features - centre, np.ones(len(self.prior))]
        ridge = RIDGE + FEW_SEEDS / self.joined.sum()

        def loss(slopes: Floats) -> tuple[float, Floats]:
            match = expit(self.prior + design @ slopes)
            seen = np.clip(rate * match, 1e-12, 1 - 1e-9)
            fit = self.weights @ np.where(self.joined, np.log(seen), np.log1p(-seen))
            pull = self.weights * np.where(self.joined, -1, seen / (1 - seen)) * (1 - match)
            return ridge * slopes @ slopes / 2 - fit, pull @ design + ridge * slopes

        start = np.zeros(design.shape[1])
        slopes = minimize(loss, start, jac=True, method="L-BFGS-B", options={"maxiter": 100}).x
        return np.asarray(np.r_[slopes[:-1], slopes[-1] - centre @ slopes[:-1]])

    def rate(self, guessed: Bools) -> float:
        """The share of duplicates that the seeds join: their share among the surest pairs."""
        hits = self.weights * self.joined
        least = float((hits[guessed].sum() + 0.5) / (self.weights[guessed].sum() + 1))
        # Scored out of fold, or the surest pairs would be the seeds themselves.
        fold = np.random.default_rng(0).integers(FOLDS, size=len(hits))
        scores = np.zeros(len(hits))
        for held in (fold == at for at in range(FOLDS)):
            slopes = replace(self, weights=self.weights * ~held).fit(least**0.5)
            scores[held] = _match(slopes, self.features[held], self.prior[held])
        order = np.argsort(-scores, kind="stable")
        tried = np.cumsum(self.weights[order]) + 1
        share = (np.cumsum(hits[order]) + 0.5) / tried
        error = np.sqrt(share * (1 - share) / tried)
        # A short run of seeds at the top is luck, and too high a rate loses all other duplicates.
        enough = share * tried >= MIN_SUREST * hits.sum()
        best = np.argmax(np.where(enough, share - 2 * error - 2 / tried, -np.inf))
        return max(least, float(share[best] - error[best]))


def _match(slopes: Floats, features: Floats, prior: Floats) -> Floats:
    return np.asarray(expit(prior + features @ slopes[:-1] + slopes[-1]))


def _unless_joined(match: Floats, rate: float) -> Floats:
    return np.asarray(match * (1 - rate) / (1 - rate * match))


def match_probabilities(
    graph: Graph,
    measures: list[Measure],
    a: Ints,
    b: Ints,
    similarity: Floats,
    prior: Floats,
    joined: Bools,
) -> Floats:
    """For each pair, the chance that it matches if the seeds have not `joined` it.

    A logistic model weighs the distances. Linking rules are mined from the seeds and the pairs that
    it finds, and it is fitted again with their verdict.
    """
    best = np.zeros(graph.size)
    np.maximum.at(best, np.r_[a, b], np.r_[similarity, similarity])
    margins = np.c_[similarity, similarity[:, None] - np.sort(np.c_[best[a], best[b]])]
    unbounded = np.array([measure.function in UNBOUNDED for measure in measures], bool)

    def features(rows: Ints | slice, matrix: Floats, rules: list[Rule]) -> Floats:
        hits = fired(graph, rules, a[rows], b[rows]) * [rule.precision for rule in rules]
        scaled = np.nan_to_num(np.where(unbounded, matrix / (matrix + 1), matrix))
        return np.column_stack([margins[rows], scaled, np.isnan(matrix), hits.max(1, initial=0)])

    # The pairs of a large cluster are far from independent, so each counts for less.
    likely = joined | (prior > 0)
    cluster = components(graph.size, a[likely], b[likely])
    sizes = np.bincount(cluster)[cluster]
    weights = np.minimum(1, 2 / np.sqrt(sizes[a] * sizes[b]))
    chance = np.minimum(1, SAMPLE / 2 / np.where(joined, joined.sum(), max(1, (~joined).sum())))
    rows = np.flatnonzero(np.random.default_rng(0).random(len(a)) < chance)

    matrix = distance_matrix(graph, measures, a[rows], b[rows])
    sample = _Sample(
        features(rows, matrix, []), prior[rows], joined[rows], (weights / chance)[rows]
    )
    rate = sample.rate(prior[rows] > 0)
    found = _unless_joined(_match(sample.fit(rate), sample.features, sample.prior), rate) > 0.5
    found |= sample.joined
    support = max(3, int(found.sum()) // 200)
    rules = learn(graph, measures, matrix, a[rows], b[rows], found, support, TOLERANCE, SEARCH)
    slopes = replace(sample, features=features(rows, matrix, rules)).fit(rate)

    match = np.zeros(len(a))
    for part in (slice(start, start + BATCH) for start in range(0, len(a), BATCH)):
        matrix = distance_matrix(graph, measures, a[part], b[part])
        match[part] = _match(slopes, features(part, matrix, rules), prior[part])
    return _unless_joined(match, rate)
