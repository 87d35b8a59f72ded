"""Pieces of evidence about pairs, as the scorer and the explanations know them."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from kgres.compute.arrays import Floats

# Pairs by features, a byte each: at ten million pairs this is the largest table of all.
Evidence = NDArray[np.uint8]
LEVELS = 255
_BLOCK_ROWS = 2_000


@dataclass(frozen=True)
class Feature:
    name: str
    """In a user's words."""
    scale: float
    """Positive if it speaks for a match, negative if against. Its weight before training is this
    times the fitted weight of its role. Training can change a weight's size but never its sign."""
    orders: bool = False
    """Whether it is part of the partial order that pruning uses."""
    most: float = 1.0
    """Values run from 0 to this."""
    role: str = ""
    """What it is in any task, where its name is that of this task's attribute."""
    paths: tuple[tuple[str, ...], tuple[str, ...]] | None = field(default=None, compare=False)
    """The left and the right attribute, if it says how alike or how unlike their values are."""
    firm: bool = False
    """Whether only answers can change its weight. Self-training would learn from look-alikes that
    what tells them apart does not matter."""


def encode(features: Sequence[Feature], columns: Sequence[Floats]) -> Evidence:
    evidence = np.empty((len(columns), len(columns[0])), np.uint8)
    for at, (feature, column) in enumerate(zip(features, columns, strict=True)):
        evidence[at] = np.clip(column * (LEVELS / feature.most) + 0.5, 0, LEVELS)
    return np.ascontiguousarray(evidence.T)


def decode(features: Sequence[Feature], evidence: Evidence, out: Floats | None = None) -> Floats:
    units = np.array([feature.most / LEVELS for feature in features], np.float32)
    values: Floats = np.multiply(evidence, units, out=out)
    return values


def column(features: Sequence[Feature], evidence: Evidence, feature: Feature) -> Floats:
    """One feature's values."""
    return evidence[:, features.index(feature)] * np.float32(feature.most / LEVELS)


def weigh(features: Sequence[Feature], evidence: Evidence, weights: Floats) -> Floats:
    """Each pair's log-odds. The last weight is the intercept."""
    scaled = (weights[:-1] * [f.most / LEVELS for f in features]).astype(np.float32)
    total = np.full(len(evidence), weights[-1], np.float32)
    for at in range(0, len(evidence), _BLOCK_ROWS):
        total[at : at + _BLOCK_ROWS] += evidence[at : at + _BLOCK_ROWS].astype(np.float32) @ scaled
    return total
