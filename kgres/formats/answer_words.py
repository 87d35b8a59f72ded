"""The ways in which people and spreadsheets write same, different and unsure."""

import polars as pl

# Besides English, the words that Excel shows for TRUE and FALSE in other languages.
_YES = "yes, y, 1, true, t, ja, oui, sí, si, wahr, vrai, verdadero, vero, waar"
_NO = "no, n, 0, false, f, nein, non, nee, falsch, faux, falso, onwaar"
_WORDS = {
    "same": f"same, match, duplicate, identical, {_YES}",
    "different": "different, diff, distinct, mismatch, no match, non match, nonmatch, nomatch, "
    f"not match, not a match, not same, not the same, not duplicate, not a duplicate, {_NO}",
    "unsure": "unsure, ?, not sure, unknown, maybe, skip, don't know, dont know, can't tell, "
    "cant tell, cannot tell",
}
ANSWER_WORDS = {word: answer for answer, words in _WORDS.items() for word in words.split(", ")}
# What these mean depends on the question.
REPLIES = f"{_YES}, {_NO}".split(", ")


def plain_words(cells: pl.Series) -> pl.Series:
    """The cells in lower case, with one space between words, and 1.0 as 1."""
    plain = cells.str.to_lowercase().str.normalize("NFC").str.replace(r"^([01])[.,]0+$", "$1")
    return plain.str.replace_all(r"\b[\s_-]+", " ").str.replace_all("’", "'")


def as_answers(cells: pl.Series, words: dict[str, str] = ANSWER_WORDS) -> pl.Series:
    """The answer that each cell stands for, or null."""
    return plain_words(cells).replace_strict(words, default=None, return_dtype=pl.String)
