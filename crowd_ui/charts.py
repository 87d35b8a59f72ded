"""Coordinates for the pictures, which the templates draw as SVG."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from kgres.compute.arrays import Floats, logit, sigmoid

# The plot's area within a view of 420 by 190.
LEFT, RIGHT, TOP, BOTTOM = 52, 404, 14, 146
MAX_POINTS = 120
# The neighbourhood: a column of rivals, the pair, and a column of neighbours.
ROW_HEIGHT = 62
MAX_ROWS = 6
# The thresholds that people choose.
BIN_EDGES = (0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99, 1.0)
# 0 and 1 have no log-odds. This is as near as single precision gets.
CERTAIN = 1e-7
# Pieces of evidence come strongest first, and the rest share a row.
MAX_PIECES = 8


@dataclass(frozen=True)
class Chart:
    points: list[tuple[float, float]]
    x_ticks: list[tuple[float, float]]
    """Place and value, as are `y_ticks`."""
    y_ticks: list[tuple[float, float]]
    first: float
    last: float


def line_chart(history: Sequence[dict[str, Any]], name: str, share: bool) -> Chart | None:
    """One estimate against the number of questions. A share's axis ends at 1, a count's at 0."""
    series = [(point["questions"], point[name]) for point in history if point[name] is not None]
    if not series:
        return None
    series = [*series[: -1 : len(series) // MAX_POINTS + 1], series[-1]]
    values = [value for _, value in series]
    if share:
        low, high = max(1 - _round_up(max(1 - min(values), 0.002)), 0), 1.0
    else:
        low, high = 0, _round_up(max(*values, 2))
    end = _round_up(max(series[-1][0], 10))

    def x(questions: float) -> float:
        return round(LEFT + (RIGHT - LEFT) * questions / end, 1)

    def y(value: float) -> float:
        return round(BOTTOM - (BOTTOM - TOP) * (value - low) / (high - low), 1)

    return Chart(
        [(x(questions), y(value)) for questions, value in series],
        [(x(tick), tick) for tick in (0, end / 2, end)],
        [(y(tick), tick) for tick in (low, (low + high) / 2, high)],
        values[0],
        values[-1],
    )


def _round_up(value: float) -> float:
    """To a number that halves neatly."""
    unit = 10.0 ** math.floor(math.log10(value))
    return next(step * unit for step in (1, 2, 4, 6, 8, 10) if step * unit >= value * (1 - 1e-9))


def neighbourhood(explanation: dict[str, Any]) -> dict[str, Any]:
    """The height of the picture, and the pairs around the explained one, each with its middle."""
    columns = {name: explanation[name][:MAX_ROWS] for name in ("rivals", "neighbours")}
    height = ROW_HEIGHT * max(*map(len, columns.values()), 1)
    return {"height": height} | {
        name: [
            (pair, (height + ROW_HEIGHT * (2 * at + 1 - len(pairs))) / 2)
            for at, pair in enumerate(pairs)
        ]
        for name, pairs in columns.items()
    }


@dataclass(frozen=True)
class Bin:
    low: float
    high: float
    count: int
    height: float
    """As a share of the tallest bar."""
    kept: int
    """The links from `low` up, as is `precision`."""
    precision: float | None


def histogram(confidence: Floats) -> list[Bin]:
    """Heights go by the square root, or the sure links would flatten all the doubtful ones."""
    counts = np.histogram(confidence, BIN_EDGES)[0].tolist()
    bins = []
    for (low, high), count in zip(pairwise(BIN_EDGES), counts, strict=True):
        kept = confidence[confidence >= low]
        height = math.sqrt(count / (max(counts) or 1))
        bins.append(
            Bin(low, high, count, height, len(kept), float(kept.mean()) if len(kept) else None)
        )
    return bins


@dataclass(frozen=True)
class Step:
    name: str
    weight: float
    """Log-odds."""
    start: float
    """Its bar's place, from 0 to 100, as is `end`."""
    end: float
    probability: float
    """After this step."""


def waterfall(explanation: dict[str, Any]) -> tuple[list[Step], float]:
    """From the prior over the evidence and the rivals to the probability; and where 50% lies."""
    terms = [("Before any evidence", explanation["prior"])]
    terms += [(piece["name"], piece["weight"]) for piece in explanation["evidence"]]
    if len(small := terms[1 + MAX_PIECES :]) > 1:
        terms[1 + MAX_PIECES :] = [(f"{len(small)} smaller pieces", sum(w for _, w in small))]
    terms.append(("Rivals for the same entities", explanation["competition"]))
    if explanation["probability"] in (0, 1) and explanation["origin"] not in ("inferred", "model"):
        final = float(logit(np.clip(explanation["probability"], CERTAIN, 1 - CERTAIN)))
        name = {"answered": "A final answer", "seed": "The seed", "rule": "Your rule"}
        terms.append((name[explanation["origin"]], final - sum(weight for _, weight in terms)))
    sums = np.cumsum([0, *(weight for _, weight in terms)])
    places = (100 * (sums - sums.min()) / (np.ptp(sums) or 1)).round(1).tolist()
    steps = [
        Step(name, weight, places[at], places[at + 1], float(sigmoid(sums[at + 1])))
        for at, (name, weight) in enumerate(terms)
    ]
    return steps, places[0]
