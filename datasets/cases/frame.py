"""What the themes share: the draw, who is on which side, and the files."""

import csv
import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from random import Random

from datasets.words import MONTHS, SYLLABLES, TOWN_ENDINGS, listed
from kgres.errors import InputError

Row = dict[str, object]
Entity = tuple[Row | list[Row], Row | list[Row]]  # As each of the two tables would write it.
Table = list[tuple[int, Row]]  # Each row with the number of its entity.

ROWS, UNMATCHED, TRICKY = (100, 200), (0.1, 0.6), (0.05, 0.25)
FIRST, SECOND, BOTH = (0,), (1,), (0, 1)
# Half of the look-alikes face each other with neither's own match present.
RIVALS = [(FIRST, SECOND)] * 3 + [(BOTH, FIRST), (BOTH, SECOND), (BOTH, BOTH)]
# Some odd rows have no match, or being odd would give a match away.
LONERS = [(BOTH,)] * 4 + [(SECOND,)]
TASK = {"left": "left.csv", "right": "right.csv", "complete": True, "types": []}
DATES = ["{0}", "{0}", "{0:%d/%m/%Y}", "{0.day} {1} {0.year}"]
SYNONYMS = listed("""
    name/label given/first_name/forename surname/last_name/family_name born/dob/birth_date
    street/address town/city postcode/zip phone/telephone email/e_mail type/kind brand/maker
""")
HEADINGS = {names.split("/")[0]: names.split("/") for names in SYNONYMS}


class Clash(Exception):
    """A new entity could be taken for an earlier one, so the frame draws another."""


class Draw(Random):
    """The chance in one case. `tricky` says whether the frame now asks for tricky rows."""

    def __init__(self, name: str, number: int, facing: bool = False) -> None:
        super().__init__(f"{name}-{number}")
        self.number, self.facing, self.tricky, self.taken = number, facing, False, set()
        self.towns = sorted({self.place() for _ in range(self.randint(8, 40))})

    def claim(self, key):
        """Reserve what identifies an entity, so that no link is in doubt by accident."""
        if key in self.taken:
            raise Clash
        self.taken.add(key)
        return key

    def variant(self, *options):
        """One option for the whole case; successive seeds take them in turn."""
        return options[self.number % len(options)]

    def few(self, options: Sequence) -> list:
        """One of the options, or for tricky rows two or three different ones."""
        return self.sample(options, min(len(options), self.choice([2, 2, 3])) if self.tricky else 1)

    def pick(self, text: str) -> str:
        return self.choice(text.split())

    def word(self) -> str:
        return "".join(self.choices(SYLLABLES, k=self.choice([2, 2, 3]))).title()

    def place(self) -> str:
        return "".join([*self.choices(SYLLABLES, k=2), self.choice(TOWN_ENDINGS)]).title()

    def town(self) -> str:
        return self.choice(self.towns)

    def day(self, year: int) -> date:
        return date(year, self.randint(1, 12), self.randint(1, 28))


@dataclass(frozen=True)
class Theme:
    make: Callable[[Draw], Iterable[Entity]]
    """Yields one entity, or several look-alikes. Its docstring says what is right."""
    unmatched: tuple[float, float]
    """The least and the greatest share of a side's rows without a match."""


THEMES: dict[str, Theme] = {}


def theme(unmatched: tuple[float, float] = UNMATCHED) -> Callable:
    def register(make):
        THEMES[make.__name__.replace("_", "-")] = Theme(make, unmatched)
        return make

    return register


def write_case(name: str, folder: Path, seed: int = 0, facing: bool = False) -> None:
    """Write left.csv, right.csv, gold.csv and task.json.

    With `facing`, no look-alike has its own match present, so no rival gives it away.
    """
    if name not in THEMES:
        raise InputError(f"There is no theme {name!r}. Choose from {', '.join(THEMES)}.")
    d, folder = Draw(name, seed, facing), Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    iris = []
    for side, table in zip(("left", "right"), d.sample(_tables(THEMES[name], d), 2), strict=True):
        d.shuffle(table)
        columns, style = list(table[0][1]), d.choice(DATES)
        lines, known = [["id", *(d.choice(HEADINGS.get(c, [c])) for c in columns)]], {}
        for line, (entity, row) in enumerate(table, 1):
            key = f"{side[0].upper()}{line}"
            lines.append([key, *(cell(row[column], style) for column in columns)])
            known.setdefault(entity, []).append(f"https://{side}.kgres.invalid/{key}")
        _write(folder / f"{side}.csv", lines)
        iris.append(known)
    left, right = iris
    gold = sorted((a, b) for entity in left for a in left[entity] for b in right.get(entity, []))
    _write(folder / "gold.csv", [("left", "right"), *gold])
    about = TASK | {"kind": "facing" if facing else "case", "family": name}
    (folder / "task.json").write_text(json.dumps(about) + "\n")


def _tables(theme: Theme, d: Draw) -> tuple[Table, Table]:
    least, most = theme.unmatched

    def fits(size: int, matched: int) -> bool:
        return ROWS[0] <= size <= ROWS[1] and least <= (size - matched) / size <= most

    while True:
        first, second = d.randint(*ROWS), d.randint(*ROWS)
        matched = round(min(first, second) * (1 - d.uniform(least, most)))
        if not (fits(first, matched) and fits(second, matched)):
            continue
        room = {BOTH: matched, FIRST: first - matched, SECOND: second - matched}
        tables = _fill(theme, d, room, d.uniform(*TRICKY) * (first + second))
        if d.facing:
            return tables
        # Copies add rows, so the bounds are checked again.
        common = {entity for entity, _ in tables[0]} & {entity for entity, _ in tables[1]}
        if all(fits(len(t), sum(entity in common for entity, _ in t)) for t in tables):
            return tables


def _fill(theme: Theme, d: Draw, room: dict, tricky_rows: float) -> tuple[Table, Table]:
    """Draw entities, the tricky ones first, until there is no room on either side or on both."""
    tables, number = ([], []), 0
    d.taken.clear()
    while any(room.values()):
        d.tricky = len(tables[0]) + len(tables[1]) < tricky_rows
        # The second table then holds only matches and look-alikes, and seems to match throughout.
        if d.facing and not d.tricky and room[BOTH] > room[SECOND] and d.number % 4 < 2:
            room[SECOND] = 0
        try:
            group = list(theme.make(d))
        except Clash:
            continue
        d.shuffle(group)
        wishes = list(d.choice(RIVALS if len(group) > 1 else LONERS))
        if d.facing and len(group) > 1:
            group, wishes = group[:2], [FIRST, SECOND]
        for entity in group[: sum(room.values())]:
            sides = wishes.pop() if wishes else None
            if not room.get(sides):
                (sides,) = d.choices(list(room), list(room.values()))
            room[sides] -= 1
            number += 1
            for side in sides:
                rows = entity[side] if isinstance(entity[side], list) else [entity[side]]
                tables[side].extend((number, row) for row in rows)
    return tables


def cell(value: object, style: str) -> object:
    return style.format(value, MONTHS[value.month - 1]) if isinstance(value, date) else value


def _write(path: Path, lines: list) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(lines)
