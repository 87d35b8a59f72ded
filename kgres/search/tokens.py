"""What texts are searched by. A token is known by its key, which is the same in any KB."""

import numpy as np
import polars as pl

from kgres.compute import sparse
from kgres.compute.arrays import Bools, Ints
from kgres.compute.sparse import Matrix
from kgres.similarity import dates, text
from kgres.similarity.counts import token_keys
from kgres.similarity.identifiers import bare_id

# An id has a digit, and is too long to be a year or a size.
_ID = r"^\S{5,200}$"
# Degrees to two decimals, which places within some hundred metres mostly share.
_DEGREES = r"[0-9]+\.[0-9]{2}"
_ROUGH_DEGREES = r"([0-9]+\.[0-9])[0-9]"
_LONGEST_DATE = 40


def text_tokens(texts: pl.Series, named: Bools) -> tuple[Ints, Ints, Matrix]:
    """The words of these texts, as a row and a key for each; and the 3-grams of those `named`."""
    texts = _dates_respelled(texts)
    folded = text.fold(texts)
    plain = text.plain(folded)
    words, vocabulary = text.words(texts, folded, plain)
    forms = pl.DataFrame({"plain": plain, "folded": folded}).with_row_index("row")
    spaced, names = pl.col("plain"), forms.filter(named & plain.str.contains(" ").to_numpy())
    coded = forms.filter(spaced.str.contains("[0-9]"))
    further = [
        # However a code or a phone number is spaced, its last digits are the same.
        coded.select("row", token=spaced.str.replace_all(" ", "", literal=True).str.tail(9)),
        coded.select("row", token=pl.col("folded").str.extract_all(_DEGREES)).explode("token"),
        coded.select("row", token=pl.col("folded").str.extract(_ROUGH_DEGREES)),
        names.select("row", token=text.initials(names["plain"])),
        # Where each of a name's words is common, the whole of it is still rare.
        names.select("row", token=spaced.str.split(" ").list.sort().list.join(" ")),
    ]
    cells = pl.concat(further).drop_nulls()
    found = [
        (
            sparse.spans(words.indptr[:-1], np.diff(words.indptr))[0],
            token_keys(vocabulary)[words.indices],
        ),
        (cells["row"].to_numpy(), token_keys(cells["token"])),
        id_tokens(texts),
    ]
    rows, keys = map(np.concatenate, zip(*found, strict=True))
    return rows, keys, text.grams(plain.zip_with(pl.Series(named), pl.Series([""])))


def id_tokens(texts: pl.Series) -> tuple[Ints, Ints]:
    """The rows of the texts and IRIs that hold an id, and the key of each one's bare id."""
    rows = (texts.str.contains(_ID) & texts.str.contains("[0-9]")).arg_true()
    return rows.to_numpy(), token_keys(bare_id(texts.gather(rows)))


def _dates_respelled(texts: pl.Series) -> pl.Series:
    """However a day is written, it gives two words: its year, and itself."""
    rows = (texts.str.contains("[0-9]{4}") & (texts.str.len_bytes() <= _LONGEST_DATE)).arg_true()
    days = dates.read_dates(texts.gather(rows)).with_columns(row=rows).filter(precision=dates.DAY)
    words = days.select(pl.format("{} {}", pl.col("date") // dates.YEAR, "date")).to_series()
    return texts.clone().scatter(days["row"], words)
