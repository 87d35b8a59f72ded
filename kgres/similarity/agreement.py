"""How two single values compare, said for people. The scorer's measures are in `compare`."""

import datetime
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Literal

import numpy as np
import polars as pl
from rapidfuzz.distance import OSA

from kgres.similarity.dates import DAY, MONTH, YEAR
from kgres.similarity.identifiers import iri_tail
from kgres.similarity.name_fit import SHORTEST_TYPO, pair_words
from kgres.similarity.places import haversine
from kgres.similarity.tokens import scripts, tokens
from kgres.similarity.units import CURRENCIES
from kgres.similarity.values import UNKNOWN, read_values

Level = Literal["equal", "close", "different", "unknown"]
Reading = dict[str, Any]
"""A row of `read_values`, with the `text` and its `tail` as an IRI."""

# These limits are set by eye, for display. No link depends on them.
CLOSE = 0.6
"""The least similarity of close values; different ones stay below it."""
CLOSE_METRES = 250  # two surveys of one building or square
CLOSE_SHARE = 0.01
# A year against a date, an initial against a name, a word with a typo.
COMPATIBLE = 0.85
# Pairing words takes quadratic time, and the opening of a long text tells enough.
MAX_WORDS = 40
# Years and prices recur from page to page, and so does a question that several people answer.
REMEMBERED = 10_000

_PERIOD = re.compile(r"([0-9]{4})(?:-?[0-9]{2}){0,2}(?:/([0-9]{4})(?:-?[0-9]{2}){0,2})?")
_CENTS = re.compile(r"[0-9]+[.,][0-9]{2}")
_recent: dict[str, Reading] = {}


@dataclass(frozen=True)
class Agreement:
    level: Level
    similarity: float
    """From 0 to 1."""
    note: str = ""
    """What a reader might not see: "31 m apart", "same ISBN"."""


def agreements(
    pairs: Sequence[tuple[str, str]], languages: Sequence[tuple[str, str]] | None = None
) -> list[Agreement]:
    """How each pair of texts compares. `languages` has their language tags, "" for none.

    A page of pairs costs little more than one.
    """
    typed = {pair for pair in pairs if pair[0] != pair[1] and all(map(_may_be_typed, pair))}
    readings = _read(text for pair in typed for text in pair)
    found = []
    for pair, tags in zip(pairs, languages or [("", "")] * len(pairs), strict=True):
        as_values = _as_values(*(readings[text] for text in pair)) if pair in typed else None
        found.append(as_values or _as_periods(*pair) or _as_words(*pair, *tags))
    return found


def read_ahead(texts: Iterable[str]) -> None:
    """Spare later calls of `agreements` the reading of these texts, by doing it for all at once."""
    _read(filter(_may_be_typed, texts))


def _may_be_typed(text: str) -> bool:
    """Whether a text could be a number, date, place or id, and so is worth `read_values`.

    That takes milliseconds however few the texts, so plain words are spared it.
    """
    return any(map(str.isdigit, text)) or (" " not in text.strip() and "." in text.strip("."))


def _read(texts: Iterable[str]) -> dict[str, Reading]:
    found = {text: _recent.get(text, {}) for text in texts}
    if not (wanted := [text for text, reading in found.items() if not reading]):
        return found
    series = pl.Series("text", [text.encode(errors="replace").decode() for text in wanted])
    tails = iri_tail(series) if any(":" in text for text in wanted) else pl.lit(None)
    rows = read_values(series).with_columns(series, tail=tails).to_dicts()
    if len(_recent) > REMEMBERED:
        _recent.clear()
    found.update(zip(wanted, rows, strict=True))
    _recent.update(found)
    return found


