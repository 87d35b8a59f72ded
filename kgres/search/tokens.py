"""What texts are searched by. A token is known by its key, which is the same in any KB."""

import numpy as np
import polars as pl

from kgres.compute.arrays import Bools, Ints
from kgres.compute.sparse import Matrix
from kgres.similarity import dates, text
from kgres.similarity.counts import token_keys
from kgres.similarity.identifiers import bare_id

# An id has a digit, and is too long to be a year or a size.
_ID = r"^\S{5,200}$"
# Degrees to two decimals, which places within some hundred metres mostly share.
_DEGREES = r"[0-9]+\.[0-9]{2}"
# And to one, for places some kilometres apart.
_ROUGH_DEGREES = r"([0-9]+\.[0-9])[0-9]"
_LONGEST_DATE = 40


def word_tokens(folded: pl.Series, plain: pl.Series, named: Bools) -> pl.DataFrame:
    """A `row` and a `token` for each word of these texts, and the initials of those `named`."""
    forms = pl.DataFrame({"plain": plain, "folded": folded}).with_row_index("row")
    words = pl.col("plain")
    return pl.concat(
        part.explode("token")
        for part in (
            forms.select("row", token=words.str.split(" ")),
            # However a code or a phone number is spaced, its last digits are the same.
            forms.filter(words.str.contains("[0-9]")).select(
                "row",
                token=pl.concat_list(
                    words.str.replace_all(" ", "", literal=True).str.tail(9),
                    pl.col("folded").str.extract_all(_DEGREES),
                ),
            ),
            forms.filter(named).select(
                "row", token=pl.concat_list(text.initials(plain.filter(named)))
            ),
        )
    ).filter(pl.col("token") != "")


def text_tokens(texts: pl.Series, named: Bools) -> tuple[Ints, Ints, Matrix]:
    """A row and a key for each token of these texts; and the 3-grams of those `named`.

    The 3-grams of a huge KB are too common to be searched by, so it has more than `word_tokens`:
    days and codes however they are written, ids, and whole names.
    """
    texts = _dates_respelled(texts)
    folded = text.fold(texts)
    plain = text.plain(folded)
    words, vocabulary = text.words(texts, folded, plain)
    names = (plain.str.contains(" ") & pl.Series(named)).arg_true()
    parts = plain.gather(names).str.split(" ")
    # A sum of its words' keys is the same in any order, and far quicker than sorting them.
    whole = np.zeros(len(names), np.int64)
    owner = np.repeat(np.arange(len(names)), parts.list.len().to_numpy())
    np.add.at(whole, owner, token_keys(parts.explode()))
    rough = folded.str.extract(_ROUGH_DEGREES).to_frame("token").with_row_index("row").drop_nulls()
    cells = pl.concat([word_tokens(folded, plain, named), rough])
    found = [
        (words.tocoo().row, token_keys(vocabulary)[words.indices]),
        (cells["row"].to_numpy(), token_keys(cells["token"])),
        (names.to_numpy(), whole),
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
