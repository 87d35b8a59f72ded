"""An entity beside one or several of the other KB, as rows to read across."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace

from crowd_ui import marks, scored
from crowd_ui.marks import Judged, Parts, Verdict, counterpart, vocabulary
from crowd_ui.rows import pair_paths, with_places
from kgres.project.asking.choices import Pair
from kgres.project.reviewing.facts import Description, Fact, Value, are_twins, describe
from kgres.project.reviewing.views import linked_neighbours
from kgres.project.state.snapshot import Snapshot
from kgres.scoring.ranking import Summary
from kgres.similarity.agreement import Agreement, agreements, read_ahead

# Rows beyond the most telling ones fold. The style sheet's grid of candidates has room for these.
MAX_ROWS = 10
# With fewer rows than this to read across, what only one side says may be all there is to go by.
FEW_ROWS = 3
# How many of those details then stand open beside one entity, and beside several.
OPEN_IN_PAIR, OPEN_IN_CHOICE = 5, 3
# At any time, so many stand open that repeat the other side's words, as a town in a name.
MAX_ECHOES = 2


@dataclass(frozen=True)
class Shown:
    value: Value
    parts: Parts
    linked: bool = False
    """A neighbour that kgres links to one of the other entity's."""


@dataclass(frozen=True)
class Cell:
    label: str
    values: list[Shown]
    more: int = 0
    verdict: Verdict | None = None
    """Against the first column."""
    idle: bool = False
    """It holds only codes, or what nearly all entities say, and so is always folded."""


@dataclass(frozen=True)
class Column:
    entity: Description
    side: int
    name: Cell
    cells: list[Cell | None]
    """One per row; None where the entity says nothing."""
    rest: list[Cell]
    """What has no counterpart, or tells little."""
    unfolded: int
    """How many of the rest stand open."""


@dataclass(frozen=True)
class Comparison:
    columns: list[Column]
    """The entity asked about, then its candidates."""

    @property
    def twins(self) -> bool:
        return are_twins([column.entity for column in self.columns[1:]])

    @property
    def telling(self) -> list[tuple[Cell, Cell]]:
        """The rows of a pair: those that differ, those that agree, and then those with no sign."""
        left, right = self.columns
        rows = [(a, b) for a, b in zip(left.cells, right.cells, strict=True) if a and b]
        order = ("different", "close", "equal", "unknown")
        return sorted(
            rows, key=lambda row: order.index(row[1].verdict.level if row[1].verdict else "unknown")
        )


@dataclass
class _Row:
    facts: list[Fact | None]
    reliable: bool = True
    cells: list[Cell | None] = field(default_factory=list)
    similarities: dict[int, float | None] = field(default_factory=dict)
    """By column: what the scorer found there, if it compared this row."""


def compare_entities(
    snapshot: Snapshot, side: int, entity: int, others: Sequence[int]
) -> Comparison:
    """Set an `entity` of this side's KB beside `others` of the other KB, row by row."""
    linked: list[set[int]] = [set()]
    pairs = [(entity, other) if side == 0 else (other, entity) for other in others]
    for pair in pairs:
        both = linked_neighbours(snapshot, *pair)
        linked[0].update(both[side].tolist())
        linked.append(set(both[1 - side].tolist()))
    described = [
        describe(snapshot.task, 1 - side if at else side, one, linked[at])
        for at, one in enumerate((entity, *others))
    ]
    found = [scored.found_in(snapshot, *pair) for pair in pairs]
    return compare(described, side, snapshot.resolution.summary, linked, found)


def prepare(snapshot: Snapshot, pairs: Iterable[Pair]) -> None:
    """Read the values of coming questions together, which costs about as much as one page's."""
    entities = {end for pair in pairs for end in enumerate(snapshot.ids(*pair))}
    facts = (fact for end in entities for fact in with_places(describe(snapshot.task, *end).facts))
    read_ahead(value.text for fact in facts for value in fact.values if not marks.is_prose(value))