def _as_values(one: Reading, other: Reading) -> Agreement | None:
    """How two texts agree as dates, places, ids or amounts; None if they are not both one."""

    def both(column: str) -> bool:
        return one[column] is not None and other[column] is not None

    if one["canonical"] == other["canonical"]:
        scheme = one["scheme"] or other["scheme"]
        kind = "date" if both("date") else "amount" if one["dimension"] else ""
        return Agreement("equal", 1, f"same {scheme or kind}" if scheme or kind else "")
    if both("latitude"):
        return _places(one, other)
    if both("date"):
        return _dates(one, other)
    if one["tail"] == other["text"] or other["tail"] == one["text"]:
        return Agreement("close", COMPATIBLE, "the IRI ends in this id")
    if both("identifier"):
        if one["scheme"] == other["scheme"] != "URL":
            return Agreement("different", 0, f"another {one['scheme']}")
        if one["tail"] and one["tail"] == other["tail"]:
            return Agreement("close", CLOSE, "the IRIs end alike")
        return Agreement("different", 0)
    return _quantities(one, other) if both("number") else None


def _places(one: Reading, other: Reading) -> Agreement:
    ends = [[end[axis]] for end in (one, other) for axis in ("latitude", "longitude")]
    metres = float(haversine(*np.array(ends))[0])
    if metres < 1:
        return Agreement("equal", 1, "same place")
    apart = f"{metres:.0f} m" if metres < 1000 else f"{metres / 1000:,.{int(metres < 1e4)}f} km"
    return _graded(metres / CLOSE_METRES, f"{apart} apart")


def _graded(distance: float, note: str) -> Agreement:
    """An agreement that falls with `distance`. Up to 1 it is close, and at 1 it is CLOSE."""
    similarity = 1 / (1 + distance * (1 - CLOSE) / CLOSE)
    return Agreement("close" if distance <= 1 else "different", similarity, note)


