"""Read the records of a request as the rows of one table.

A file's reader looks for a header, totals, keys and a schema. A request has none of those, and the
search would take longer than matching its record. So only the cells are read as a file's are.
"""

from collections.abc import Mapping, Sequence

import polars as pl

from kgres.errors import InputError
from kgres.kb.model import KnowledgeBase
from kgres.kb.rows import COLUMN, ROW_CLASS, distinct_titles, find_properties, find_titles
from kgres.kb.tables import KINDS, ROW_IRI, Table
from kgres.reading.build import sorted_table
from kgres.reading.tables.cells import plain_text, plain_values
from kgres.reading.tables.entities import encoded
from kgres.reading.tables.terms import decoded

Record = Mapping[str, str | int | float | bool | None]


def as_frame(records: Sequence[Record]) -> pl.DataFrame:
    """A table of texts, in which a record's position is its row."""
    titles = dict.fromkeys(title for record in records for title in record)
    if not titles:
        raise InputError("No record has a value. Give each as {COLUMN: VALUE}.")
    columns = {_text(title): [_text(record.get(title)) for record in records] for title in titles}
    return pl.DataFrame(columns, dict.fromkeys(columns, pl.String))


def read_records(frame: pl.DataFrame, like: KnowledgeBase, base: str) -> KnowledgeBase:
    """The KB of these rows, with the values of the columns that `like` has, and no names yet."""
    iris = pl.Series("iri", [base + encoded(id) for id in _ids(frame, like)])
    entities = iris.sort()
    entity = entities.search_sorted(iris).cast(pl.Int32)
    used = [title for title in frame.columns if find_properties(like, [title])]
    values = [_values(frame[title], entity, at) for at, title in enumerate(used)]
    attributes = pl.concat([like.attributes.clear(), *values])
    titles = distinct_titles([ROW_IRI, *frame.columns], "_")[1:]
    cells = frame.select(
        iris.alias(ROW_IRI),
        *(
            pl.struct(text=pl.nth(at), kind=pl.lit("text", KINDS)).alias(title)
            for at, title in enumerate(titles)
        ),
    )
    return KnowledgeBase(
        entities=pl.DataFrame({"iri": entities, "name": [""] * len(iris)}),
        predicates=tuple(base + COLUMN + encoded(title) for title in used),
        classes=(base + ROW_CLASS,),
        attributes=sorted_table(**attributes.to_dict()),
        relationships=like.relationships.clear(),
        types=pl.DataFrame({"entity": entity.sort(), "class": entity * 0}),
        subclasses=like.subclasses.clear(),
        name_predicates=(),
        same_as=like.same_as.clear(),
        base=base,
        tables=(Table("left", "left", cells, row_class=base + ROW_CLASS),),
    )


def _ids(frame: pl.DataFrame, like: KnowledgeBase) -> list[str]:
    """Those of the project's column of ids if each record has its own, or else the positions."""
    for at in (at for title in like.id_columns for at in find_titles(frame.columns, title)):
        if len({*(ids := frame[:, at].to_list())} - {""}) == frame.height:
            return ids
    return list(map(str, range(frame.height)))


def _values(cells: pl.Series, entity: pl.Series, predicate: int) -> pl.DataFrame:
    """The statements that one column makes."""
    terms = decoded(cells)
    value = plain_text(terms["text"])
    stated = value != ""
    value = value.filter(stated)
    untyped = pl.Series([False] * len(value), dtype=pl.Boolean)
    return pl.DataFrame(
        {
            "entity": entity.filter(stated),
            "predicate": pl.Series([predicate] * len(value), dtype=pl.Int32),
            "value": plain_values(value, untyped, "", cells.name, "", []),
            "datatype": terms["datatype"].filter(stated),
            "language": terms["language"].filter(stated),
        }
    )


def _text(value: object) -> str:
    """As a table's cell has it. JSON may hold half of a surrogate pair, which no text can."""
    written = "" if value is None else str(value).strip()
    return written.lower() if isinstance(value, bool) else written.encode(errors="replace").decode()