def compare(
    entities: Sequence[Description],
    side: int,
    summary: Summary,
    linked: Sequence[Collection[int]],
    found: Sequence[scored.Found] = (),
) -> Comparison:
    facts = [with_places(entity.facts) for entity in entities]
    repeats = any(entity.is_related for entity in entities)
    heading, rows = _heading(entities), _rows(facts, side, summary, found)
    judged = _judge([heading, *rows])
    said = [_words([f for f in own if not marks.is_prose(*f.values)]) for own in facts]
    for row in (heading, *rows):
        row.cells = _cells(row, judged, linked, said)
    shown = sorted(_distinct(rows, heading, repeats), key=_weight, reverse=True)[:MAX_ROWS]
    room = _undecided(heading, shown) * (OPEN_IN_PAIR if len(entities) <= 2 else OPEN_IN_CHOICE)
    columns = []
    for at, entity in enumerate(entities):
        told = [row.facts[at] for row in (heading, *shown)]
        opposite = [fact for own in (facts[:1] if at else facts[1:]) for fact in own]
        name = heading.cells[at] or Cell("", [Shown(Value(entity.name), [(entity.name, "")])])
        rest = _rest(facts[at], told, opposite, linked[at])
        cells = [row.cells[at] for row in shown]
        echoes = min(sum(map(_echoes, rest)), MAX_ECHOES)
        unfolded = max(echoes, sum(not cell.idle for cell in rest[:room]))
        columns.append(Column(entity, 1 - side if at else side, name, cells, rest, unfolded))
    return Comparison(columns)


def _undecided(heading: _Row, shown: list[_Row]) -> bool:
    """Whether the names and the rows leave a reader with too little to go by."""
    if not all(heading.facts) or 1 + len(shown) < FEW_ROWS:
        return True
    if len(heading.facts) > 2:
        return not any(map(_separates, shown))
    return not _levels(heading) & {"equal", "close"} and all(_levels(r) == {"equal"} for r in shown)


def _levels(row: _Row) -> set[str]:
    return {cell.verdict.level for cell in row.cells if cell and cell.verdict}


def _separates(row: _Row) -> bool:
    return len(row.facts) == 2 or len({_texts(fact) for fact in row.facts[1:]}) > 1


def _heading(entities: Sequence[Description]) -> _Row:
    """The names, each with the language of the label that it came from."""

    def name(entity: Description) -> Fact:
        values = (v for fact in entity.facts for v in fact.values if v.text == entity.name)
        return Fact((), "", 1, [Value(entity.name, next((v.language for v in values), ""))])

    return _Row([name(entity) if entity.named else None for entity in entities])


def _rows(
    facts: list[list[Fact]], side: int, summary: Summary, found: Sequence[scored.Found]
) -> list[_Row]:
    by_path = [{fact.path: fact for fact in own} for own in facts]
    sides = facts[0], [fact for own in facts[1:] for fact in own]
    rows = []
    for left, right, reliable in pair_paths(sides[side], sides[1 - side], summary):
        paths, key = (left, right), (scored.key(left), scored.key(right))
        own = [held.get(paths[1 - side if at else side]) for at, held in enumerate(by_path)]
        similarities = {at: pair[key] for at, pair in enumerate(found, 1) if key in pair}
        rows.append(_Row(own, reliable, similarities=similarities))
    return rows


def _judge(rows: list[_Row]) -> Judged:
    """In one call, which costs the comparison layer little more than a single pair."""
    asked = {
        counterpart(value, against.values)
        for first, *others in (row.facts for row in rows)
        for other in others
        if first and other
        for own, against in ((first, other), (other, first))
        for value in own.values
    }
    # Pairing the words of two running texts is slow, and tells little.
    prose = {q for q in asked if q[0][0] != q[0][1] and marks.is_prose(*map(Value, q[0]))}
    questions = list(asked - prose)
    found = agreements([texts for texts, _ in questions], [tags for _, tags in questions])
    return dict(zip(questions, found, strict=True)) | dict.fromkeys(prose, Agreement("unknown", 0))


