"""Logistic regression with a prior on its weights, fixed signs and soft labels.

scikit-learn offers none of the three, and they are what keeps self-training from drifting.
"""

import numpy as np

from kgres.compute.arrays import Floats, sigmoid

MAX_STEPS = 20
# A row with this share of the mean curvature is left out of the Hessian.
FLAT = 0.05


def fit_logistic(
    features: Floats,
    positive: Floats,
    negative: Floats,
    *,
    prior: Floats,
    precision: Floats,
    signs: Floats,
    start: Floats,
) -> Floats:
    """The most probable weights, by Newton steps that keep each weight's sign (0: free).

    Each row counts `positive` times as a match and `negative` times as none. The weights have
    independent normal priors with these means and precisions.
    """
    features = features.astype(np.float32, copy=False)
    cases, positive = (positive + negative).astype(np.float32), positive.astype(np.float32)

    def loss_at(weights: Floats) -> tuple[float, Floats]:
        score = features @ weights.astype(np.float32)
        softplus = np.maximum(score, 0) + np.log1p(np.exp(-np.abs(score)))
        misfit = (cases * softplus - positive * score).sum(dtype=np.float64)
        return float(misfit + (precision * (weights - prior) ** 2).sum() / 2), score

    weights = start.astype(np.float64)
    loss, score = loss_at(weights)
    for _ in range(MAX_STEPS):
        probability = sigmoid(score)
        gradient = (cases * probability - positive) @ features + precision * (weights - prior)
        curvature = cases * probability * (1 - probability)
        # Most rows are beyond doubt and add nothing. The gradient, which sets the result, has all.
        rows = np.flatnonzero(curvature > curvature.sum() / max(len(cases), 1) * FLAT)
        spread = features.take(rows, axis=0) * np.sqrt(curvature[rows, None])
        hessian = (spread.T @ spread).astype(np.float64) + np.diag(precision)
        step = _newton_step(hessian, gradient, weights, signs)
        for _ in range(MAX_STEPS):
            new_loss, new_score = loss_at(weights + step)
            if new_loss <= loss:
                break
            step /= 2
        else:
            break
        weights, loss, score = weights + step, new_loss, new_score
        if np.abs(step).max() < 0.05:
            break
    return weights


def _newton_step(hessian: Floats, gradient: Floats, weights: Floats, signs: Floats) -> Floats:
    """The step to the least of the quadratic model within the signs, by an active set."""
    held = (weights == 0) & (signs * gradient > 0)
    step = np.zeros(len(weights))
    for _ in range(MAX_STEPS * len(weights)):
        target = np.where(held, -weights, 0)
        pull = gradient + hessian @ target
        target[~held] = np.linalg.solve(hessian[~held][:, ~held], -pull[~held])
        crossing = np.flatnonzero(signs * (weights + target) < 0)
        if len(crossing):
            reach = (weights + step)[crossing] / (step - target)[crossing]
            step += reach.min() * (target - step)
            held[crossing[reach.argmin()]] = True
            continue
        step = target
        eager = np.where(held, -signs * (gradient + hessian @ step), 0)
        if eager.max() < 1e-6:
            break
        held[eager.argmax()] = False
    return step
