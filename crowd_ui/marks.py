"""How the values of one row compare, and which of their words to mark."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby, pairwise
from typing import Literal

from kgres.project.reviewing.facts import Value
from kgres.similarity.agreement import Agreement, Level, word_fit
from kgres.similarity.tokens import Token, tokens

Mark = Literal["match", "close", "differ", ""]
Parts = list[tuple[str, Mark]]
Question = tuple[tuple[str, str], tuple[str, str]]
"""Two texts and their languages, for the comparison layer to judge."""
Judged = Mapping[Question, Agreement]
OF_LEVEL: dict[Level, Mark] = {
    "equal": "match",
    "close": "close",
    "different": "differ",
    "unknown": "",
}

# In running text, and between unrelated properties, shorter words agree by chance.
MIN_TELLING = 4
# Two descriptions of one thing mostly differ in wording, so red would mean nothing there.
PROSE_WORDS = 25
MAX_DIFFERING = 8
# A value is compared with several others, and recurs from question to question.
CACHED = 4_096


@dataclass(frozen=True)
class Verdict:
    level: Level
    note: str = ""


@lru_cache(CACHED)
def spans(text: str) -> list[Token]:
    return tokens(text)


@lru_cache(CACHED)
def vocabulary(text: str) -> frozenset[str]:
    return frozenset(token.word for token in spans(text))


def telling(word: str) -> bool:
    return len(word) >= MIN_TELLING or not word.isascii()


def counterpart(value: Value, others: Sequence[Value]) -> Question:
    """The value with the one among the others that is most like it."""
    words = vocabulary(value.text)

    def likeness(other: Value) -> tuple[bool, float, bool]:
        theirs = vocabulary(other.text)
        shared = len(words & theirs) / (len(words | theirs) or 1)
        return value.text == other.text, shared, value.language == other.language

    other = max(others, key=likeness)
    one, two = sorted(((value.text, value.language), (other.text, other.language)))
    return (one[0], two[0]), (one[1], two[1])


def verdict(one: Sequence[Value], other: Sequence[Value], judged: Judged) -> Verdict:
    """How two lists of values compare. What the scorer believes of neighbours plays no part."""
    if all(value.opaque for value in (*one, *other)):
        same = {value.iri for value in one} & {value.iri for value in other}
        return (
            Verdict("equal", "same IRI")
            if len(same) == len(one) == len(other)
            else Verdict("unknown")
        )
    found = [judged[counterpart(v, b)] for a, b in ((one, other), (other, one)) for v in a]
    levels = {agreement.level for agreement in found}
    note = found[0].note if len(one) == len(other) == 1 else ""
    if len(levels) == 1:
        return Verdict(found[0].level, note)
    return Verdict("close" if levels & {"equal", "close"} else "unknown", note)


def marked(
    value: Value,
    others: Sequence[Value],
    judged: Judged,
    red: bool,
    common: frozenset[str],
    elsewhere: frozenset[str],
) -> Parts:
    """The value against its row's other cell.

    Words in `common` tell nothing, and stay plain. So do those that the other entity has
    `elsewhere`, as in a synonym: they are no difference.
    """
    question = counterpart(value, others)
    level, words = judged[question].level, vocabulary(value.text)
    if words <= common:
        return [(value.text, "")]
    if level == "equal":
        return by_word(value.text, words, "", common) if common else [(value.text, "match")]
    if is_number(value):  # As a whole, since 1947-09-11 shares nothing with 1811-11-09.
        return [(value.text, OF_LEVEL[level] if red or level == "close" else "")]
    if is_prose(value, *others):
        shared = _phrases(value.text) & frozenset().union(*(_phrases(o.text) for o in others))
        return by_word(value.text, frozenset().union(*shared), "", common)
    known = frozenset().union(*(vocabulary(other.text) for other in others if not other.opaque))
    # Texts with no word in common may be translations or synonyms, so neither is red.
    red = red and level != "unknown" and value.entity < 0 and bool(words & known)
    if not common and len(words - known) > MAX_DIFFERING:  # Two remarks, and not two spellings.
        red = False
    if not red:
        return by_word(value.text, known, "", common)
    lacking = words - known
    close = {word for word in lacking for other in known - words if _resembles(word, other)}
    if level == "close":  # R. L. may be Robert Louis.
        close |= {w for w in lacking for other in known - words if w[0] == other or w == other[0]}
    return by_word(value.text, known, "differ", common | (lacking - close) & elsewhere, close)


def _resembles(word: str, other: str) -> bool:
    return telling(word) and telling(other) and word_fit(word, other) > 0


def echoed(text: str, known: frozenset[str]) -> Parts:
    """A value with no counterpart. Short words are marked only if all the others are too."""
    words = vocabulary(text)
    found = set(filter(telling, words & known))
    return by_word(text, words if found and words <= known else found, "", frozenset())


@lru_cache(CACHED)
def _phrases(text: str) -> frozenset[tuple[str, ...]]:
    """What two running texts do not share by chance: two telling words in a row, or a code."""
    words = [token.word for token in spans(text) if telling(token.word)]
    return frozenset([*pairwise(words), *((word,) for word in words if not word.isalpha())])


def by_word(
    text: str, known: Set[str], rest: Mark, plain: Set[str], close: Set[str] = frozenset()
) -> Parts:
    pieces: Parts = []
    end = 0
    for start, stop, word in spans(text):
        mark: Mark = "match" if word in known else "close" if word in close else rest
        mark = "" if word in plain else mark
        # One mark runs across the gap between two like words.
        pieces.append((text[end:start], mark if pieces and pieces[-1][1] == mark else ""))
        pieces.append((text[start:stop], mark))
        end = stop
    runs = groupby((p for p in (*pieces, (text[end:], "")) if p[0]), key=lambda piece: piece[1])
    return [("".join(piece for piece, _ in run), mark) for mark, run in runs]


def is_number(value: Value) -> bool:
    """Or a date or a point: a literal in which no word begins with a letter."""
    words = vocabulary(value.text)
    return value.entity < 0 and bool(words) and all(word[0].isdigit() for word in words)


def is_prose(*values: Value) -> bool:
    return any(len(v.text) > PROSE_WORDS and len(spans(v.text)) > PROSE_WORDS for v in values)
