"""The user's left table as it was, with each row's match beside it."""

import sys
from typing import Any, Literal, get_args

import polars as pl

from kgres.errors import InputError
from kgres.kb.model import KnowledgeBase
from kgres.kb.rows import distinct_titles, is_row, own_ids, short_title, title_of
from kgres.kb.tables import CELL, KINDS, ROW_IRI
from kgres.reading.tables.frames import index_columns, is_arrow, is_frame, is_pandas, label_text
from kgres.scoring.task import Task
from kgres.settings import CONFIDENCE_DIGITS

How = Literal["left", "inner"]
# A graph may have thousands of properties. Its table has the commonest.
MAX_PROPERTIES = 100


def check_how(how: str) -> None:
    if how not in get_args(How):
        raise InputError(f"how is {how!r}. Give 'left' for all rows, or 'inner' for the matched.")


def joined_table(task: Task, links: pl.DataFrame, notes: list[str]) -> pl.DataFrame:
    """The joined table for `write_table`, with the cells as `CELL`s."""
    left, right, rows = _paired(task, links, "left", notes)
    return _beside(left.drop(ROW_IRI), right.drop(ROW_IRI), rows)


def joined_frame(
    sources: tuple[Any, Any], task: Task, links: pl.DataFrame, how: How, notes: list[str]
) -> Any:
    """The joined table as a frame of the first source's library, or of the second's, or polars."""
    *tables, rows = _paired(task, links, how, notes)
    library = next(filter(is_frame, sources), None)
    frames = []
    for source, table, kb in zip(sources, tables, (task.left, task.right), strict=True):
        # A frame keeps its own types, unless it has to be converted, or its rows are not the KB's.
        usable = is_frame(source) and is_pandas(source) == is_pandas(library)
        if usable and table is kb.table and not kb.extracted_from:
            frames.append(source.collect() if isinstance(source, pl.LazyFrame) else source)
        else:
            frames.append(pl.DataFrame(list(map(_typed, table.drop(ROW_IRI)))))
    if is_frame(sources[0]) and how == "left":
        # The last rows of a frame may hold nothing, and so be unknown to the KB.
        rest = pl.int_range(tables[0].height, len(frames[0]), dtype=pl.UInt32, eager=True)
        rows = pl.concat([rows, rest.to_frame("left")], how="diagonal")
    if is_pandas(library):
        return _beside_in_pandas(frames[0], frames[1], rows)
    if is_arrow(library):
        return _beside_in_arrow(frames[0], frames[1], rows)
    joined = _beside(pl.DataFrame(frames[0]), pl.DataFrame(frames[1]), rows)
    return joined.lazy() if isinstance(sources[0], pl.LazyFrame) else joined


def _paired(
    task: Task, links: pl.DataFrame, how: How, notes: list[str]
) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """The two tables, and per row of the result: `left`, `right` (their rows) and `confidence`."""
    kb = task.left
    if kb.extracted_from:
        raise InputError(
            "The left KB did not fit in memory, so not all its rows are known. "
            "Put the smaller KB on the left, or raise --memory."
        )
    links = links.select("left", "right", pl.col("confidence").round(CONFIDENCE_DIGITS))
    wanted = kb.entities["iri"].filter(task.wanted[0])
    if is_row(kb).any():
        if not (task.wanted[0] & is_row(kb)).any():
            links = _through_entities(kb, links)
        wanted = kb.entities["iri"].filter(is_row(kb))
    left, right = table_of(kb, wanted, notes), table_of(task.right, links["right"], notes)
    places = [
        table.select(pl.col(ROW_IRI).alias("iri")).with_row_index(side)
        for table, side in ((left, "left"), (right, "right"))
    ]
    matches = links.rename({"left": "own", "right": "iri"}).join(places[1], "iri").drop("iri")
    rows = places[0].join(matches, left_on="iri", right_on="own", how=how).drop("iri")
    return left, right, rows.sort("left", "confidence", "right", descending=[False, True, False])


def _through_entities(kb: KnowledgeBase, links: pl.DataFrame) -> pl.DataFrame:
    """Turn links of the entities that a column lists into links of the rows that list them."""
    iris, edges = kb.entities["iri"], kb.relationships
    listed = pl.DataFrame(
        {"row": iris.gather(edges["subject"]), "left": iris.gather(edges["object"])}
    )
    return listed.join(links, "left").select("right", "confidence", left="row").unique()


def table_of(kb: KnowledgeBase, wanted: pl.Series, notes: list[str]) -> pl.DataFrame:
    """The KB's table, and a row made of their values for those wanted entities that it lacks."""
    if kb.table.width:
        wanted = wanted.filter(~wanted.is_in(kb.table[ROW_IRI].drop_nulls().implode()))
        if wanted.is_empty():
            return kb.table
    elif is_row(kb).any():
        notes.append(
            "This project is older than joined tables, so its cells are given as they were read, "
            "in the order of the ids. `kgres update` takes the tables as they are written."
        )
    made = _from_values(kb, wanted.unique().sort())
    return pl.concat([kb.table, made], how="diagonal") if kb.table.width else made


