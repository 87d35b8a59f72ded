"""A table as it was written, kept beside its KB so that it can be given back with its matches."""

import polars as pl

from kgres.kb.rows import distinct_titles
from kgres.kb.tables import ROW_IRI


def written_table(
    cells: pl.DataFrame, rows: pl.Series, titles: dict[int, str], iris: pl.DataFrame
) -> pl.DataFrame:
    """These rows in the form of `KnowledgeBase.table`.

    `cells` has `row`, `column`, `text` and `kind`, and `iris` has `row` and `iri`. A column with
    neither a title nor a value is left out.
    """
    parts = cells.partition_by("column", as_dict=True, include_key=False)
    filled = {column for (column,), part in parts.items() if (part["text"] != "").any()}
    # Named before any is left out, so that a column has one name in all pieces of a table.
    columns = sorted({*titles, *filled})
    named = (titles.get(column, f"column {column + 1}") for column in columns)
    names, frame = distinct_titles([ROW_IRI, *named], "_2")[1:], rows.to_frame("row")

    def in_step(part: pl.DataFrame) -> pl.DataFrame:
        if part["row"].equals(rows):
            return part
        return frame.join(part, "row", "left", maintain_order="left")

    table = {ROW_IRI: in_step(iris.unique("row", keep="first", maintain_order=True))["iri"]}
    for column, name in zip(columns, names, strict=True):
        part = parts.get((column,), cells.drop("column").clear())
        if not part["row"].is_unique().all():  # A list gives one row several cells.
            kind = pl.lit("text", part["kind"].dtype)
            part = part.group_by("row").agg(pl.col("text").str.join("; ")).with_columns(kind=kind)
        if column in filled or titles[column]:
            table[name] = in_step(part.select("row", cell=pl.struct("text", "kind")))["cell"]
    return pl.DataFrame(table)
