"""Texts as tokens: words and character 3-grams, in any script."""

import unicodedata
from dataclasses import dataclass

import numpy as np
import polars as pl
from anyascii import anyascii
from scipy.sparse import csr_array

from kgres.compute.arrays import Ints, spread
from kgres.compute.kernels import kernel
from kgres.compute.sparse import Matrix, incidence
from kgres.similarity.counts import Counts, token_keys
from kgres.similarity.patterns import rows_where

# The start of a long text identifies it; the rest adds cost and noise.
MAX_CHARACTERS = 1_000
MAX_GRAM_CHARACTERS = 160
# Scripts written without spaces, in which a character or two make a word.
UNSPACED = r"[\p{Han}\p{Hiragana}\p{Katakana}\p{Hangul}\p{Thai}ー]"
# Compounds are sought in texts as short as names are.
MAX_COMPOUND_WORDS = 6
# For `list.eval`. Polars's `list.sort` hands each list to its threads, and takes 20 times as long.
SORTED = pl.element().sort()
_CAMEL = r"^\S*\p{Ll}\p{Lu}\S*$"
_ALPHABET = 37  # space, digits and letters
# Signs that are part of a name are spelled out: C++, C#, Galaxy S8+, and the blood group A-.
_SIGNS = (
    (r"([a-z])\+\+", "${1}plusplus "),
    (r"\b([a-z])#([^0-9]|$)", "${1}sharp $2"),
    (r"([a-z0-9])\+([^a-z0-9]|$)", "$1 plus$2"),
    (r"^([a-z]{1,2})-$", "$1 minus"),
)


@dataclass(frozen=True, eq=False)
class Letters:
    """ASCII texts as kernels read them: text i is `codes[starts[i] : starts[i + 1]]`."""

    starts: Ints
    codes: Ints
    longest: int


def letters_of(texts: pl.Series) -> Letters:
    lengths = texts.str.len_bytes().to_numpy()
    codes = np.frombuffer((texts.str.join("").item() or "").encode(), np.uint8)
    starts = np.r_[0, np.cumsum(lengths, dtype=np.int64)]
    return Letters(starts, codes.copy(), int(lengths.max(initial=0)))


def fold(texts: pl.Series, limit: int | None = MAX_CHARACTERS) -> pl.Series:
    """Lower-case ASCII words. Hyphens, points and slashes stay, since they bind model codes."""
    texts = texts.str.slice(0, limit)
    if len(foreign := rows_where(texts.str.contains(r"[^\x00-\x7f]"))):
        spaced = texts.gather(foreign).str.replace_all("[·・]", " ")
        spaced = spaced.str.replace_all(f"({UNSPACED}+)", " $1 ")
        characters = spaced.str.extract_all(r"[^\x00-\x7f]").explode().drop_nulls().unique()
        if spellings := {character: anyascii(character) for character in characters}:
            spaced = spaced.str.replace_many(spellings)
        texts = texts.scatter(foreign, spaced)
    # 2.0 is 2, but 2.0.1 is not 2.1.
    folded = texts.str.to_lowercase().str.replace_all(
        r"['`]|(?:\.0+)+($|[^.0-9a-z]|\.(?:$|[^0-9]))", "$1"
    )
    signed = rows_where(folded.str.contains("[a-z0-9][+#]|^[a-z]{1,2}-$"))
    if len(signed):
        spelled = folded.gather(signed)
        for sign, word in _SIGNS:
            spelled = spelled.str.replace_all(sign, word)
        folded = folded.scatter(signed, spelled)
    return folded


def in_camel_case(names: pl.Series) -> bool:
    """Whether these names join their words, or spaces in most show that "McCoy" is meant so."""
    some = names.head(1_000)
    words = some.filter(~some.str.contains(" ", literal=True))
    several = some.count() - len(words)
    return len(words) > several / 4 and words.str.contains(_CAMEL).sum() > several / 4


def spaced(names: pl.Series) -> pl.Series:
    """Names in camel case as separate words."""
    apart = names.str.replace_all(r"(\p{Ll})(\p{Lu})|(\p{Lu})(\p{Lu}\p{Ll}{2})", "$1$3 $2$4")
    return names.zip_with(names.str.contains(" "), apart)


def transliterate(text: str) -> str:
    """One text in ASCII, with its case and punctuation."""
    return anyascii(unicodedata.normalize("NFC", text))


def plain(folded: pl.Series) -> pl.Series:
    """Folded texts without punctuation."""
    # Single spaces are passed over, since each replacement takes time.
    return folded.str.replace_all(r"[^a-z0-9]{2,}|[^a-z0-9 ]", " ").str.strip_chars()


def initials(plain_texts: pl.Series) -> pl.Series:
    return plain_texts.str.split(" ").list.eval(pl.element().str.head(1)).list.join("")


def stem(words: pl.Series) -> pl.Series:
    """Folded words without the endings that plurals and inflections change in European languages.

    "nerves" and "nerve" give "nerv", "arteries" and "artery" give "arter", and "Estonian" meets
    "Estonia". Three letters always stay. Some names meet too (Maria, Mario), so an equal stem means
    near and not equal.
    """
    bare = words.str.replace(r"^([a-z]{3,}?)[aeiouys]*(?:ings?|ed|en|um)?$", "$1")
    return bare.str.replace(r"^([a-z]{4,}?)[aeiou]*(?:an|ish|es)$", "$1")


