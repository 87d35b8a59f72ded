"""The weights that self-training starts from: one per role, shared by all tasks."""

import numpy as np
from scipy.optimize import minimize

from kgres.compute.arrays import sigmoid
from kgres.crowd.truth import SAME, UNSURE
from kgres.ergraph.features import decode

ROWS = 800
# Many features say nearly the same, and which of them a task has varies. A pull towards 1 spreads
# the weight over them. It counts as this share of a match.
PULL = 0.0015


def examples(entry):
    """Per sampled pair: its features summed by role, its label, its weight, and its rivalry."""
    ranking, verdicts = entry.ranking()
    same = verdicts == SAME
    if same.sum() < 3:
        return None
    near = sigmoid(ranking.score - np.quantile(ranking.score[same], 0.2) + 2)
    chance = np.where(same, 1, near.clip(0.03)) * (verdicts != UNSURE)
    chance *= min(1, ROWS / chance.sum())
    rows = np.flatnonzero(np.random.default_rng(0).random(len(chance)) < chance)
    values, by_role = decode(ranking.features, ranking.pairs.evidence[rows]), {}
    for feature, own in zip(ranking.features, values.T, strict=True):
        role = feature.role or feature.name
        by_role[role] = by_role.get(role, 0) + feature.scale * own
    rival = sum(np.isin(end[rows], end[same]) for end in ranking.pairs.ends)
    return by_role, same[rows], entry.weight / chance[rows] / (same.sum() + 30), rival


def fit(runs):
    """Logistic regression with an intercept for each run, since overlaps differ.

    scikit-learn cannot keep weights from turning negative. The shared intercept is then that of
    self-training's own question: a match, or a rival of one?
    """
    roles = sorted({role for by_role, *_ in runs for role in by_role})
    blocks = [
        np.column_stack([by_role.get(role, np.zeros(len(same), np.float32)) for role in roles])
        for by_role, same, *_ in runs
    ]
    same, weight, rival = (np.concatenate([run[at] for run in runs]) for at in (1, 2, 3))
    run = np.repeat(np.arange(len(runs)), list(map(len, blocks)))
    weight /= weight[same].sum()
    # Centred and scaled, so that the search converges quickly.
    centred = np.concatenate([block - block.mean(axis=0) for block in blocks])
    units = 1 / np.sqrt(np.r_[(weight * same) @ centred**2, np.bincount(run, weight * same)] + PULL)

    def loss(scaled):
        slopes, intercepts = np.split(scaled * units, [len(roles)])
        log_odds = centred @ slopes.astype(np.float32) + intercepts[run]
        error = weight * (sigmoid(log_odds) - same)
        pull = error.astype(np.float32) @ centred + PULL * (slopes - 1)
        misfit = _misfit(log_odds, same, weight) + PULL / 2 * ((slopes - 1) ** 2).sum()
        return misfit, np.r_[pull, np.bincount(run, error)] * units

    bounds = [(0, None)] * len(roles) + [(None, None)] * len(runs)
    start = np.r_[np.ones(len(roles)), np.zeros(len(runs))] / units
    slopes = (minimize(loss, start, jac=True, bounds=bounds).x * units)[: len(roles)]
    score, weight = np.concatenate(blocks) @ slopes, weight * np.where(same, 1, rival)
    (intercept,) = minimize(lambda level: _misfit(score + level, same, weight), [0]).x
    return dict(zip(roles, slopes, strict=True)) | {"intercept": intercept}


def _misfit(log_odds, same, weight):
    return weight @ (np.logaddexp(0, log_odds) - same * log_odds)
