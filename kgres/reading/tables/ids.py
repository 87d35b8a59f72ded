"""Choose a table's id column, and make its ids into IRIs."""

import polars as pl

from kgres.errors import InputError
from kgres.kb.iris import mint_iris
from kgres.kb.names import Kind, kind_of, words_of
from kgres.reading.notes import Skipped
from kgres.reading.options import ReadOptions
from kgres.reading.tables.cells import NUMBER, whole_numbers
from kgres.reading.tables.grid import Grid, find_columns
from kgres.reading.tables.terms import ABSOLUTE, IRI, NODE, decoded

# Numbers are a count of rows if they fill at least this share of their range.
MIN_COUNTER_DENSITY = 0.001

_ID_WORDS = {"id", "identifier", "iri", "uri", "uuid", "guid", "key", "qid", "pk"}
# These name an id less surely, so they only break ties.
_WEAK_WORDS = {"code", "ref", "no", "nr", "number", "row", "index", "sku", "record", "url"}
_CODE = r"^\S*(?:\p{L}\S*[0-9]|[0-9]\S*\p{L}|://|@)\S*$"


def id_column(
    grid: Grid,
    header: int,
    titles: dict[int, str],
    columns: dict[int, pl.DataFrame],
    options: ReadOptions,
    notes: list[str],
    needs_ids: bool,
) -> int | None:
    """The column that holds the rows' ids, or None where only their order tells them apart.

    A file that `needs_ids` is then refused.
    """
    if chosen := [c for c in find_columns(titles, options.id_columns) if c in columns]:
        return chosen[0]
    # A list in a frame or in Parquet gives one row several cells.
    texts = {c: columns[c]["text"] for c in sorted(columns) if columns[c]["row"].is_unique().all()}
    height = max(part["row"].n_unique() for part in columns.values())
    unique = [c for c in texts if texts[c].n_unique() == height]
    words = {column: words_of(titles.get(column, "")) or [""] for column in texts}
    first = min(columns)
    bracketed = [c for c in texts if (c == first or c in unique) and _are_nodes(texts[c])]

    plain = [c for c in words if words[c] == ["id"]]
    # The results of a query repeat their entity for each of its values.
    if first in bracketed:
        plain.insert(0 if grid.headed else len(plain), first)
    plain += [c for c in unique if len(words[c]) == 1 and words[c][0] in _ID_WORDS]
    named = plain or [c for c in unique if {words[c][0], words[c][-1]} & _ID_WORDS] or bracketed
    if named and words[named[0]] == ["id"] and texts[named[0]].is_duplicated().any():
        ranks = {c: _rank(words[c], texts[c], c == first) for c in unique}
        if fitting := sorted((rank, c) for c, rank in ranks.items() if rank is not None):
            key = fitting[0][1]
            notes.append(
                f"{grid.name}: the column {titles[named[0]]!r} repeats, so the ids were taken from "
                f"the column {titles.get(key, key + 1)!r}. Name another with --id-column."
            )
            return key

    listed = ", ".join(repr(title[:40]) for title in list(titles.values())[:20])
    like_data = pl.Series(list(titles.values())).str.contains(f"{NUMBER}|{ABSOLUTE}|{IRI}").any()
    if like_data and not grid.headed and not set(named) - set(bracketed):
        raise InputError(
            f"{grid.name}, row {header} looks like data, not a header: {listed}. "
            "Add a row of column names, or name the id column with --id-column."
        )
    if not named and first not in unique and not _are_iris(texts.get(first), height):
        if not needs_ids and not options.id_columns:
            return None
        if grid.headed and not options.id_columns and not options.strict:
            notes.append(
                f"{grid.name}: no column is clearly the id, so the rows were numbered from 0. "
                "Answers then hold only while the rows keep their order: add a column 'id'."
            )
            return None
        raise InputError(
            f"{grid.name}, row {header}: no column is clearly the id, among {listed}. "
            "Name it with --id-column, or add a column 'id'."
        )
    key = named[0] if named else first
    if options.id_columns or not plain and key != first or not named:
        wanted = " or ".join(map(repr, options.id_columns))
        why = f" has no ids in a column {wanted}, so" if wanted else ":"
        notes.append(
            f"{grid.name}{why} the ids were taken from the column {titles.get(key, key + 1)!r}. "
            "Name another with --id-column."
        )
    return key


def _rank(words: list[str], texts: pl.Series, is_first: bool) -> int | None:
    """How much a unique column is like an id, 0 being most. None if it is unique by chance."""
    signs = [
        bool({words[0], words[-1]} & _ID_WORDS) or _are_nodes(texts),
        words[-1].endswith("id") and not texts.str.contains(" ").any(),
        words[-1] in _WEAK_WORDS,
        is_first,
        texts.str.contains(_CODE).all(),
        texts.equals(pl.int_range(1, len(texts) + 1, eager=True).cast(pl.String)),
    ]
    return signs.index(True) if any(signs) else None


def _are_nodes(texts: pl.Series) -> bool:
    return texts.str.contains(NODE).all() and texts.str.contains(IRI).any()


def _are_iris(texts: pl.Series | None, height: int) -> bool:
    return texts is not None and len(texts) == height and texts.str.contains(ABSOLUTE).all()


def is_id_title(title: str) -> bool:
    words = words_of(title) or [""]
    return bool({words[0], words[-1]} & {*_ID_WORDS, "", "index"}) or words[-1].endswith("id")


def is_evidence(title: str, ids: pl.Series) -> bool:
    """Whether ids also say something, as names, e-mail addresses and ISBNs do.

    A table's own numbering does not, since two tables may both count from 1.
    """
    if kind_of(title.replace(".", " ")) in (Kind.NAME, Kind.TITLE):
        return True
    if is_id_title(title):
        return False
    if ids.str.contains(f"{ABSOLUTE}|{NODE}").all():
        return False
    numbers = ids.str.extract(r"^[^0-9@]*([0-9]+)[^@]*$").cast(pl.Float64)
    if numbers.has_nulls():
        return True
    return bool(len(ids) < MIN_COUNTER_DENSITY * (numbers.sort()[-1] - numbers.sort()[0]))


def row_iris(
    name: str,
    column: str,
    ids: pl.DataFrame,
    rows: pl.Series,
    options: ReadOptions,
    notes: list[str],
) -> pl.DataFrame:
    missing = rows.filter(~rows.is_in(ids["row"].implode())).unique().sort()
    Skipped(name, "row", f"no id in {column!r}", options.strict).add(missing).report(notes)
    texts = whole_numbers(ids["text"])
    rounded = ids.filter(texts.str.contains(r"^[0-9](?:[.,][0-9]+)?E\+[0-9]+$"))
    if rounded.height:
        raise InputError(
            f"{name}, row {rounded['row'][0]}: a spreadsheet has rounded the id "
            f"{rounded['text'][0]}. Export the table again with {column!r} formatted as text."
        )
    repeats = ids.filter(~texts.is_first_distinct())
    if repeats.height:
        repeated = (
            f"{name}, row {repeats['row'][0]}: the id {repeats['text'][0][:80]!r} is repeated"
        )
        if options.strict:
            raise InputError(f"{repeated}. Name a column of unique ids with --id-column.")
        notes.append(
            f"{repeated} ({repeats.height:,} such rows in all). Rows with one id were read as one "
            "entity. If they are not, name another column with --id-column."
        )
    bare = decoded(texts)["text"]
    own = _are_nodes(texts) or options.base is None and bare.str.contains(ABSOLUTE).all()
    return ids.select("row", iri=bare if own else mint_iris(options.base_iri, bare))