def grams(plain_texts: pl.Series) -> Matrix:
    """Which 3-grams each text has. Words are padded, so their order does not matter."""
    cut = letters_of(plain_texts.str.slice(0, MAX_GRAM_CHARACTERS))
    starts, columns = np.zeros(len(cut.starts), np.int32), np.empty(len(cut.codes), np.int32)
    _grams(cut.starts, cut.codes, np.full(_ALPHABET**3, -1, np.int32), starts, columns)
    data = np.ones(starts[-1], np.float32)
    return csr_array((data, columns[: starts[-1]].copy(), starts), (len(starts) - 1, _ALPHABET**3))


@kernel
def _grams(begins: Ints, codes: Ints, seen: Ints, starts: Ints, columns: Ints) -> None:
    filled = 0
    for row in range(len(begins) - 1):
        first = second = 0
        for at in range(begins[row], begins[row + 1] + 1):
            byte = codes[at] if at < begins[row + 1] else 32
            third = 0 if byte == 32 else byte - 47 if byte < 58 else byte - 86
            gram = (first * _ALPHABET + second) * _ALPHABET + third
            if second and seen[gram] != row:
                seen[gram] = row
                columns[filled] = gram
                filled += 1
            first, second = second, third
        starts[row + 1] = filled


def running_trigrams(plain_texts: pl.Series) -> tuple[Ints, Ints]:
    """Each 3-gram as a number, with its text's row. Unlike `grams`, these run across words."""
    padded = f" {' '.join(plain_texts.to_list())} "
    letters = np.frombuffer(padded.encode(), np.uint8).astype(int)
    rows, _ = spread(plain_texts.str.len_bytes().to_numpy().astype(np.int64))
    at = np.arange(len(rows)) + rows
    return rows, letters[at] << 16 | letters[at + 1] << 8 | letters[at + 2]


def words(
    texts: pl.Series, folded: pl.Series, plain_texts: pl.Series, counts: Counts | None = None
) -> tuple[Matrix, pl.Series]:
    """Which words each text has, and the sorted vocabulary.

    A code such as "KX-TG100" also gives "kxtg100", "tg" and "100", so that its spellings meet.
    Likewise "gall bladder" gives "gallbladder", if another text has that, here or in `counts`.
    Unspaced scripts give their characters and pairs of characters beside the transliteration.
    """
    coded = folded.str.contains("[0-9]")
    joined = _tokens(folded, r"[a-z0-9]+(?:[-./][a-z0-9]+)+", coded).filter(
        pl.col("token").str.contains("[0-9]")
    )
    characters = _tokens(texts.str.slice(0, MAX_GRAM_CHARACTERS), UNSPACED, texts != folded)
    spaced = pl.DataFrame({"token": plain_texts.str.split(" ")}).with_row_index("row")
    spaced = spaced.explode("token").filter(pl.col("token") != "")
    found = pl.concat(
        [
            spaced,
            _compounds(spaced, counts or Counts()),
            joined.with_columns(pl.col("token").str.replace_all("[-./]", "")),
            _tokens(
                plain_texts, "[0-9]+|[a-z]+", plain_texts.str.contains("[a-z][0-9]|[0-9][a-z]")
            ),
            characters,
            adjacent(characters),
        ]
    )
    vocabulary, ids = encode(found["token"])
    return incidence(found["row"].to_numpy(), ids, (len(texts), len(vocabulary))), vocabulary


def adjacent(tokens: pl.DataFrame) -> pl.DataFrame:
    """Each token joined to the next one of its text."""
    if tokens.is_empty():
        return tokens
    joined = tokens.with_columns(pl.col("token") + pl.col("token").shift(-1))
    return joined.filter(pl.col("row") == pl.col("row").shift(-1))


def _compounds(tokens: pl.DataFrame, counts: Counts) -> pl.DataFrame:
    """The adjacent words that some text writes as one."""
    short = tokens.filter(pl.len().over("row") <= MAX_COMPOUND_WORDS)
    known, joined = short["token"].unique(), adjacent(short)
    known = known.filter(known.str.contains("^[a-z]{5,}$"))
    return joined.filter(counts.has("words", token_keys(known), token_keys(joined["token"])))


def _tokens(texts: pl.Series, pattern: str, wanted: pl.Series) -> pl.DataFrame:
    rows = pl.DataFrame({"token": texts}).with_row_index("row")
    if not wanted.any():
        return rows.head(0)
    rows = rows[rows_where(wanted)]
    return rows.with_columns(pl.col("token").str.extract_all(pattern)).explode("token").drop_nulls()


def encode(texts: pl.Series) -> tuple[pl.Series, Ints]:
    """The distinct texts in order, and the position of each text among them."""
    if texts.is_empty():
        return texts, np.zeros(0, np.int32)
    rows = texts.to_frame("text").with_row_index("row")
    first = rows.select(pl.col("row").min().over("text")).to_series().to_numpy()
    new = np.flatnonzero(first == np.arange(len(first)))
    new = new[texts[new].arg_sort().to_numpy()]
    place = np.empty(len(first), np.int32)
    place[new] = np.arange(len(new))
    return texts[new], place[first]
