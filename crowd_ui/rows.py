"""Which fact of one entity shares a row with which fact of the other KB's entities."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import product

from crowd_ui.marks import is_number, telling, vocabulary
from kgres.project.reviewing.facts import Fact, Path, Value, words
from kgres.scoring.ranking import Aligned, Summary
from kgres.similarity.places import coordinate_axis, point_text

PLACE = "place"
# Below this mean similarity among matches, an attribute's values are spelled otherwise in each KB,
# as "Iran" and "IR" are, and a difference says nothing.
RELIABLE = 0.5
# Steps of paths recur from question to question.
CACHED = 4_096


def with_places(facts: list[Fact]) -> list[Fact]:
    """A latitude and a longitude become one point, which has a distance from another."""
    axes = {(f.path[:-1], _axis(f.path[-1])): f for f in facts if len(f.values) == 1}
    for (start, axis), latitude in axes.items():
        if axis == "latitude" and (longitude := axes.get((start, "longitude"))):
            point = Value(point_text(latitude.values[0].text, longitude.values[0].text))
            label = f"{latitude.label}, {longitude.label.rpartition(' › ')[2]}"
            place = replace(latitude, path=(*start, PLACE), label=label, values=[point], variety=1)
            facts = [place if f is latitude else f for f in facts if f is not longitude]
    return facts


def pair_paths(
    left: Sequence[Fact], right: Sequence[Fact], summary: Summary
) -> list[tuple[Path, Path, bool]]:
    """A left and a right path per row, and whether a difference there counts. None comes twice."""
    found, taken = [], (set[Path](), set[Path]())
    for _, one, other, reliable in sorted(_proposals(left, right, summary), key=lambda p: -p[0]):
        if one not in taken[0] and other not in taken[1]:
            found.append((one, other, reliable))
            taken[0].add(one)
            taken[1].add(other)
    return found


def _proposals(
    left: Sequence[Fact], right: Sequence[Fact], summary: Summary
) -> Iterator[tuple[float, Path, Path, bool]]:
    """Ranked: one IRI (3), aligned (2 to 3), one name (1), a part of what is aligned (0.5), a
    literal in common (0), and last two numbers or dates on corresponding nameless nodes (-1).
    """
    plain = [a for a in summary.attributes if not _is_further(a)]
    attributes = {(a.left, a.right): a.strength for a in plain}
    attributes |= {
        (PLACE if _axis(left) else left, PLACE if _axis(right) else right): strength
        for (left, right), strength in attributes.items()
    }
    further = {_steps(a): a.strength for a in summary.attributes if _is_further(a)}
    parts = {pair for steps in further for pair in product(*steps)}
    aligned = attributes | {
        ("^" * back + a.left, "^" * (back != a.inverse) + a.right): a.strength
        for a in summary.relationships
        for back in (False, True)
    }

    def rank(steps: tuple[str, str]) -> float:
        if steps[0] == steps[1]:
            return 3
        return 2 + aligned[steps] if steps in aligned else _name(steps[0]) == _name(steps[1])

    def strength_further(one: Fact, other: Fact) -> float | None:
        """That of an alignment with a value a node away, from here or from aligned neighbours."""
        for start in range(min(len(one.path), len(other.path))):
            for ends in product(_readings(one, start), _readings(other, start)):
                if ends in further:
                    return further[ends]
            if not rank((one.path[start], other.path[start])):
                break
        return None

    texts = {id(fact): _telling_values(fact) for fact in (*left, *right)}
    numbers = {id(fact) for fact in (*left, *right) if all(map(is_number, fact.values))}
    for one, other in product(left, right):
        steps = list(zip(one.path, other.path, strict=False))
        numeric = id(one) in numbers and id(other) in numbers
        is_parallel = len(one.path) == len(other.path) and all(map(rank, steps[:-1]))
        if len(one.path) == len(other.path) and rank(steps[-1]) and (fit := min(map(rank, steps))):
            # Namesakes that the scorer did not align have no values in common among matches.
            usual = attributes.get(steps[-1], rank(steps[-1]) > 1)
            yield fit, one.path, other.path, numeric or usual >= RELIABLE
        elif further and (strength := strength_further(one, other)) is not None:
            yield 2 + strength, one.path, other.path, numeric or strength >= RELIABLE
        elif is_parallel and steps[-1] in parts and _are_one_kind(one, other):
            yield 0.5, one.path, other.path, numeric
        elif (
            texts[id(one)] & texts[id(other)] and min(f.values[0].entity for f in (one, other)) < 0
        ):
            yield 0, one.path, other.path, False
        elif numeric and is_parallel and len(steps) > 1:
            yield -1, one.path, other.path, False


def _steps(aligned: Aligned) -> tuple[Path, Path]:
    return (aligned.left, *aligned.left_rest), (aligned.right, *aligned.right_rest)


def _is_further(aligned: Aligned) -> bool:
    """Whether a side's value lies a node away, or is made of several. A place is one value."""
    return any(len(steps) > 1 and not _axis(steps[0]) for steps in _steps(aligned))


def _readings(fact: Fact, start: int) -> list[Path]:
    """The ways in which an alignment names the rest of a fact's path: a name is a step further."""
    rest = tuple(step.lstrip("^") for step in fact.path[start:])
    return [rest, *((*rest, naming) for naming in fact.naming)]


def _are_one_kind(one: Fact, other: Fact) -> bool:
    """Whether both are literals: both words, or both written alike, as two dates are."""
    values = one.values[0], other.values[0]
    shapes = {re.sub("[0-9]+", "0", value.text) if is_number(value) else "" for value in values}
    return len(shapes) == 1 and all(value.entity < 0 for value in values)


def _telling_values(fact: Fact) -> set[frozenset[str]]:
    found = (vocabulary(value.text) for value in fact.values)
    return {words for words in found if any(map(telling, words))}


@lru_cache(CACHED)
def _name(step: str) -> tuple[bool, frozenset[str]]:
    return step.startswith("^"), vocabulary(re.sub("(?i) id$", "", words(step.lstrip("^"))))


_axis = lru_cache(CACHED)(coordinate_axis)
