"""What answers teach about all pairs: a Bayesian logistic regression on top of the scorer.

A pair's log-odds are the scorer's plus `basis @ coefficients`. The coefficients have a normal
prior around 0, and Laplace's approximation as their posterior (Bishop, 2006, section 4.5). The
same posterior chooses the questions and gives the intervals.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from kgres.compute import sparse
from kgres.compute.arrays import Bools, Floats, Ints, is_best, mass, sigmoid
from kgres.ergraph.graph import Pairs
from kgres.scoring.logistic import fit_logistic

# Prior standard deviations: of the threshold; of the trust in the scorer's verdict, in a pair's own
# evidence and in second matches; of each standardised feature; and of all the curved terms.
THRESHOLD_SD, SCORE_SD, FEATURE_SD, CURVED_SD = 1.2, 0.8, 0.25, 1.0
# Random Fourier features (Rahimi and Recht, 2007) let answers correct one corner of the evidence.
CURVED_TERMS = 48
# Log-odds enter in units of this, and up to twice as far.
SCALE = 4.0
# A feature that few pairs have is not blown up by standardising: its spread counts as at least
# this share of its range.
MIN_SPREAD = 0.12
BLOCK_ROWS = 50_000
EM_ROUNDS = 4
# A rival below this probability takes no noticeable share.
MIN_RIVAL = 0.01


@dataclass(frozen=True, eq=False)
class Learner:
    scores: Floats
    """Per pair, from before any answer: its log-odds among its rivals, its own, and per side
    whether it would be its entity's second match."""
    centre: Floats
    spread: Floats
    """Per feature, over the pairs in doubt."""
    mean: Floats
    covariance: Floats
    """Of the coefficients."""

    def basis(self, pairs: Pairs, rows: Ints) -> Floats:
        """Scaled so that each coefficient's prior has a variance of 1."""
        values = np.clip((pairs.evidence[rows] - self.centre) / self.spread, -SCALE, SCALE)
        scores = self.scores[rows]
        width = values.shape[1] + scores.shape[1]
        random = np.random.default_rng(0)
        waves = random.normal(size=(width, CURVED_TERMS)).astype(np.float32)
        angle = (
            np.hstack([values / np.sqrt((self.centre > 0).sum().clip(1)), scores / np.sqrt(2)])
            @ waves
        )
        curved = np.cos(angle + random.uniform(0, 2 * np.pi, CURVED_TERMS).astype(np.float32))
        parts = [
            np.full((len(rows), 1), THRESHOLD_SD),
            scores * SCORE_SD,
            values * FEATURE_SD,
            curved * (CURVED_SD * np.sqrt(2 / CURVED_TERMS)),
        ]
        return np.hstack(parts, dtype=np.float32)

    def design(self, pairs: Pairs, rivalry: "Rivalry", rows: Ints) -> Floats:
        """How these pairs' log-odds move with each coefficient, as their rivals' move too."""
        shares = rivalry.shares(rows)
        used = np.unique(shares.indices)
        design: Floats = self.basis(pairs, rows) - shares[:, used] @ self.basis(pairs, used)
        return design

    def correction(self, pairs: Pairs, rivalry: "Rivalry", rows: Ints) -> Floats:
        """`design @ mean`, without the design."""
        own = np.zeros(len(pairs.keys), np.float32)
        needed = np.union1d(rows, rivalry.rivals)
        for at in range(0, len(needed), BLOCK_ROWS):
            block = needed[at : at + BLOCK_ROWS]
            own[block] = self.basis(pairs, block) @ self.mean
        correction: Floats = own[rows] - rivalry.shares(rows) @ own
        return correction

    def taught(self, design: Floats, expected: Floats, evidence: Floats) -> "Learner":
        """The posterior after answers with this log-likelihood ratio, on pairs `expected` so.

        A vote may be wrong, so the labels are the posterior's own and are found by EM. A vote
        that goes against all else is then mostly put down to the voter.
        """
        ones = np.ones(design.shape[1])
        mean: Floats = 0 * ones
        same = sigmoid(evidence + np.clip(expected, -1, 1))
        for _ in range(EM_ROUNDS if (same * (1 - same) > 1e-4).any() else 1):
            mean = fit_logistic(
                design,
                same,
                1 - same,
                offset=expected,
                prior=0 * ones,
                precision=ones,
                signs=0 * ones,
                start=mean,
            )
            chance = sigmoid(expected + design @ mean)
            same = sigmoid(expected + design @ mean + evidence)
        # Louis's (1982) information: what a sure label would tell, less what the vote leaves open.
        information = np.maximum(chance * (1 - chance) - same * (1 - same), 0)
        precision = (design.T * information) @ design + np.diag(ones)
        return replace(self, mean=mean, covariance=np.linalg.inv(precision))


@dataclass(frozen=True, eq=False)
class Rivalry:
    ends: tuple[Ints, Ints]
    probability: Floats
    rivals: Ints
    """The pairs that take a noticeable share, and that no answer has fixed."""
    rates: tuple[Floats, Floats]
    """Per side and entity: how freely it has several matches."""

    def shares(self, rows: Ints) -> sparse.Matrix:
        """Cell (i, j): the chance that rival j has the entity, if pair `rows[i]` has it not."""
        rivals = self.rivals
        total = csr_array((len(rows), len(self.probability)), dtype=np.float32)
        for entity, rate in zip(self.ends, self.rates, strict=True):
            ordered = rivals[np.argsort(entity[rivals], kind="stable")]
            first, end = (
                np.searchsorted(entity[ordered], entity[rows], s) for s in ("left", "right")
            )
            row, at = sparse.spans(first, end - first)
            taken = self.probability[ordered[at]] * (ordered[at] != rows[row])
            room = np.maximum(1 - self.probability[rows], np.bincount(row, taken, len(rows)))
            share = taken / np.maximum(room, 1e-6)[row] * (1 - rate[entity[rows]])[row]
            total = total + csr_array((share.astype(np.float32), (row, ordered[at])), total.shape)
        return total


def untaught(pairs: Pairs, in_scope: Bools, verdict: Floats, own: Floats) -> Learner:
    """The prior. `verdict` are the pairs' final log-odds, and `own` those of their evidence."""
    probability = pairs.probability
    second = [
        ~is_best(e, verdict) * (mass(e, probability)[e] - probability).clip(0) for e in pairs.ends
    ]
    scores = np.column_stack([np.clip(np.column_stack([verdict, own]) / SCALE, -2, 2), *second])
    # The pairs in doubt, and the sure links a little.
    weight = probability * (1.02 - probability) * in_scope
    rows = np.flatnonzero(weight > 1e-3)
    rows = rows[:: len(rows) // BLOCK_ROWS + 1]
    weight = weight[rows] / max(weight[rows].sum(), 1e-9)
    centre = weight @ pairs.evidence[rows]
    spread = np.sqrt(weight @ (pairs.evidence[rows] - centre) ** 2)
    size = 1 + scores.shape[1] + len(centre) + CURVED_TERMS
    return Learner(
        scores.astype(np.float32),
        centre.astype(np.float32),
        np.maximum(spread, MIN_SPREAD * 255).astype(np.float32),
        np.zeros(size),
        np.eye(size),
    )
