"""The entities that a text may name, found through blocks rather than by comparing all pairs.

The weights of a reference's options must add up, so it needs every name that fits, such as each "D.
White" may stand for. A search for the few nearest by TF-IDF would not give them all.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import polars as pl

from kgres.similarity.name_fit import Words, fit, is_initial, letters_fit, may_hold_typo, readings

# A text that fits more names than this says too little to be resolved. The limit also keeps the
# work per text constant.
LARGEST_BLOCK = 500
# Connections seldom make up for a name that fits this much worse than another.
WORST_SHARE = 0.03
# Nor for two weak liberties at once.
WORST_FIT = 0.002
# Typos are sought in words up to this length, as the index grows with its square.
LONGEST_TYPO = 30


class NameIndex:
    """Names by their letters, and by each word with the initial of each other word."""

    def __init__(self, names: Iterable[str]) -> None:
        self.blocks: dict[str, list[tuple[str, Words]]] = defaultdict(list)
        self.spellings: dict[str, set[str]] = defaultdict(set)
        vocabulary: set[str] = set()
        for name in names:
            for words in readings(name):
                keys = {f"{word} {c}" for word, initials in _anchors(words) for c in initials}
                entry = (name, words)
                for key in keys | set(words) | _whole_keys(words):
                    self.blocks[key].append(entry)
                vocabulary.update(words)
        for word in vocabulary:
            for shorter in _deletions(word):
                self.spellings[shorter].add(word)

    def fits(self, text: str) -> dict[str, float]:
        """The names that the text may stand for, each with its fit."""
        found: dict[str, float] = defaultdict(float)
        for words in readings(text):
            blocks = (self.blocks.get(key, []) for key in self._keys(words))
            letters = _letters(words)
            for name, other in {
                e for block in blocks if len(block) <= LARGEST_BLOCK for e in block
            }:
                value = 1.0 if _letters(other) == letters else fit(words, other)
                if value >= WORST_FIT:
                    found[name] = max(found[name], value * letters_fit(text, name))
        return found

    def _keys(self, words: Words) -> set[str]:
        keys = _whole_keys(words)
        for word, initials in _anchors(words):
            close = {word}.union(*(self.spellings.get(short, ()) for short in _deletions(word)))
            keys |= {f"{spelling} {c}" for spelling in close for c in initials} or close
            keys.add(f"={word}")
        return keys


def find_options(texts: Iterable[str], names: pl.DataFrame) -> pl.DataFrame:
    """For each text, the entities that it may name: a row of `text`, `entity` and `fit`.

    `names` has `entity` and `name` for all that can be referred to.
    """
    index = NameIndex(names["name"].unique())
    fits = pl.DataFrame(
        [(text, name, value) for text in texts for name, value in index.fits(text).items()],
        schema={"text": pl.String, "name": pl.String, "fit": pl.Float64},
        orient="row",
    )
    return (
        fits.join(names, on="name")
        .group_by("text", "entity")
        .agg(pl.col("fit").max())
        .filter(pl.col("fit") >= (WORST_SHARE * pl.col("fit").max().over("text")).clip(WORST_FIT))
        .filter(pl.len().over("text") <= LARGEST_BLOCK)
    )


def _anchors(words: Words) -> Iterator[tuple[str, set[str]]]:
    """Each full word, with the initials of the others."""
    for at, word in enumerate(words):
        if not is_initial(word):
            yield word, {other[0] for other in words[:at] + words[at + 1 :]}


def _letters(words: Words) -> str:
    """The name without its spaces, save those around numbers: "1 12" is not "11 2"."""
    return "".join(word if word.isalpha() else f" {word} " for word in words)


def _whole_keys(words: Words) -> set[str]:
    """Keys that find a name even if all of its words are common."""
    return {"=" + _letters(words), "=" + " ".join(sorted(words))}


def _deletions(word: str) -> set[str]:
    """The word, and the word less each one letter. Words one edit apart share one of these."""
    if not may_hold_typo(word) or len(word) > LONGEST_TYPO:
        return {word}
    return {word[:at] + word[at + 1 :] for at in range(len(word) + 1)}
