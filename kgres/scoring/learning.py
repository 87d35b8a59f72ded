"""What answers teach about all pairs: a Bayesian logistic regression on top of the cut.

The cut is right on average over tasks, and off in each: it lies too high or too low, is too sharp
or too soft, allows too many or too few second matches, or weighs some evidence wrongly. So a pair's
log-odds are the cut's plus `design @ coefficients`. The coefficients' prior is a mixture of normals
around 0, fitted on how far real tasks stray, and each part's posterior is Laplace's approximation
(Bishop, 2006, section 4.5). The same posterior chooses the questions and gives the intervals.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from kgres.compute import sparse
from kgres.compute.arrays import Floats, Ints, is_best, sigmoid, softmax
from kgres.compute.partitions import PARTITION_ROWS
from kgres.ergraph.features import LEVELS
from kgres.scoring.fitted import Fitted, linear
from kgres.scoring.logistic import fit_logistic
from kgres.scoring.ranking import Ranking

# Inputs of the basis are bounded at so many standard deviations, and log-odds enter in these units.
SCALE = 3.0
# A feature that few pairs have is not blown up by standardising: its spread counts as at least
# this share of its range.
MIN_SPREAD = 0.12
# So many classes, the largest, each have a cut of their own.
CLASSES = 8
EM_ROUNDS = 4
# The first few answers may be unlucky ones, so the correction counts in full only from so many on.
SETTLING = 20
# These come first among the coefficients. That second matches are easy takes nothing from a first.
SECOND_MATCHES = slice(2)
# A rival below this probability takes no noticeable share.
MIN_RIVAL = 0.01


@dataclass(frozen=True, eq=False)
class Rivalry:
    """Which pairs compete for each entity, given the cut's `verdict` on each pair."""

    ranking: Ranking
    verdict: Floats
    probability: Floats
    rivals: Sequence[Ints]
    """Per side: the free pairs that take a noticeable share, in the order of their entities."""
    second: list[Floats]
    """Per side and pair: the chance that its entity has a better match, or a confirmed one.
    Within one KB: how far each side of its merge is a cluster already."""

    @staticmethod
    def of(ranking: Ranking, verdict: Floats) -> "Rivalry":
        free, confirmed = np.isnan(ranking.fixed), ranking.fixed > 0.5
        probability = np.where(free, sigmoid(verdict), ranking.fixed)
        rows, rivals, second = np.flatnonzero(free & (probability >= MIN_RIVAL)), [], []
        if (tree := ranking.tree) is not None:
            merge = tree.joining(*ranking.pairs.ends)
            sizes = (np.append(own, 1)[merge] for own in (tree.kept_size, tree.gone_size))
            second = [(1 - 1 / own).astype(np.float32) for own in sizes]
            return Rivalry(ranking, verdict, probability, [rows[:0]] * 2, second)
        for entity in ranking.pairs.ends:
            rivals.append(rows[np.argsort(entity[rows], kind="stable")])
            best = is_best(entity, np.where(free, verdict, -np.inf))
            others = np.bincount(entity, probability)[entity] - probability
            known = np.bincount(entity, confirmed)[entity] - confirmed
            second.append(np.where(best, known, others).clip(0, 1).astype(np.float32))
        return Rivalry(ranking, verdict, probability, rivals, second)

    def shares(self, rows: Ints) -> sparse.Matrix:
        """Cell (i, j): the chance that rival j has the entity, if pair `rows[i]` has it not."""
        total = csr_array((len(rows), len(self.probability)), dtype=np.float32)
        for side, (entity, rivals) in enumerate(
            zip(self.ranking.pairs.ends, self.rivals, strict=True)
        ):
            first, end = (entity[rivals].searchsorted(entity[rows], s) for s in ("left", "right"))
            row, at = sparse.spans(first, end - first)
            taken = self.probability[rivals[at]] * (rivals[at] != rows[row])
            room = np.maximum(1 - sigmoid(self.verdict[rows]), np.bincount(row, taken, len(rows)))
            exclusive = 1 - self.ranking.multiplicity.rate(side)[entity[rows]]
            share = taken * (exclusive / np.maximum(room, 1e-6))[row]
            total = total + csr_array((share.astype(np.float32), (row, rivals[at])), total.shape)
        return total


