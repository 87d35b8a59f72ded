"""What answers teach about all pairs: a Bayesian logistic regression on top of the cut.

The cut is right on average over tasks, and off in each: it lies too high or too low, is too sharp
or too soft, allows too many or too few second matches, or weighs some evidence wrongly. So a pair's
log-odds are the cut's plus `design @ coefficients`. The coefficients' prior is a mixture of normals
around 0, fitted on how far real tasks stray, and each part's posterior is Laplace's approximation
(Bishop, 2006, section 4.5). The same posterior chooses the questions and gives the intervals.

Any answer may be a slip, or be about an oddity that says nothing of other pairs. So
one that goes against all else teaches next to nothing, and many that agree teach in full. A task
may also be barren, with no match at all, which only a run of refusals can show.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from kgres.compute import sparse
from kgres.compute.arrays import Floats, Ints, best_rival, is_best, logit, sigmoid, softmax
from kgres.compute.partitions import PARTITION_ROWS
from kgres.ergraph.features import LEVELS
from kgres.scoring.fitted import Fitted, linear
from kgres.scoring.logistic import MAX_STEPS
from kgres.scoring.ranking import Ranking

# Inputs of the basis are bounded at so many standard deviations, and log-odds enter in these units.
SCALE = 3.0
# A feature that few pairs have is not blown up by standardising: its spread counts as at least
# this share of its range.
MIN_SPREAD = 0.12
# So many classes, the largest, each have a cut of their own.
CLASSES = 8
# The chance that an answer is a slip or an oddity. For the refusal of a link it is greater, by up
# to `ODD_LINKS` from about these log-odds on: people look through links for the ones to refuse.
SLIPS, ODD_LINKS, SURE_LINK = 0.01, 0.35, 1.5
# The share of the prior's variance that the cut's confidence allows for. It is fitted on other
# tasks, and is too sure of a new one.
ALLOWED_FOR = 0.6
# These come first among the coefficients: for a second match on each side, and for a second
# choice. That those are easy takes nothing from a first.
SECONDS = slice(3)
# The least log-odds that a task is barren. All links go for it only well beyond even odds, since
# an owner may refuse ten wrong links and confirm none.
LEAST_BARREN, SURELY_BARREN = -4.5, 7.0
# A climb ends when a step adds less to the log-posterior.
LEAST_GAIN = 1e-4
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
    freed: Floats
    """Per pair: whether a better rival was refused."""

    @staticmethod
    def of(ranking: Ranking, verdict: Floats) -> "Rivalry":
        free, confirmed = np.isnan(ranking.fixed), ranking.fixed > 0.5
        probability = np.where(free, sigmoid(verdict), ranking.fixed)
        rows, rivals, second = np.flatnonzero(free & (probability >= MIN_RIVAL)), [], []
        if (tree := ranking.tree) is not None:
            merge = tree.joining(*ranking.pairs.ends)
            sizes = (np.append(own, 1)[merge] for own in (tree.kept_size, tree.gone_size))
            second = [(1 - 1 / own).astype(np.float32) for own in sizes]
            return Rivalry(ranking, verdict, probability, [rows[:0]] * 2, second, 0 * second[0])
        height = ranking.score - ranking.score.min(initial=0)
        refused, freed = height * (ranking.fixed < 0.5), np.zeros(len(free), np.float32)
        for entity in ranking.pairs.ends:
            rivals.append(rows[np.argsort(entity[rows], kind="stable")])
            best = is_best(entity, np.where(free, verdict, -np.inf))
            others = np.bincount(entity, probability)[entity] - probability
            known = np.bincount(entity, confirmed)[entity] - confirmed
            second.append(np.where(best, known, others).clip(0, 1).astype(np.float32))
            freed[best_rival(entity, refused) > height] = 1
        return Rivalry(ranking, verdict, probability, rivals, second, freed)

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
    typical_link: float
    """The median log-odds that the cut gives its links, or those of a sure one if that is more."""
    prior_shares: Floats
    prior_spreads: Floats
    """Per part of the prior: its weight, and the standard deviation of each coefficient."""
    shares: Floats
    means: Floats
    covariances: Floats
    """Per part of the posterior."""
    prior_barren: float
    barrenness: float = 0.0
    """The log-odds that no pair is a match, and what the answers add to them."""
    answers: int = 0
    links_checked: int = 0
    oddities: float = 0.0
    """How many answered pairs would be links, and how many of those were put down as odd."""

    @property
    def barren(self) -> float:
        return float(sigmoid(np.array(self.prior_barren + self.barrenness)))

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
            rivalry.freed[rows],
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
        of_rivals[:, SECONDS] = 0
        design: Floats = self.basis(rivalry, rows) - of_rivals
        return design

    def corrected(self, rivalry: Rivalry, rows: Ints) -> Floats:
        """These pairs' log-odds, from their mean probability under the posterior."""
        if not self.answers:
            return rivalry.verdict[rows]
        parts = self.prior_spreads, self.means, self.covariances
        spreads, means, covariances = (own.astype(np.float32) for own in parts)
        found = []
        for some in np.array_split(rows, len(rows) // PARTITION_ROWS + 1):
            design = self.design(rivalry, some)
            centre = steepened(design, rivalry.verdict[some], spreads) + means @ design.T
            variance = np.array([np.einsum("ij,ij->i", design @ c, design) for c in covariances])
            found.append(self.shares @ sigmoid(centre / softening(ALLOWED_FOR * variance)))
        not_barren = sigmoid(np.array(SURELY_BARREN - self.prior_barren - self.barrenness))
        return logit(np.concatenate(found) * not_barren)

    def taught(
        self, design: Floats, verdict: Floats, evidence: Floats, weight: Floats | float = 1.0
    ) -> "Learner":
        """The learner after some answers, each with its row of `design` and its `weight`.

        `verdict` has the cut's log-odds for their pairs, and `evidence` the log-likelihood ratio of
        each pair's votes: large for a sure "same", and negative for "different".
        """
        fits = [posterior(design, verdict, evidence, own, weight) for own in self.prior_spreads]
        means, covariances, fit = map(np.array, zip(*fits, strict=True))
        shares = softmax(np.log(self.prior_shares) + fit)
        expected = shares @ (steepened(design, verdict, self.prior_spreads) + means @ design.T)
        bounded = allowing_for_slips(verdict, evidence)
        odd = (sigmoid(expected + bounded) - sigmoid(expected + evidence)).clip(0)[expected > 0]
        # That doubtful links or second matches are refused says nothing against the others.
        typical = (verdict / self.typical_link).clip(0, 1) ** 2 * (1 - design[:, :2].max(axis=1))
        telling = np.where(evidence > 0, evidence, bounded * typical.clip(0, 1))
        return replace(
            self,
            shares=shares,
            means=means,
            covariances=covariances,
            barrenness=-float((weight * telling).sum()),
            answers=len(verdict),
            links_checked=int((expected > 0).sum()),
            oddities=float(odd.sum()),
        )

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


def steepened(design: Floats, verdict: Floats, spreads: Floats) -> Floats:
    """The pairs' log-odds in a task that needs no correction.

    The cut's are a mean over tasks, and so softer than any one task's. Undoing that keeps a sure
    pair sure under the prior, however far its evidence lies from that of the pairs in doubt.
    """
    return verdict * softening(ALLOWED_FOR * spreads**2 @ (design**2).T)


def _refused_anyway(verdict: Floats) -> Floats:
    """The chance that a pair is refused, though pairs like it are matches."""
    rate: Floats = SLIPS + ODD_LINKS * np.tanh(verdict / SURE_LINK).clip(0)
    return rate


def information_of(verdict: Floats, chance: Floats) -> Floats:
    """The Fisher information on a pair's log-odds of one answer, which may be a slip."""
    heeded = 1 - SLIPS - _refused_anyway(verdict)
    same = SLIPS + heeded * chance
    return (heeded * chance * (1 - chance)) ** 2 / (same * (1 - same))


def allowing_for_slips(verdict: Floats, evidence: Floats) -> Floats:
    """The log-likelihood ratios of votes, bounded by the chance that they mislead."""
    same, refused = sigmoid(evidence), _refused_anyway(verdict)
    if_match, if_not = (rate + same * (1 - 2 * rate) for rate in (refused, 1 - SLIPS))
    bounded: Floats = np.log(if_match / if_not)
    return bounded


def posterior(
    design: Floats, verdict: Floats, evidence: Floats, spreads: Floats, weight: Floats | float = 1.0
) -> tuple[Floats, Floats, float]:
    """The coefficients' mean and covariance under one normal prior, and the log of how much
    likelier the answers are under it than in a barren task.

    Surprising answers may be slips or may be true, and each reading has a peak. This finds both,
    from no correction and from the answers at face value, and keeps the higher.
    """
    design, precision = design.astype(np.float64), spreads**-2.0
    expected = steepened(design, verdict, spreads)

    def height(mean: Floats, evidence: Floats) -> float:
        log_odds = expected + design @ mean
        fit = np.logaddexp(0, log_odds + evidence) - np.logaddexp(0, log_odds)
        return float((weight * fit).sum() - precision @ mean**2 / 2)

    def climb(mean: Floats, evidence: Floats) -> tuple[float, Floats, Floats]:
        reached = height(mean, evidence)
        for _ in range(MAX_STEPS):
            log_odds = expected + design @ mean
            chance, same = sigmoid(log_odds), sigmoid(log_odds + evidence)
            # Louis's (1982) information: what a sure label tells, less what the vote leaves open.
            information = weight * np.maximum(chance * (1 - chance) - same * (1 - same), 0)
            curvature = (design.T * information) @ design + np.diag(precision)
            step = np.linalg.solve(curvature, weight * (same - chance) @ design - precision * mean)
            while (new := height(mean + step, evidence)) < reached - LEAST_GAIN:
                step /= 2
            mean, reached, gain = mean + step, new, new - reached
            if gain < LEAST_GAIN:
                break
        return reached, mean, curvature

    starts, bounded = (
        (0 * spreads, climb(0 * spreads, evidence)[1]),
        allowing_for_slips(verdict, evidence),
    )
    fit, mean, curvature = max((climb(start, bounded) for start in starts), key=lambda top: top[0])
    fit -= np.linalg.slogdet(curvature)[1] / 2 + np.log(spreads).sum()
    return mean, np.linalg.inv(curvature), fit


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
    signs, links = signs_of_sort(ranking, verdict), verdict[probability > 0.5]
    odds = np.array([linear(sort["share"], signs) for sort in doubts])
    shares, barren = softmax(odds[:-1]), odds[-1] - np.logaddexp.reduce(odds[:-1])
    spreads = np.array([[own["spreads"][name] for name in groups(ranking)] for own in doubts[:-1]])
    return Learner(
        centre=centre.astype(np.float32),
        spread=spread.astype(np.float32),
        vagueness=signs["vagueness"],
        typical_link=max(float(np.median(links)) if len(links) else 0, SURE_LINK),
        prior_shares=shares,
        prior_spreads=spreads,
        shares=shares,
        means=0 * spreads,
        covariances=np.array([np.diag(own**2) for own in spreads]),
        prior_barren=-np.inf if (ranking.fixed > 0.5).any() else max(barren, LEAST_BARREN),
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
    evidence = ["firm evidence" if feature.firm else "evidence" for feature in ranking.features]
    return ["second matches"] * 3 + cut + ["class"] * CLASSES + evidence
