"""The numbers that `python -m benchmarks.fit` learns from many tasks, and writes to fitted.json."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np

from kgres.compute.arrays import Floats, Ints
from kgres.compute.kernels import kernel
from kgres.errors import InputError
from kgres.settings import SHIPPED_FIT, fit_file

FILE = SHIPPED_FIT
Weights = Mapping[str, float]
"""Of a linear model, by the names of its inputs, and its "intercept"."""
Sort = Mapping[str, Weights]
"""A sort of task: the "spreads" of the learner's groups of coefficients there, and as "share" a
linear model of the log of how likely a task is to be of that sort. The last has no match, and
so no spreads."""


@dataclass(frozen=True, eq=False)
class Trees:
    """Boosted trees of one depth. Node n of a tree has the children 2n + 1 and 2n + 2."""

    inputs: Sequence[str]
    trees: Sequence[Sequence[Sequence[float]]]
    """Per tree: each node's input, the value above which it leads right, and the leaves."""

    def __call__(self, columns: Mapping[str, Floats | float]) -> Floats:
        rows = np.column_stack([columns[name] for name in self.inputs]).astype(np.float32)
        total = np.zeros(len(rows), np.float32)
        _descend(rows, *self._arrays, total)
        return total

    @cached_property
    def _arrays(self) -> tuple[Ints, Floats, Floats]:
        tested, limits, leaves = (
            np.array(part, np.float32) for part in zip(*self.trees, strict=True)
        )
        return tested.astype(np.uint8), limits, leaves


@dataclass(frozen=True, eq=False)
class Curves:
    """An additive model (Hastie and Tibshirani, 1986): each input adds what its curve says."""

    points: Mapping[str, Sequence[Sequence[float]]]
    """Per input: some values, and what each adds. Between them a curve is straight, beyond flat."""

    def __call__(self, columns: Mapping[str, Floats]) -> Floats:
        added = [np.interp(columns[name], x, y) for name, (x, y) in self.points.items()]
        total: Floats = np.sum(added, axis=0, dtype=np.float32)
        return total


@dataclass(frozen=True, eq=False)
class Fitted:
    priors: Weights
    """Of each role that a feature can have, before self-training (see `training`)."""
    conflict: Trees
    """Gives the log-odds that the links with some difference are wrong (see `conflicts`)."""
    cut: Curves
    """Gives the log-odds of a match, from where a pair stands in its task (see `cut_inputs`)."""
    doubts: Sequence[Sort]
    """How far tasks stray from the cut: the prior of the learner (see `learning`)."""
    unseen: Sequence[Weights]
    """Give three quantiles of the log of how many matches are not linked (see `estimates`)."""
    merge_cut: Curves
    merge_trees: Trees
    merge_doubts: Sequence[Sort]
    """The cut, in two halves, and the `doubts` for merges (see `merge_inputs`)."""
    missed_pairs: Sequence[Weights]
    """Give three quantiles of the log of how many pairs clusters miss (see `clusters`)."""

    @staticmethod
    def of(parts: Mapping[str, Any]) -> "Fitted":
        curves = {name: Curves(parts[name]) for name in ("cut", "merge_cut")}
        trees = {name: Trees(**parts[name]) for name in ("conflict", "merge_trees")}
        return Fitted(**{**parts, **curves, **trees})


def shipped() -> Fitted:
    return _read(FILE)


def in_use() -> Fitted:
    return _read(fit_file())


@cache
def _read(path: Path) -> Fitted:
    try:
        return Fitted.of(json.loads(path.read_text("utf-8")))
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path} holds no fit for this version ({error}). Fit again, or unset KGRES_FIT."
        ) from error


def linear(weights: Weights, inputs: Mapping[str, float]) -> float:
    return weights["intercept"] + sum(weights[name] * value for name, value in inputs.items())


@kernel
def _descend(rows: Floats, tested: Ints, limits: Floats, leaves: Floats, total: Floats) -> None:
    nodes = tested.shape[1]
    for row in range(len(rows)):
        for tree in range(len(tested)):
            node = 0
            while node < nodes:
                node = 2 * node + 1 + (rows[row, tested[tree, node]] > limits[tree, node])
            total[row] += leaves[tree, node - nodes]
