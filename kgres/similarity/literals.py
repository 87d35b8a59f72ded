"""The distinct literals of both KBs, each prepared once for comparison."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from kgres.compute import sparse
from kgres.compute.arrays import Bools, Floats, Ints
from kgres.compute.partitions import PARTITION_ROWS, on_threads, split, together
from kgres.compute.sparse import Matrix
from kgres.similarity import text
from kgres.similarity.counts import Counts, token_keys
from kgres.similarity.identifiers import iri_tail
from kgres.similarity.numerals import with_plain_numbers
from kgres.similarity.patterns import rows_where
from kgres.similarity.values import read_values

IRI = r"^(?:[a-z]+://|urn:|mailto:)\S+$"
# One or two short words with a digit among them: a model number, a postcode, a serial number.
_CODE = r"^[a-z0-9]+(?: [a-z0-9]+){0,3}$"
# A unit belongs to its number, so that "500 mg" and "500 g" have different ones.
_MEASURE = r"([0-9]) ([mck]?[mgl]|[kmgt]b|oz|lb|[wv])\b"
_QUALIFIED = r"^([^,(]{1,80})(?:, .*| \(.*\))$"
MAX_CODE_WORD_LETTERS = 5


@dataclass(frozen=True, eq=False)
class Literals:
    """One row per distinct literal. What a literal is not, is NaN."""

    written: pl.Series
    plain: pl.Series
    """Folded to lower-case ASCII words. Of an IRI, only the last part."""
    letters: text.Letters
    """`plain` as kernels read it."""
    bare: pl.Series
    """`plain` without a qualifier, as in "Paris, Texas" or "Paris (band)"; null if it has none."""
    grams: Matrix
    """Unit TF-IDF vectors of 3-grams."""
    words: Matrix
    """Unit TF-IDF vectors of stemmed words."""
    vocabulary: pl.Series
    word_keys: Ints
    word_counts: Ints
    word_weights: Floats
    """Per word of the vocabulary: its key (see `token_keys`), the texts with it, and its IDF."""
    characters: Matrix
    """As `words`, for the texts with Chinese characters, but without those characters' sounds."""
    latin: Bools
    """Whether it is written in Latin letters."""
    number: Floats
    """In the base unit of its dimension."""
    dimension: Ints
    """Equal for units that convert into each other; 0 for a number without a unit."""
    date: Floats
    """YYYYMMDD."""
    precision: Floats
    latitude: Floats
    longitude: Floats
    coded: Bools
    """Whether it looks like an identifier or a code."""
    canonical: Ints
    """Equal for literals that are forms of one value."""
    form_keys: Ints
    """Per number in `canonical`: the key of that form."""
    rarity: Floats
    """From 1 for a value that one pair of entities has, to 0 for one that all have."""

    def ideographic(self, first: Ints, second: Ints) -> Bools:
        """Per pair: are both in Chinese characters? Then a like sound means nothing."""
        written = self.characters.indptr
        both: Bools = (written[first + 1] > written[first]) & (
            written[second + 1] > written[second]
        )
        return both

    def spelling(self, first: Ints, second: Ints) -> Floats:
        """Per pair: the cosine of their 3-grams, or of their Chinese characters."""
        cosine = sparse.row_dots(self.grams, self.grams, first, second)
        if self.characters.nnz:
            both, written = self.ideographic(first, second), self.characters
            cosine[both] = sparse.row_dots(written, written, first[both], second[both])
        return np.minimum(cosine, 1)


def idf(counts: Ints, total: int) -> Floats:
    """Smoothed inverse document frequency, positive even in a KB of one entity."""
    weights: Floats = np.log((total + 2) / (counts + 0.5)).astype(np.float32)
    return weights


class Readings:
    """Reads each text once, for tasks that share their KBs."""

    def __init__(self) -> None:
        self._known: pl.DataFrame | None = None

    def __call__(self, texts: pl.Series) -> pl.DataFrame:
        asked = texts.to_frame("text")
        new = asked if self._known is None else asked.join(self._known, "text", "anti")
        if self._known is None or new.height:
            read = read_texts(new["text"]).hstack(new)
            self._known = read if self._known is None else pl.concat([self._known, read])
        return asked.join(self._known, "text", maintain_order="left").rechunk()


def read_texts(texts: pl.Series) -> pl.DataFrame:
    """All that follows from each text alone: the columns of `read_values`, and its other forms."""
    # Each partition compiles all patterns anew, which few texts do not repay.
    parts = split(texts) if len(texts) > PARTITION_ROWS / 2 else [(texts,)]
    return pl.concat(on_threads(_read, (), parts)).rechunk()


Read = Callable[[pl.Series], pl.DataFrame]