def _dates(one: Reading, other: Reading) -> Agreement:
    unit = max(one["precision"], other["precision"])
    if one["date"] // unit == other["date"] // unit:
        name = {DAY: "day", MONTH: "month", YEAR: "year"}[unit]
        return Agreement("close", COMPATIBLE, f"same {name}")
    first, second = (
        (date // YEAR, date // MONTH % 100, date % 100) for date in (one["date"], other["date"])
    )
    if unit == DAY and first == (second[0], second[2], second[1]):
        return Agreement("close", COMPATIBLE, "day and month swapped")
    if unit == DAY and first[1:] == second[1:] and abs(first[0] - second[0]) == 100:
        return Agreement("close", CLOSE, "same day, another century")
    if one["number"] is not None and other["number"] is not None:
        return Agreement("different", 0)  # 1204 and 1310 may be no years at all
    count, name = abs(first[0] - second[0]), "year"
    if unit == DAY:
        try:
            days = abs((datetime.date(*first) - datetime.date(*second)).days)
        except ValueError:  # 31 February, or a year before the first
            return Agreement("different", 0)
        count, name = (days, "day") if days < 365 else (round(days / 365.25), "year")
    note = f"{count:,} {name}{'s' * (count != 1)} apart" if count else ""
    return Agreement("different", 0, note)


def _as_periods(left: str, right: str) -> Agreement | None:
    """Compare two dates by their years if one is an ISO 8601 interval; otherwise give None."""
    found = [period for text in (left, right) if (period := _PERIOD.fullmatch(text.strip()))]
    if len(found) < 2 or left == right or "/" not in left + right:
        return None
    if max(period[1] for period in found) > min(period[2] or period[1] for period in found):
        return Agreement("different", 0)
    return Agreement("close", CLOSE, "the years overlap")


def _quantities(one: Reading, other: Reading) -> Agreement:
    first, second = one["number"], other["number"]
    dimensions = {one["dimension"], other["dimension"]}
    share = abs(first - second) / (max(abs(first), abs(second)) or 1)
    if len(dimensions) == 2 and "" in dimensions:
        bare, measured = sorted((one, other), key=lambda reading: reading["dimension"])
        written = "".join(c for c in measured["text"] if c in "-0123456789.,").strip(".")
        if not share or bare["text"].strip() == written:
            return Agreement("close", COMPATIBLE, "one has no unit")
        if measured["dimension"] not in CURRENCIES and share > CLOSE_SHARE:
            return Agreement("unknown", 0, "one has no unit")
    elif len(dimensions) == 2:
        if dimensions.issubset(CURRENCIES):
            return Agreement("unknown", 0, "different currencies")
        return Agreement("different", 0, "different units")
    # Hundredths are written for amounts, and neither for codes nor for coordinates.
    if dimensions != {""} or any(_CENTS.fullmatch(end["text"].strip()) for end in (one, other)):
        percent = f"{100 * share:.2g}%" if share < 0.1 else f"{share:.0%}"
        return _graded(share / CLOSE_SHARE, f"{percent} apart")
    # Bare numbers may be postcodes or serial numbers, of which a neighbour is not close.
    if _rounds_to(first, second) or _rounds_to(second, first):
        return Agreement("close", COMPATIBLE, "one is rounded")
    if first % 1 and second % 1:
        return _graded(share / CLOSE_SHARE**2, "")  # as coordinates, about 500 m
    return Agreement("different", 0)


def _rounds_to(exact: float, rounded: float) -> bool:
    """Whether `rounded` is `exact` to two digits or more: to decimals, units or thousands."""
    _, digits, exponent = Decimal(repr(rounded)).normalize().as_tuple()
    assert isinstance(exponent, int)
    places = -exponent if exponent not in (1, 2) else 0
    return len(digits) >= 2 and exact != rounded and round(exact, places) == rounded


def _as_words(left: str, right: str, left_language: str, right_language: str) -> Agreement:
    """How two texts agree as words. Unlike texts in two languages or scripts are unknown."""
    if not left.strip() or not right.strip():
        return Agreement("unknown", 0)
    one, other = ([token.word for token in tokens(text)] for text in (left, right))
    are_codes = all(len(text) == 2 and text.isalpha() and text.isupper() for text in (left, right))
    if not are_codes and any(words and " ".join(words) in UNKNOWN for words in (one, other)):
        return Agreement("unknown", 0, "counts as not given")
    if left == right:
        return Agreement("equal", 1)
    # Numbers, and the characters of unspaced scripts, mean something else in another order.
    ordered = [[w for w in words if not (w.isascii() and w.isalpha())] for words in (one, other)]
    if one and sorted(one) == sorted(other):
        initials = [[word for word in words if len(word) == 1] for words in (one, other)]
        if (
            ordered[0] == ordered[1]
            and initials[0] == initials[1]
            and left.endswith("-") == right.endswith("-")
        ):
            return Agreement("equal", 1)
        return Agreement("close", CLOSE)
    if one and "".join(one) == "".join(other):
        return Agreement("close", COMPATIBLE)
    similarity = _word_similarity(one[:MAX_WORDS], other[:MAX_WORDS])
    codes = [{word for word in words if word.isascii()} for words in ordered]
    if codes[0] - codes[1] and codes[1] - codes[0] and similarity >= CLOSE:
        return Agreement("different", similarity / 2, "the numbers differ")
    if similarity >= CLOSE:
        return Agreement("close", similarity)
    written = scripts(left), scripts(right)
    if all(written) and not written[0] & written[1]:
        return Agreement("unknown", similarity, "different scripts")
    spoken = {tag.lower().split("-")[0] for tag in (left_language, right_language) if tag}
    if len(spoken) == 2:
        return Agreement("unknown", similarity, "different languages")
    return Agreement("different", similarity)


def _word_similarity(one: list[str], other: list[str]) -> float:
    """The share of each text that pairs up with words of the other, averaged over the two."""
    partner, fits = pair_words(one, other, word_fit)
    total = sum(fits)
    if all(one[i] != other[j] and 1 in (len(one[i]), len(other[j])) for i, j in partner.items()):
        return 0.0  # initials alone say nothing
    return min((total / len(one) + total / len(other)) / 2, 0.99)


def word_fit(word: str, other: str) -> float:
    """1 for equal folded words, less for a shortening or a typo, and else 0."""
    if word == other:
        return 1.0
    if not (word.isalpha() and other.isalpha()):
        return 0.0
    short, long = sorted((word, other), key=len)
    if long.startswith(short) and not long.endswith(("plus", "sharp")):
        return COMPATIBLE if len(short) != 2 else 0.0
    edits = len(long) // SHORTEST_TYPO
    found = OSA.distance(word, other, score_cutoff=edits)
    return min(COMPATIBLE, 1 - found / len(long)) if found <= edits else 0.0
