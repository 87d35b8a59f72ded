"""Coordinates for the pictures, which the templates draw as SVG."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

# The plot's area within a view of 420 by 190.
LEFT, RIGHT, TOP, BOTTOM = 52, 404, 14, 146
MAX_POINTS = 120
# The neighbourhood: a column of rivals, the pair, and a column of neighbours.
ROW_HEIGHT = 62
MAX_ROWS = 6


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
