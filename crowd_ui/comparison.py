"""Two entities as rows to read across, with the words that they share marked."""

import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import groupby
from typing import Any, Literal

from kgres.scoring.resolution import Aligned

SIDES = ("left", "right")
Agreement = Literal["equal", "partly", "unequal", "unknown"]
Mark = Literal["match", "differ", ""]
# Between unrelated properties, shorter words agree by chance.
MIN_TELLING = 4
# Characters and words recur from value to value.
CACHED = 8_192
_MONTHS = {
    name: str(number)
    for number, name in enumerate(
        (
            *("january", "february", "march", "april", "may", "june", "july", "august"),
            *("september", "october", "november", "december"),
        ),
        1,
    )
}


@dataclass(frozen=True)
class Value:
    text: str
    parts: list[tuple[str, Mark]]
    iri: str | None = None
    linked: bool = False
    """A neighbour that is linked to one of the other entity's."""


@dataclass(frozen=True)
class Fact:
    property: str
    """After "^" if the entity is the statement's object."""
    values: list[Value] = field(default_factory=list)
    more: int = 0


@dataclass(frozen=True)
class Row:
    left: Fact
    right: Fact
    agreement: Agreement


@dataclass(frozen=True)
class Comparison:
    entities: list[dict[str, Any]]
    rows: list[Row]
    others: list[list[Fact]]
    """Per side, what has no counterpart."""


def compare(view: dict[str, Any], relationships: Sequence[Aligned]) -> Comparison:
    """From `views.pair_view`, and the aligned relationships."""
    entities = [view[side] for side in SIDES]
    rows = [_attribute_row(row["left"], row["right"]) for row in view["aligned"]]
    left, right = groups = [_by_role(entity["neighbours"]) for entity in entities]
    for aligned in relationships:
        for backwards in (False, True):
            one = "^" * backwards + aligned.left
            other = "^" * (backwards != aligned.inverse) + aligned.right
            if one in left and other in right:
                rows.append(_neighbour_row(one, left.pop(one), other, right.pop(other)))
    others = []
    for entity, roles, opposite in zip(entities, groups, SIDES[::-1], strict=True):
        known = {w for w in _vocabulary(_texts(view, opposite)) if _is_telling(w)}
        facts = [_attribute(attribute, known, "") for attribute in entity["attributes"]]
        others.append(facts + [_neighbours(role, near, known) for role, near in roles.items()])
    return Comparison(entities, rows, others)


def _attribute_row(left: dict[str, Any], right: dict[str, Any]) -> Row:
    one, other = _vocabulary(left["values"]), _vocabulary(right["values"])
    both = bool(left["values"] and right["values"])
    rest: Mark = "differ" if both else ""
    agreement: Agreement = "partly" if one & other else "unequal"
    # By the whole text, since "-1.5" and "5.1" have the same words.
    if {*map(_fold, left["values"])} == {*map(_fold, right["values"])}:
        agreement = "equal"
    facts = _attribute(left, other, rest), _attribute(right, one, rest)
    return Row(*facts, agreement if both else "unknown")


def _neighbour_row(
    one: str, left: list[dict[str, Any]], other: str, right: list[dict[str, Any]]
) -> Row:
    names = [_vocabulary(near["name"] for near in side) for side in (left, right)]
    shared = [near["shared"] for near in (*left, *right)]
    alike = any(shared) or names[0] & names[1]
    agreement: Agreement = "equal" if all(shared) else "partly" if alike else "unequal"
    return Row(_neighbours(one, left, names[1]), _neighbours(other, right, names[0]), agreement)


def _attribute(attribute: dict[str, Any], known: set[str], rest: Mark) -> Fact:
    values = [Value(text, _marked(text, known, rest)) for text in attribute["values"]]
    return Fact(attribute["property"], values, attribute["more"])


def _neighbours(role: str, neighbours: list[dict[str, Any]], known: set[str]) -> Fact:
    values = []
    for near in sorted(
        neighbours, key=lambda n: (not n["shared"], sorted(_vocabulary([n["name"]])))
    ):
        text = near["name"] or near["iri"]
        parts = _marked(text, known if near["name"] else set(), "")
        values.append(Value(text, parts, near["iri"], near["shared"]))
    return Fact(role, values)


def _by_role(neighbours: list[dict[str, Any]]) -> dict[str, list[dict[str, Any]]]:
    groups: dict[str, list[dict[str, Any]]] = {}
    for near in neighbours:
        groups.setdefault("^" * near["inverse"] + near["property"], []).append(near)
    return groups


def _texts(view: dict[str, Any], side: str) -> list[str]:
    attributes = [*view[side]["attributes"], *(row[side] for row in view["aligned"])]
    values = [value for attribute in attributes for value in attribute["values"]]
    return [view[side]["name"], *values, *(near["name"] for near in view[side]["neighbours"])]


def _marked(text: str, known: set[str], rest: Mark) -> list[tuple[str, Mark]]:
    pieces = _pieces(text)
    marks: list[Mark] = [
        ("match" if _word(piece) in known else rest) if is_word else "" for piece, is_word in pieces
    ]
    for at in range(1, len(pieces) - 1):  # One mark runs across the gap between two like words.
        if not pieces[at][1] and marks[at - 1] == marks[at + 1]:
            marks[at] = marks[at - 1]
    runs = groupby(zip(pieces, marks, strict=True), key=lambda item: item[1])
    return [("".join(piece for (piece, _), _ in run), mark) for mark, run in runs]


def _vocabulary(texts: Iterable[str]) -> set[str]:
    return {_word(piece) for text in texts for piece, is_word in _pieces(text) if is_word}


def _pieces(text: str) -> list[tuple[str, bool]]:
    """The words and the gaps. Where a script has no spaces, each character is a word."""
    pieces: list[tuple[str, bool]] = []
    for kind, run in groupby(text, _kind):
        whole = "".join(run)
        pieces += [(c, True) for c in whole] if kind == "wide" else [(whole, kind == "word")]
    return pieces


@lru_cache(CACHED)
def _kind(character: str) -> str:
    # Marks and joiners belong to their word: cutting there would break Arabic and Indic shaping.
    if unicodedata.category(character)[0] not in "LNM" and character not in "\u200c\u200d":
        return "gap"
    return "wide" if unicodedata.east_asian_width(character) == "W" else "word"


def _is_telling(word: str) -> bool:
    return len(word) >= MIN_TELLING or (bool(word) and _kind(word[0]) == "wide")


@lru_cache(CACHED)
def _word(piece: str) -> str:
    """So that 1947-09-11 and 11 September 1947 have the same words."""
    folded = _fold(piece)
    return _MONTHS.get(folded) or (folded.removeprefix("0") if len(folded) == 2 else folded)


def _fold(text: str) -> str:
    """Without case, and without the accents of European scripts."""
    decomposed = unicodedata.normalize("NFKD", " ".join(text.casefold().split()))
    return "".join(c for c in decomposed if not "\u0300" <= c <= "\u036f")