def _cells(
    row: _Row, judged: Judged, linked: Sequence[Collection[int]], said: list[frozenset[str]]
) -> list[Cell | None]:
    """Among several candidates, only what tells them apart is marked. `said`: each one's words."""
    first, *others = row.facts
    words = [_words([fact] if fact else []) for fact in others]
    common = frozenset.intersection(*words) if len(others) > 1 else frozenset()
    cells: list[Cell | None] = []
    for at, fact in enumerate(row.facts):
        against = first if at else others[0] if len(others) == 1 else None
        if fact is None or against is None:
            cells.append(_cell(fact, frozenset(), linked[at]) if fact else None)
            continue
        values = [
            Shown(
                v,
                marks.marked(v, against.values, judged, row.reliable, common, said[0 if at else 1]),
                v.entity in linked[at],
            )
            for v in fact.values
        ]
        verdict = marks.verdict(against.values, fact.values, judged)
        doubted = not row.reliable or any(shown.linked for shown in values)
        if verdict.level == "different" and doubted:  # Other words for the same, as likely as not.
            verdict = replace(verdict, level="unknown")
        if (other := at or 1) in row.similarities:
            verdict, values = _as_scored(verdict, values, against, row.similarities[other])
        values.sort(key=lambda shown: all(mark != "match" for _, mark in shown.parts))
        cells.append(Cell(fact.label, values, fact.more, verdict if at else None))
    return cells


def _as_scored(
    verdict: Verdict, values: list[Shown], against: Fact, similarity: float | None
) -> tuple[Verdict, list[Shown]]:
    """Words keep their marks. A number is marked as a whole, and so follows the verdict."""
    both = [*(shown.value for shown in values), *against.values]
    plain = all(re.fullmatch("[-+0-9.,]+", value.text) for value in both) and len(both) == 2
    if (new := scored.corrected(verdict, similarity, plain)) == verdict:
        return verdict, values
    return new, [
        replace(shown, parts=[(shown.value.text, marks.OF_LEVEL[new.level])])
        if similarity is None or (len(both) == 2 and marks.is_number(shown.value))
        else shown
        for shown in values
    ]


def _distinct(rows: list[_Row], heading: _Row, repeats: bool) -> list[_Row]:
    """Without rows that repeat what is shown, hold only unequal codes, or never vary.

    With `repeats`, rows may repeat each other, though not the heading.
    """
    seen, kept = [[_texts(fact) for fact in heading.facts]], []
    for row in sorted(rows, key=lambda row: -sum(len(_texts(fact)) for fact in row.facts)):
        texts = [_texts(fact) for fact in row.facts]
        opaque = all(value.opaque for fact in row.facts if fact for value in fact.values)
        if opaque and not any(texts[0] & other for other in texts[1:]):
            continue
        if not any(fact and fact.variety for fact in row.facts):
            continue
        if not any(all(a <= b for a, b in zip(texts, old, strict=True)) for old in seen):
            seen += [] if repeats else [texts]
            kept.append(row)
    return kept


def _weight(row: _Row) -> tuple[bool, float]:
    """How much a row tells: short values that few entities share, and that can be compared."""
    facts = [fact for fact in row.facts if fact]
    brief = not marks.is_prose(*(value for fact in facts for value in fact.values))
    variety = min(fact.variety for fact in facts)
    return brief, variety + (_levels(row) != {"unknown"}) + _separates(row)


def _rest(
    facts: list[Fact], told: list[Fact | None], opposite: list[Fact], linked: Collection[int]
) -> list[Cell]:
    """The facts that say something new, the most telling first."""
    known, seen = _words(opposite), list(map(_texts, told))
    cells = []
    for fact in sorted(facts, key=lambda fact: (-fact.variety, len(fact.path))):
        if not any(_texts(fact) <= texts for texts in seen):
            seen.append(_texts(fact))
            cells.append(_cell(fact, known, linked))
    return sorted(cells, key=lambda cell: (cell.idle, not _echoes(cell)))


def _echoes(cell: Cell) -> bool:
    """Whether the other side has every word of one of its values."""
    return not cell.idle and any(
        [mark for _, mark in shown.parts] == ["match"] for shown in cell.values
    )


def _cell(fact: Fact, known: frozenset[str], linked: Collection[int]) -> Cell:
    values = [
        Shown(value, marks.echoed(value.text, known), value.entity in linked)
        for value in fact.values
    ]
    idle = not fact.variety or all(value.opaque for value in fact.values)
    return Cell(fact.label, values, fact.more, idle=idle)


def _texts(fact: Fact | None) -> frozenset[str]:
    return frozenset(value.text for value in fact.values) if fact else frozenset()


def _words(facts: list[Fact]) -> frozenset[str]:
    return frozenset().union(*(vocabulary(v.text) for f in facts for v in f.values if not v.opaque))
