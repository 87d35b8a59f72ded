"""The layout of a diagram of one side's tables and keys.

The tables stand in one column, so that any number fits a phone. Beside them, all the keys that
point to one table share a line, and lines that do not overlap share a lane.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from kgres.kb.tables import ForeignKey, Table

WIDTH, TITLE_HEIGHT, KEY_HEIGHT, GAP = 320, 26, 18, 6
# The lanes move closer together, where they would leave the names too little room.
LANE_WIDTH, MAX_LANES_WIDTH, ARROW = 12, 100, 10


@dataclass(frozen=True)
class Box:
    table: Table
    top: int
    height: int
    keys: list[tuple[ForeignKey, int]]
    """Each with the height of its middle."""

    @property
    def middle_of_title(self) -> int:
        return self.top + TITLE_HEIGHT // 2


@dataclass(frozen=True)
class Line:
    """From the keys at the heights `starts`, along a lane, to their table's title."""

    lane: float
    starts: list[int]
    end: int


@dataclass(frozen=True)
class Diagram:
    boxes: list[Box]
    lines: list[Line]
    box_width: int
    height: int
    width: int = WIDTH


def draw(tables: Sequence[Table], keys: Sequence[ForeignKey]) -> Diagram:
    boxes, top = [], 1
    for table in _ordered(tables, keys):
        own = [key for key in keys if key.table == table.name]
        middles = [top + TITLE_HEIGHT + KEY_HEIGHT * at + 6 for at in range(len(own))]
        height = TITLE_HEIGHT + KEY_HEIGHT * len(own)
        boxes.append(Box(table, top, height, list(zip(own, middles, strict=True))))
        top += height + GAP
    spans = []
    for target in boxes:
        starts = [y for box in boxes for key, y in box.keys if key.target == target.table.name]
        if starts:
            spans.append([*starts, target.middle_of_title])
    spans.sort(key=lambda span: max(span) - min(span))  # Short lines take the inner lanes.
    lanes: list[int] = []
    for span in spans:
        placed = zip(spans, lanes, strict=False)
        taken = {lane for o, lane in placed if min(o) <= max(span) and min(span) <= max(o)}
        lanes.append(min(set(range(len(taken) + 1)) - taken))
    count = max(lanes, default=-1) + 1
    room = min(count * LANE_WIDTH, MAX_LANES_WIDTH)
    box_width = WIDTH - 2 - (room + ARROW + 2 if count else 0)
    lines = [
        Line(round(box_width + ARROW + (lane + 1) * room / count, 1), span[:-1], span[-1])
        for span, lane in zip(spans, lanes, strict=True)
    ]
    return Diagram(boxes, lines, box_width, top - GAP + 1)


def _ordered(tables: Sequence[Table], keys: Sequence[ForeignKey]) -> list[Table]:
    """Depth first along the keys, so that related tables stand close together."""
    waiting, ordered = {table.name: table for table in tables}, []
    stack = list(waiting)[::-1]
    while stack:
        if table := waiting.pop(stack.pop(), None):
            ordered.append(table)
            stack += [key.table for key in keys[::-1] if key.target == table.name]
            stack += [key.target for key in keys[::-1] if key.table == table.name]
    return ordered