def _from_values(kb: KnowledgeBase, iris: pl.Series) -> pl.DataFrame:
    """A column of ids or IRIs, and one for each property. Neighbours stand under their names."""
    entities, edges = kb.ids(iris), kb.relationships
    near = kb.entities[edges["object"]]
    named = near["name"].zip_with(near["name"] != "", near["iri"])
    facts = pl.concat(
        [
            kb.attributes.select("entity", "predicate", "value"),
            edges.select(entity="subject", predicate="predicate", value=named),
        ]
    ).filter(pl.col("entity").is_in(entities.tolist()), ~pl.col("value").str.starts_with("_:"))
    uses = facts.group_by("predicate").len().sort("len", "predicate", descending=[True, False])
    frame = pl.DataFrame({"entity": entities}, {"entity": pl.Int32})
    titles, columns = [ROW_IRI, (*kb.id_columns, "iri")[0]], [own_ids(kb, entities).fill_null(iris)]
    for predicate in uses["predicate"].head(MAX_PROPERTIES).sort():
        cells = facts.filter(predicate=predicate).group_by("entity")
        joined = cells.agg(pl.col("value").unique(maintain_order=True).str.join("; "))
        columns.append(frame.join(joined, "entity", "left", maintain_order="left")["value"])
        iri = kb.predicates[predicate]
        titles.append(kb.labels.get(iri) or short_title(title_of(kb.base, iri)))
    texts = (c.to_frame("text").with_columns(kind=pl.lit("text", KINDS)) for c in columns)
    table = [iris, *(text.to_struct().cast(CELL) for text in texts)]
    return pl.DataFrame(dict(zip(distinct_titles(titles, "_2"), table, strict=True)))


def _typed(cells: pl.Series) -> pl.Series:
    """A column of cells as numbers, dates or truth values if all were stored so, or as text."""
    text = cells.struct.field("text").replace("", None).alias(cells.name)
    kinds = cells.struct.field("kind").filter(text.is_not_null()).unique().to_list()
    if kinds == ["boolean"]:
        return text == "true"
    readings = []
    if kinds == ["number"] and not text.str.contains("^0[0-9]").any():
        readings = [text.cast(dtype, strict=False) for dtype in (pl.Int64, pl.Float64)]
    elif kinds == ["date"]:
        moments = text.str.replace("^(.{10})$", "${1}T00:00:00")
        readings = [
            text.str.to_date("%F", strict=False),
            moments.str.to_datetime("%FT%T%.f", strict=False),
        ]
    return next((typed for typed in readings if typed.count() == text.count()), text)


def _titles(left: list[str], right: list[str]) -> list[str]:
    """What the match's columns and the confidence are called beside the left columns."""
    own = list(dict.fromkeys(left))
    last = distinct_titles([*own, "confidence"], "_link")[-1]
    return [*distinct_titles([*own, last, *right], "_right")[len(own) + 1 :], last]


def _beside(left: pl.DataFrame, right: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    columns = [c.gather(rows[side]) for side, f in (("left", left), ("right", right)) for c in f]
    titles = [*left.columns, *_titles(left.columns, right.columns)]
    return pl.DataFrame(dict(zip(titles, [*columns, rows["confidence"]], strict=True)))


def _beside_in_arrow(left: Any, right: Any, rows: pl.DataFrame) -> Any:
    oldest = pl.CompatLevel.oldest()
    left, right, places = (
        f if is_arrow(f) else f.to_arrow(compat_level=oldest) for f in (left, right, rows)
    )
    joined, matches = left.take(places["left"]), right.take(places["right"])
    titles = _titles(left.column_names, right.column_names)
    for title, column in zip(titles, [*matches.columns, places["confidence"]], strict=True):
        joined = joined.append_column(title, column)
    return joined


def _beside_in_pandas(left: Any, right: Any, rows: pl.DataFrame) -> Any:
    """The rows keep their index. Whole numbers stay whole where unmatched rows leave gaps."""
    pd = sys.modules["pandas"]
    left, right = (
        f if is_pandas(f) else pd.DataFrame(f.to_dict(as_series=False)).convert_dtypes()
        for f in (left, right)
    )
    joined, places = left.take(rows["left"].to_numpy()), rows["right"].cast(pl.Int64).fill_null(-1)
    # What filtering or sorting has left of the rows' numbers is no column of the match.
    index = index_columns(right) if any(right.index.names) or right.index.dtype.kind != "i" else []
    labelled, columns = [*index, *right.items()], []
    for _, column in labelled:
        values = pd.Series(column.array)
        if places.min() == -1 and values.dtype.kind in "biu":
            values = values.convert_dtypes()
        columns.append(values.array.take(places.to_numpy(), allow_fill=True))
    titles = _titles([*map(label_text, left.columns)], [label_text(name) for name, _ in labelled])
    matches = dict(zip(titles, [*columns, rows["confidence"].to_numpy()], strict=True))
    beside = pd.concat([joined.reset_index(drop=True), pd.DataFrame(matches)], axis=1)
    return beside.set_axis(joined.index)
