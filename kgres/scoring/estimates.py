"""How good the links probably are, by the scorer's own probabilities."""

from dataclasses import dataclass

import numpy as np

from kgres.arrays import Floats
from kgres.scoring.resolution import Resolution


@dataclass(frozen=True)
class Estimates:
    links: int
    precision: float | None
    """None while there are no links."""
    missed: float
    """Expected matches among the candidates that are not linked."""


def estimate(resolution: Resolution) -> Estimates:
    linked, probability = resolution.linked, resolution.probability.astype(np.float64)
    return Estimates(
        links=int(linked.sum()),
        precision=float(probability[linked].mean()) if linked.any() else None,
        missed=float(probability[resolution.in_scope & ~linked].sum()),
    )


def most_links(confidence: Floats, precision: float) -> int:
    """How many of the links, taken in this order, keep their expected precision at that level."""
    running = np.cumsum(confidence, dtype=np.float64) / np.arange(1, len(confidence) + 1)
    return int(np.flatnonzero(running >= precision).max(initial=-1)) + 1