def prepare_literals(
    texts: pl.Series,
    uses: Ints,
    entities: int,
    read: Read = read_texts,
    counts: Counts | None = None,
) -> Literals:
    """Read and tokenise the distinct texts of both KBs.

    `uses` counts the entities that have each text, of so many `entities` in all.
    """
    values, counts = read(texts), counts or Counts()
    spelled, plain = values["spelled"], values["plain"]
    (words, vocabulary), grams, (forms, canonical), characters, letters = together(
        lambda: _stemmed_words(spelled, values["folded"], plain, counts),
        lambda: tf_idf(text.grams(plain), counts, "grams"),
        lambda: text.encode(values["canonical"]),
        lambda: _characters(spelled, counts),
        lambda: text.letters_of(plain),
        rows=len(texts),
    )
    word_keys, form_keys = token_keys(vocabulary), ~token_keys(forms)
    word_counts, total = counts.of("words", word_keys, sparse.column_counts(words), len(texts))
    word_weights = idf(word_counts, total)
    used = np.bincount(canonical, uses).astype(np.int64)
    holders, entities = counts.of("forms", form_keys, used, entities)
    shared = np.clip(holders[canonical] / 2, 1, entities + 2)
    dimension = pl.concat([pl.Series([""]), values["dimension"].fill_null("")])
    return Literals(
        written=texts,
        plain=plain,
        letters=letters,
        bare=values["bare"],
        grams=grams,
        words=sparse.unit_rows(sparse.scale_columns(words, word_weights)),
        vocabulary=vocabulary,
        word_keys=word_keys,
        word_counts=word_counts,
        word_weights=word_weights,
        form_keys=form_keys,
        characters=characters,
        latin=values["latin"].to_numpy(),
        dimension=text.encode(dimension)[1][1:].astype(np.int8),
        coded=values["coded"].to_numpy(),
        canonical=canonical,
        rarity=(1 - np.log(shared) / np.log(entities + 2)).astype(np.float32),
        **{
            name: values[name].cast(pl.Float64).to_numpy()
            for name in ("number", "date", "precision", "latitude", "longitude")
        },
    )


def _read(texts: pl.Series) -> pl.DataFrame:
    folded = text.fold(texts)
    values = read_values(texts, folded)
    spelled = texts.clone()
    if len(iris := rows_where(texts.str.contains(IRI))):
        # A link whose end names nothing, as a home page's, is spelled in full.
        tails = iri_tail(texts.gather(iris)).fill_null(values["identifier"].gather(iris))
        spelled.scatter(iris, tails.fill_null(""))
    # However a date is written, it shares its year with that year. A point's digits say nothing.
    compact = rows_where((values["precision"] == 1) & spelled.str.contains(r"^\d{8}$"))
    if len(compact):
        spelled.scatter(compact, spelled.gather(compact).str.replace(r"^(\d{4})(\d\d)", "$1-$2-"))
    spelled.scatter(values["latitude"].is_not_null().arg_true(), "")
    untyped = values.select(pl.coalesce("number", "date", "latitude", "identifier").is_null())
    rewritten = with_plain_numbers(spelled)
    changed = rows_where(untyped.to_series() & (rewritten != spelled))
    forms = values["canonical"]
    if len(changed):
        spelled = spelled.scatter(changed, rewritten.gather(changed))
        forms = forms.scatter(changed, read_values(spelled.gather(changed))["canonical"])
    if len(changed := rows_where(spelled != texts)):
        folded.scatter(changed, text.fold(spelled.gather(changed)))
    folded = folded.str.replace_all(_MEASURE, "$1$2")
    plain = text.plain(folded)
    code = plain.str.contains(_CODE) & plain.str.contains("[0-9]")
    code &= ~plain.str.contains(rf"\b[a-z]{{{MAX_CODE_WORD_LETTERS},}}\b")
    return values.drop("time", "identifier", "scheme").with_columns(
        canonical=forms,
        spelled=spelled,
        folded=folded,
        plain=plain,
        bare=text.plain(folded.str.extract(_QUALIFIED)),
        latin=~spelled.str.contains(r"[\p{L}--\p{Latin}\p{Common}]"),
        coded=code | values["identifier"].is_not_null(),
    )


def _stemmed_words(
    texts: pl.Series, folded: pl.Series, plain: pl.Series, counts: Counts
) -> tuple[Matrix, pl.Series]:
    words, vocabulary = text.words(texts, folded, plain, counts)
    vocabulary, stems = text.encode(text.stem(vocabulary))
    return sparse.merge_columns(words, stems, len(vocabulary)), vocabulary


def _characters(texts: pl.Series, counts: Counts) -> Matrix:
    """Each character, and each pair of them, as 3-grams would be too long."""
    written = texts.str.contains(r"\p{Han}")
    if not written.any() and counts.frozen:
        return csr_array((len(texts), 0), dtype=np.float32)
    rows = texts.to_frame("token").with_row_index("row").filter(written)
    each = pl.col("token").str.normalize("NFKC").str.to_lowercase().str.extract_all(r"[0-9]+|\w")
    rows = rows.with_columns(each.list.head(text.MAX_GRAM_CHARACTERS)).explode("token")
    rows = pl.concat([rows, text.adjacent(rows)]).drop_nulls()
    tokens, ids = text.encode(rows["token"])
    cells = sparse.incidence(rows["row"].to_numpy(), ids, (len(texts), len(tokens)))
    return tf_idf(cells, counts, "characters", token_keys(tokens))


def tf_idf(tokens: Matrix, counts: Counts, name: str, keys: Ints | None = None) -> Matrix:
    """Unit vectors, in which a token weighs by how few rows have it. See `Counts.of`."""
    weights = idf(*counts.of(name, keys, sparse.column_counts(tokens), tokens.shape[0]))
    return sparse.unit_rows(sparse.scale_columns(tokens, weights))
