"""Choose a table's id column, and give each row an id."""

from collections.abc import Sequence

import polars as pl

from kgres.errors import InputError
from kgres.kb.rows import find_titles, folded_title
from kgres.kb.tables import Table
from kgres.kb.titles import Kind, kind_of, words_of
from kgres.reading.notes import Skipped
from kgres.reading.options import ReadOptions
from kgres.reading.tables.cells import plain_text, whole_numbers
from kgres.reading.tables.grid import Grid, find_columns
from kgres.reading.tables.layout import Body
from kgres.reading.tables.repeats import things
from kgres.reading.tables.terms import ABSOLUTE, IRI, NODE, decoded

# Numbers are a count of rows if they fill at least this share of their range.
MIN_COUNTER_DENSITY = 0.001
# Ids with a few gaps or repeats still have a distinct value for this share of the rows.
NEARLY_UNIQUE = 0.9

# What the position of a row without an id follows.
NO_ID = "row#"

ID_WORDS = {"id", "identifier", "iri", "uri", "uuid", "guid", "key", "qid", "pk"}
# These name an id less surely, so they only break ties.
WEAK_ID_WORDS = {"code", "ref", "no", "nr", "number", "row", "index", "sku", "record", "url"}
_CODE = r"^\S*(?:\p{L}\S*[0-9]|[0-9]\S*\p{L}|://|@)\S*$"
# An address, a date or an amount, which no table counts its rows by.
_NO_COUNTER = r"\s\S+\s|^[0-9]+\s|^[0-9]{1,4}(?:[-./][0-9]{1,2}){2}|^-?[0-9]+[.,][0-9]*[1-9]$"


def id_column(
    body: Body, grid: Grid, options: ReadOptions, earlier: Sequence[Table], notes: list[str]
) -> int | None:
    """The column that holds the rows' ids, or None where only their order tells them apart.

    One of the `earlier` tables that had the same columns, in any order, hands on its choice.
    """
    titles = body.titles
    declared = grid.primary_key if len(grid.primary_key) == 1 else ()
    for wanted in (options.id_columns, declared):
        if chosen := [c for c in find_columns(titles, wanted) if c in body.columns]:
            return chosen[0]
    for table in earlier if not options.id_columns else ():
        if {*map(folded_title, table.titles)} == body.heading:
            for column in find_columns(titles, table.id_columns):
                if body.first_texts(column).drop_nulls().n_unique() == body.filled.sum():
                    return column
    key, remark = (None, "") if grid.primary_key else _likeliest(body, grid.headed, options)
    if options.id_columns:
        remark = f" has no ids in a column {' or '.join(map(repr, options.id_columns))}, so"
    if remark and key is not None:
        notes.append(
            f"{body.place}{remark} the ids were taken from the column {titles[key]!r}. "
            "Name another with --id-column."
        )
    elif remark:
        notes.append(f"{body.place}{remark} its rows were numbered from 0.")
    return key


def flat_view_column(body: Body) -> int | None:
    """The first column, if it repeats an id with its name, as for each order of a customer."""
    first = min(body.columns)
    naming = [column for column in body.columns if body.kind(column) < Kind.TITLE]
    if not naming or not is_id_title(body.titles[first]):
        return None
    rows = pl.DataFrame({str(column): body.first_texts(column) for column in (first, *naming)})
    ids, names = rows[str(first)].n_unique(), rows.select(map(str, naming)).n_unique()
    return first if min(ids, names) >= NEARLY_UNIQUE * rows.n_unique() else None


def columns_named(titles: dict[int, str], wanted: tuple[str, ...]) -> list[int]:
    return [list(titles)[at] for name in wanted for at in find_titles(list(titles.values()), name)]


def _likeliest(body: Body, headed: bool, options: ReadOptions) -> tuple[int | None, str]:
    """The id column by titles and values; and, unless that is plain, how a note on it starts."""
    titles = body.titles
    # An ignored column gives the ids only if it is plainly meant to.
    passed = {*columns_named(titles, options.ignore_columns)} - {*find_columns(titles, ("id",))}
    columns = {c: part for c, part in body.columns.items() if c not in passed} or body.columns
    # A list in a frame or in Parquet gives one row several cells.
    texts = {c: part["text"] for c, part in columns.items() if part["row"].is_unique().all()}
    height, first = int(body.filled.sum()), min(columns)
    distinct = {column: values.n_unique() for column, values in texts.items()}
    unique = [c for c in texts if distinct[c] == height]
    words = {column: words_of(titles[column]) or [""] for column in texts}
    bracketed = [c for c in texts if (c == first or c in unique) and are_nodes(texts[c])]

    plain = [c for c in words if words[c] == ["id"]]
    # The results of a query repeat their entity for each of its values.
    if first in bracketed:
        plain.insert(0 if headed else len(plain), first)
    plain += [c for c in unique if len(words[c]) == 1 and words[c][0] in ID_WORDS]
    named = plain or [c for c in unique if {words[c][0], words[c][-1]} & ID_WORDS] or bracketed
    if named and words[named[0]] == ["id"] and texts[named[0]].is_duplicated().any():
        ranks = {c: _rank(words[c], texts[c], c == first) for c in unique}
        if fitting := sorted((rank, c) for c, rank in ranks.items() if rank is not None):
            return fitting[0][1], f": the column {titles[named[0]]!r} repeats, so"
    if named:
        return named[0], "" if plain or named[0] == first else ":"
    if first not in texts:
        return None, ""
    # One slip in a column of ids must not turn it into evidence.
    flawed = distinct[first] >= min(NEARLY_UNIQUE * height, height - 2) and distinct[first] > 2
    flawed &= is_id_title(titles[first]) or words[first][-1] in WEAK_ID_WORDS
    flawed = flawed and not is_evidence(titles[first], texts[first])
    if first in unique or flawed or _are_iris(texts[first], height):
        return first, ":"
    return None, ""


