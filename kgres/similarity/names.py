"""How alike two names are, beyond their 3-grams: words, edits, initials and numbers."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from rapidfuzz import fuzz, process

from kgres.compute import sparse
from kgres.compute.arrays import Bools, Floats, Ints
from kgres.compute.sparse import Matrix
from kgres.similarity import text
from kgres.similarity.literals import Literals, idf
from kgres.similarity.word_alignment import MINOR_LETTERS, Wordings, wordings

MAX_NAME_CHARACTERS = 120
# Unrelated names of one language already have this share of their letters in the same order.
CHANCE_EDIT_SIMILARITY = 0.3
ACRONYM = "^[a-z]{2,8}$"


@dataclass(frozen=True, eq=False)
class Names:
    """The forms of the literals that only names are compared in."""

    literals: Literals
    short: pl.Series
    wordings: Wordings
    initials: Ints
    """Equal for the same initials in any order. A short single word stands for its letters."""
    abbreviated: Bools
    numerals: Matrix
    numbers: Ints
    """Equal for the same numbers in the same order; 0 for none."""


def prepare_names(literals: Literals, names: Ints) -> Names:
    """Prepare the literals that serve as names. `names` has their ids, distinct and sorted."""
    short = literals.plain.str.slice(0, MAX_NAME_CHARACTERS)
    name = pl.col("name")
    acronym = name.str.contains("^[a-z]{2,5}$")
    forms = pl.concat([pl.Series([""]), short.gather(names)]).to_frame("name")
    letters = pl.when(acronym).then(name).otherwise(text.initials(forms["name"]))
    forms = forms.select(
        letters=letters.str.split("").list.eval(text.SORTED).list.join(""),
        abbreviated=acronym | name.str.contains(r"\b[a-z]\b"),
        numbers=name.str.extract_all(r"[1-9][0-9]*|0\b").list.join(" "),
    )
    initials, numbers = np.zeros((2, len(short)), np.int32)
    initials[names], numbers[names] = (text.encode(forms[f])[1][1:] for f in ("letters", "numbers"))
    abbreviated = np.zeros(len(short), bool)
    abbreviated[names] = forms["abbreviated"].to_numpy()[1:]
    numeral = literals.vocabulary.str.contains("^[0-9]+[a-z]{0,2}$").to_numpy()
    rarity = idf(sparse.column_counts(literals.words), len(short))
    return Names(
        literals,
        short,
        wordings(literals.plain, names, literals.vocabulary, rarity),
        initials,
        abbreviated,
        sparse.only_columns(literals.words, numeral),
        numbers,
    )


def acronyms(literals: Literals, names: Ints) -> tuple[Bools, Matrix]:
    """Which literals are one short word; and, literals by words, the names whose initials are one.

    Initials are taken with and without the minor words. The last word is never one.
    """
    plain, short = literals.plain.gather(names), np.zeros(len(literals.plain), bool)
    joined = plain.str.replace_all(r"\b([a-z]) ", "$1")
    is_word = joined.str.contains(ACRONYM) & (joined == plain) | plain.str.contains("^(. )+.$")
    words = joined.filter(is_word).unique().implode()
    major = plain.str.replace_all(f"( [a-z]{{1,{MINOR_LETTERS}}})+ ", " ").str.strip_prefix("the ")
    initials = pl.concat([text.initials(form) for form in (plain, major)])
    known = initials.is_in(words)
    short[names] = (is_word & joined.is_in(initials.filter(known).implode())).to_numpy()
    rows = np.r_[np.tile(names, 2)[known.to_numpy()], np.flatnonzero(short)]
    found = pl.concat([initials.filter(known), joined.filter(short[names])])
    distinct, ids = text.encode(found)
    return short, sparse.incidence(rows, ids, (len(short), len(distinct)))


def edit_similarity(names: Names, first: Ints, second: Ints) -> Floats:
    """From 0 for what unrelated names have, to 1 for no edit at all."""
    one, other = names.short.gather(first).to_list(), names.short.gather(second).to_list()
    ratio = process.cpdist(one, other, scorer=fuzz.QRatio, dtype=np.float32) / 100
    scaled: Floats = np.maximum(ratio - CHANCE_EDIT_SIMILARITY, 0) / (1 - CHANCE_EDIT_SIMILARITY)
    return scaled


def same_initials(names: Names, first: Ints, second: Ints) -> Bools:
    """Whether one name may abbreviate the other."""
    either = names.abbreviated[first] | names.abbreviated[second]
    same: Bools = either & (names.initials[first] == names.initials[second])
    return same


def same_but_for_qualifier(names: Names, first: Ints, second: Ints) -> Bools:
    """Whether one name is the other with a qualifier that tells it from its namesakes."""
    plain, bare = names.literals.plain, names.literals.bare
    one, other = (plain.gather(a) == bare.gather(b) for a, b in ((first, second), (second, first)))
    same: Bools = (one | other).fill_null(False).to_numpy()
    return same


def other_qualifier(names: Names, first: Ints, second: Ints) -> Bools:
    """Whether the names are the same before their two different qualifiers."""
    bare = names.literals.bare
    found: Bools = names.literals.canonical[first] != names.literals.canonical[second]
    found &= (bare.gather(first) == bare.gather(second)).fill_null(False).to_numpy()
    return found


def other_numbers(names: Names, first: Ints, second: Ints) -> Floats:
    """Of the numbers in the name that has fewer, the root of the share that the other lacks."""
    shared = sparse.row_dots(names.numerals, names.numerals, first, second)
    counts = np.diff(names.numerals.indptr)
    fewer = np.minimum(counts[first], counts[second])
    share: Floats = np.sqrt((fewer - shared) / np.maximum(fewer, 1))
    return share