@dataclass(frozen=True, eq=False)
class Learner:
    """The posterior of the coefficients that correct the cut, and how to apply them to pairs."""

    centre: Floats
    spread: Floats
    """Per feature, and then for the score, over the pairs in doubt."""
    vagueness: float
    """From 0 where the cut is sure of the likely pairs, to 1 where they are all even chances."""
    prior_shares: Floats
    prior_spreads: Floats
    """Per part of the prior: its weight, and the standard deviation of each coefficient."""
    shares: Floats
    means: Floats
    covariances: Floats
    """Per part of the posterior."""
    answers: int = 0
    refuted: float = 0.0
    """The best verdict of the cut that an answer has gone against."""

    @property
    def mean(self) -> Floats:
        return self.shares @ self.means

    @property
    def covariance(self) -> Floats:
        apart = self.means - self.mean
        within = np.tensordot(self.shares, self.covariances, 1)
        return within + (apart.T * self.shares) @ apart

    def basis(self, rivalry: Rivalry, rows: Ints) -> Floats:
        """What the correction depends on: a row for each pair, a column for each of `groups`."""
        ranking, verdict = rivalry.ranking, rivalry.verdict[rows]
        values = np.column_stack([ranking.pairs.evidence[rows], ranking.score[rows]])
        values = np.clip((values - self.centre) / self.spread, -SCALE, SCALE)
        side = ranking.population.smaller
        classes = ranking.population.classes[side][ranking.pairs.ends[side][rows]]
        columns = [
            *(second[rows] for second in rivalry.second),
            np.ones(len(rows)),
            np.full(len(rows), self.vagueness),
            sigmoid(verdict),
            np.clip(verdict / SCALE, -2, 2),
            values[:, -1],
            np.minimum(classes, CLASSES - 1)[:, None] == np.arange(CLASSES),
            values[:, :-1],
        ]
        return np.column_stack(columns).astype(np.float32)

    def design(self, rivalry: Rivalry, rows: Ints) -> Floats:
        """How these pairs' log-odds move with each coefficient, as their rivals' move too."""
        shares = rivalry.shares(rows)
        used = np.unique(shares.indices)
        of_rivals = shares[:, used] @ self.basis(rivalry, used)
        of_rivals[:, SECOND_MATCHES] = 0
        design: Floats = self.basis(rivalry, rows) - of_rivals
        return design

    def corrected(self, rivalry: Rivalry, rows: Ints) -> Floats:
        """These pairs' log-odds under the posterior: `design @ mean`, without making the design."""
        both = np.column_stack([self.mean, self.mean]) * min(self.answers / SETTLING, 1)
        both[SECOND_MATCHES, 1] = 0
        moves, needed = np.zeros((len(rivalry.verdict), 2)), np.union1d(rows, rivalry.rivals[0])
        for some in np.array_split(needed, len(needed) // PARTITION_ROWS + 1):
            moves[some] = self.basis(rivalry, some) @ both
        moved: Floats = moves[rows, 0] - rivalry.shares(rows) @ moves[:, 1]
        if rivalry.ranking.tree is not None:
            # Nothing is known against merges that are surer than any that was refuted.
            surer = rivalry.verdict[rows] > self.refuted
            moved = np.where(surer, np.maximum(moved, -self.refuted), moved)
        return rivalry.verdict[rows] + moved

    def taught(self, design: Floats, verdict: Floats, evidence: Floats) -> "Learner":
        """The learner after some answers, each with its row of `design`.

        `verdict` has the cut's log-odds for their pairs, and `evidence` the log-likelihood ratio of
        each pair's votes: large for a sure "same", and negative for "different".
        """
        fits = [posterior(design, verdict, evidence, spreads) for spreads in self.prior_spreads]
        means, covariances, fit = map(np.array, zip(*fits, strict=True))
        shares = softmax(np.log(self.prior_shares) + fit)
        learned = replace(self, shares=shares, means=means, covariances=covariances)
        refuted = float(verdict[evidence < 0].max(initial=0))
        return replace(learned, answers=len(verdict), refuted=refuted)

    def draws(self, random: np.random.Generator, count: int) -> Floats:
        """Coefficients by draws from the posterior."""
        parts = np.cumsum(self.shares).searchsorted((np.arange(count) + 0.5) / count)
        noise = random.normal(size=(count, self.means.shape[1], 1))
        draws: Floats = (
            self.means[parts] + (np.linalg.cholesky(self.covariances)[parts] @ noise)[..., 0]
        )
        return draws.T


def softening(variance: Floats) -> Floats:
    """What log-odds are divided by if they have this variance (MacKay, 1992)."""
    return np.sqrt(1 + np.pi / 8 * variance)


def posterior(
    design: Floats, expected: Floats, evidence: Floats, spreads: Floats
) -> tuple[Floats, Floats, float]:
    """The coefficients' mean and covariance under one normal prior, and the log-likelihood.

    A vote may be wrong, so the labels are the posterior's own and are found by EM. A vote that goes
    against all else is then mostly put down to the voter.
    """
    mean, precision = 0 * spreads, spreads**-2.0
    same = sigmoid(evidence + np.clip(expected, -1, 1))
    for _ in range(EM_ROUNDS if (same * (1 - same) > 1e-6).any() else 1):
        zero = 0 * spreads
        mean = fit_logistic(
            design,
            same,
            1 - same,
            offset=expected,
            prior=zero,
            precision=precision,
            signs=zero,
            start=mean,
        )
        log_odds = expected + design @ mean
        chance, same = sigmoid(log_odds), sigmoid(log_odds + evidence)
    # Louis's (1982) information: what a sure label would tell, less what the vote leaves open.
    information = np.maximum(chance * (1 - chance) - same * (1 - same), 0)
    curvature = (design.T * information) @ design + np.diag(precision)
    fit = (np.logaddexp(0, log_odds + evidence) - np.logaddexp(0, log_odds)).sum()
    fit -= (precision @ mean**2 + np.linalg.slogdet(curvature)[1]) / 2 + np.log(spreads).sum()
    return mean, np.linalg.inv(curvature), float(fit)


def untaught(ranking: Ranking, verdict: Floats, fitted: Fitted) -> Learner:
    """The learner before any answer, for pairs to which the cut gave these log-odds."""
    doubts = fitted.doubts if ranking.tree is None else fitted.merge_doubts
    probability = sigmoid(verdict) * ranking.in_scope
    doubt = probability * (1 - probability)
    rows = np.flatnonzero(doubt > MIN_RIVAL**2)
    rows = rows[:: len(rows) // PARTITION_ROWS + 1]
    weight = doubt[rows] / max(doubt[rows].sum(), 1e-9)
    values = np.column_stack([ranking.pairs.evidence[rows], ranking.score[rows]])
    centre = weight @ values
    least = np.r_[np.full(len(ranking.features), MIN_SPREAD * LEVELS), 1]
    spread = np.maximum(np.sqrt(weight @ (values - centre) ** 2), least)
    signs = signs_of_sort(ranking, verdict)
    shares = softmax(np.array([linear(sort["share"], signs) for sort in doubts]))
    spreads = np.array([[sort["spreads"][name] for name in groups(ranking)] for sort in doubts])
    return Learner(
        centre=centre.astype(np.float32),
        spread=spread.astype(np.float32),
        vagueness=signs["vagueness"],
        prior_shares=shares,
        prior_spreads=spreads,
        shares=shares,
        means=0 * spreads,
        covariances=np.array([np.diag(own**2) for own in spreads]),
    )


def signs_of_sort(ranking: Ranking, verdict: Floats) -> dict[str, float]:
    """The inputs that weigh the parts of the learner's prior.

    A task in which the cut is sure of its links will need little correction.
    """
    probability = sigmoid(verdict) * ranking.in_scope
    if ranking.tree is not None:  # A merge counts once, however many of its pairs were compared.
        merge = ranking.tree.joining(*ranking.pairs.ends) + 1
        probability = np.bincount(merge, probability)[1:] / np.bincount(merge)[1:]
    expected = float(probability.sum())
    return {
        "vagueness": float(probability @ (1 - probability) / (expected + 1e-9)),
        "overlap": min(expected / max(min(ranking.population.wanted_sizes), 1), 1),
    }


def groups(ranking: Ranking) -> list[str]:
    """For each coefficient, the name of what it corrects. Each name has one fitted spread."""
    cut = ["level", "level where vague", "level of links", "sharpness", "score"]
    return ["second matches"] * 2 + cut + ["class"] * CLASSES + ["evidence"] * len(ranking.features)