def _rank(words: list[str], texts: pl.Series, is_first: bool) -> int | None:
    """How much a unique column is like an id, 0 being most. None if it is unique by chance."""
    signs = [
        bool({words[0], words[-1]} & ID_WORDS) or are_nodes(texts),
        words[-1].endswith("id") and not texts.str.contains(" ").any(),
        words[-1] in WEAK_ID_WORDS,
        is_first,
        texts.str.contains(_CODE).all(),
        texts.equals(pl.int_range(1, len(texts) + 1, eager=True).cast(pl.String)),
    ]
    return signs.index(True) if any(signs) else None


def are_nodes(texts: pl.Series) -> bool:
    """Whether the texts are RDF terms in angle brackets, or blank nodes."""
    return texts.str.contains(NODE).all() and texts.str.contains(IRI).any()


def _are_iris(texts: pl.Series, height: int) -> bool:
    return len(texts) == height and texts.str.contains(ABSOLUTE).all()


def is_id_title(title: str) -> bool:
    words = words_of(title) or [""]
    return bool({words[0], words[-1]} & {*ID_WORDS, "", "index"}) or words[-1].endswith("id")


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
    if numbers.has_nulls() or 2 * ids.str.contains(_NO_COUNTER).sum() > len(ids):
        return True
    return bool(len(ids) < MIN_COUNTER_DENSITY * (numbers.sort()[-1] - numbers.sort()[0]))


def stated_ids(body: Body, key: int) -> pl.Series:
    """Per row: what its id column says, or null."""
    texts = body.first_texts(key)
    texts = whole_numbers(texts.set(plain_text(texts).is_null(), None))
    rounded = texts.str.contains(r"^[0-9](?:[.,][0-9]+)?E\+[0-9]+$").arg_true()
    if len(rounded):
        raise InputError(
            f"{body.place}, row {body.lines[rounded[0]]}: a spreadsheet has rounded the id "
            f"{texts[rounded[0]]}. Export the table again with {body.titles[key]!r} formatted as "
            "text."
        )
    return texts


def row_ids(
    parts: Sequence[tuple[Body, int | None]], options: ReadOptions, notes: list[str]
) -> list[pl.Series]:
    """Per table, given with its id column: each row's id, or null for a row without data.

    Several tables are the parts of one. Rows are numbered from 0 where there is no id column. A row
    whose id is missing is "row#7", and a second thing with the id 5 is "5#2".
    """
    keyed = [(body, key) for body, key in parts if key is not None]
    if not keyed:
        return [_positions(body).set(~body.filled, None) for body, _ in parts]
    stated = [stated_ids(body, key) for body, key in keyed]
    given = pl.concat(stated)
    # An IRI means one thing wherever it stands.
    are_iris = given.str.contains(f"{ABSOLUTE}|{NODE}").all()
    thing = things(given.clear(len(given)) if are_iris else given, keyed)
    ids = decoded(given)["text"]
    made = (ids + "#" + thing.cast(pl.String)).set(thing == 1, None)
    unnamed = NO_ID + (pl.int_range(len(ids), eager=True) + keyed[0][0].first).cast(pl.String)
    made = made.zip_with(ids.is_not_null(), unnamed)
    while (taken := made.is_in(ids.drop_nulls().implode()).fill_null(False)).any():
        made = (made + "#").zip_with(taken, made)
    ids, repeats, found, start = made.fill_null(ids), ~given.is_first_distinct(), [], 0
    for (body, key), own in zip(keyed, stated, strict=True):
        rows = slice(start, start := start + len(own))
        flaw = f"no id in {body.titles[key]!r}"
        missing = body.lines.filter(own.is_null() & body.filled)
        Skipped(body.place, "row", flaw, options.strict, "kept").add(missing).report(notes)
        repeated, other = repeats[rows] & own.is_not_null(), thing[rows] > 1
        _note_repeats(body, own, repeated & ~other, "are one entity", options, notes)
        _note_repeats(body, own, other, "plainly differ, and were kept apart", options, notes)
        found.append(ids[rows].set(~body.filled, None))
    return found


def _positions(body: Body) -> pl.Series:
    return pl.int_range(body.first, body.first + len(body.lines), eager=True).cast(pl.String)


def _note_repeats(
    body: Body, ids: pl.Series, rows: pl.Series, fate: str, options: ReadOptions, notes: list[str]
) -> None:
    if len(at := rows.arg_true()):
        repeated = f"{body.place}, row {body.lines[at[0]]}: the id {ids[at[0]][:80]!r} is repeated"
        if options.strict:
            raise InputError(f"{repeated}. Name a column of unique ids with --id-column.")
        notes.append(
            f"{repeated} ({len(at):,} such rows in all). These rows {fate}. "
            "If that is not the column of ids, name it with --id-column."
        )
