"""Write the numbers in a text in one way: "0.5 g" then meets "500 mg", and "三丁目" meets "3"."""

import re
import unicodedata
from collections.abc import Callable
from decimal import Decimal

import polars as pl

# Longer texts are prose, in which a number is seldom what tells two entities apart.
MAX_CHARACTERS = 200
FEW_TEXTS = 200

_HAN = "[〇零一二三四五六七八九十百千]+"
# The parts of an address are written with these words or with hyphens.
_ADDRESS_PARTS = "丁目|番地|番|号|號"
# Numerals are also parts of names, as in 三浦, so they count only before what they count.
_COUNTED = f"{_ADDRESS_PARTS}|[年月日条條区區段巷弄楼樓层層階室届屆世期巻卷]"
_ORDINALS = (
    "first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth "
    "thirteenth fourteenth fifteenth sixteenth seventeenth eighteenth nineteenth twentieth"
)
_CARDINALS = "two three four five six seven eight nine ten eleven twelve"
_UNITS = ["", "i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix"]
# A single letter is more often an initial, and Xi and Vi are names.
_ROMAN = {"x" * (n // 10) + _UNITS[n % 10]: n for n in range(2, 40) if n not in (5, 10)}
_WORDS = {word: n for n, word in enumerate(_ORDINALS.split(), 1)}
_WORDS |= {word: n for n, word in enumerate(_CARDINALS.split(), 2)}
# Each unit is a thousand of the one before it.
_LADDERS = (("mcg", "mg", "g", "kg"), ("ml", "l"), ("mm", "m", "km"), ("kb", "mb", "gb", "tb"))
_STEPS = {unit: (ladder, 3 * at) for ladder in _LADDERS for at, unit in enumerate(ladder)}
_STEPS |= {"µg": _STEPS["mcg"], "μg": _STEPS["mcg"], "ug": _STEPS["mcg"]}
_STEPS |= {"cl": (_LADDERS[1], 1), "cm": (_LADDERS[2], 1)}


def with_plain_numbers(texts: pl.Series) -> pl.Series:
    """The texts with their numbers in digits, and each measure in its largest whole unit."""
    short = texts.str.len_bytes() <= MAX_CHARACTERS
    # Polars would take longer to compile the patterns than Python takes to search a few texts.
    few = "\n".join(texts.filter(short)) if len(texts) < FEW_TEXTS else None
    if few is not None and not any(pattern.search(few) for pattern, _ in _REWRITES):
        return texts
    # Most texts match no pattern, and one pass finds those that do.
    rows = (short & _contain(texts, "|".join(f"(?:{p.pattern})" for p, _ in _REWRITES))).arg_true()
    some = texts.gather(rows)
    for pattern, rewrite in _REWRITES if len(rows) else ():
        if len(at := _contain(some, pattern.pattern).arg_true()):
            some = some.scatter(at, [pattern.sub(rewrite, text) for text in some.gather(at)])
    return texts.clone().scatter(rows, some)


def _contain(texts: pl.Series, pattern: str) -> pl.Series:
    """Which texts may match. Word boundaries in ASCII let a few more pass, and are much quicker."""
    return texts.str.contains(pattern.replace(r"\b", r"(?-u:\b)"))


def _han_number(numerals: str) -> int:
    """二十二 is 22, and so is 二二."""
    total = digits = 0
    for value in (int(unicodedata.numeric(numeral)) for numeral in numerals):
        if value < 10:
            digits = 10 * digits + value
        else:
            total, digits = total + (digits or 1) * value, 0
    return total + digits


def _measure(found: re.Match[str]) -> str:
    ladder, power = _STEPS.get(found[2].lower(), ((), 0))
    amount = Decimal(found[1].replace(",", ".")).scaleb(power)
    for at in reversed(range(len(ladder))):
        if (whole := amount.scaleb(-3 * at)) == int(whole):
            return f"{int(whole)} {ladder[at]}"
    return found[0]


_REWRITES: list[tuple[re.Pattern[str], Callable[[re.Match[str]], str]]] = [
    (re.compile(pattern), rewrite)
    for pattern, rewrite in (
        (f"第({_HAN})", lambda found: f"第{_han_number(found[1])}"),
        (f"({_HAN})({_COUNTED})", lambda found: f"{_han_number(found[1])}{found[2]}"),
        (rf"(\d)(?:{_ADDRESS_PARTS})", lambda found: f"{found[1]} "),
        (
            rf" ({'|'.join(_ROMAN).upper()}|{'|'.join(_ROMAN)}|Ii|Iii)\b",
            lambda found: f" {_ROMAN[found[1].lower()]}",
        ),
        (
            rf"(?i)\b({'|'.join(_WORDS)})\b",
            lambda found: str(_WORDS.get(found[1].lower(), found[1])),
        ),
        (r"(?i)\b(?:([0-9]+)(?:st|nd|rd|th)|v\.?([0-9]+\.[0-9]+))\b", lambda f: f[1] or f[2]),
        # "1,500 g" has a thousands separator, and is left alone.
        (
            r"(?i)\b([0-9]{1,6}(?:\.[0-9]{1,4}|,[0-9]{1,2}|000)) ?" + f"({'|'.join(_STEPS)})\\b",
            _measure,
        ),
        (r"(?i)\b([0-9]{1,6}) ?(cl|cm|[µμu]g)\b", _measure),
    )
]
