"""Rewrite the KBs that formats 1 to 3 stored, as format 4 holds them.

It works on the files, and not through today's classes, so that it stays true when those change.
"""

import io
import json
import zipfile
from pathlib import PurePath
from typing import Any
from urllib.parse import unquote

import polars as pl

_IRI = "kgres:iri"
_KINDS = pl.Enum(["text", "number", "date", "boolean"])
_EMPTY_FRAMES = {"sources": pl.DataFrame()}


def in_format_4(packed: bytes, side: str) -> bytes:
    """A stored KB's archive. `side` names a table whose source was not noted."""
    with zipfile.ZipFile(io.BytesIO(packed)) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    kb = json.loads(files["kb.json"])
    if "tables" in kb:
        return packed
    frames = _EMPTY_FRAMES | {
        PurePath(name).stem: pl.read_parquet(content)
        for name, content in files.items()
        if name != "kb.json"
    }
    # Formats 1 and 2 stored a warning that is now given where RDF is written.
    kb["notes"] = [note for note in kb["notes"] if "which were put under" not in note]
    kb |= {"tables": [], "foreign_keys": [], "id_columns": kb.get("id_columns", [])}
    written = frames.pop("table", pl.DataFrame())
    cells = written if written.width else _cells_from_values(kb, frames)
    parts = _by_source(cells, frames["sources"], side) if cells.height else {}
    stems = [PurePath(source).stem for source in parts]
    for number, (source, part) in enumerate(parts.items()):
        kb["tables"].append(
            {
                "name": stems[number] if stems.count(stems[number]) == 1 else source,
                "source": source,
                "cells": None,
                "id_columns": [title for title in kb["id_columns"] if title in part.columns][:1],
                "row_class": kb["base"] + "class/Row",
            }
        )
        frames[f"table-{number}"] = part
        if not written.width:  # The order of the rows was not kept.
            frames[f"positions-{number}"] = pl.DataFrame(schema={"row": pl.Int64}).clear(
                part.height
            )
    repacked = io.BytesIO()
    with zipfile.ZipFile(repacked, "w") as archive:
        archive.writestr(zipfile.ZipInfo("kb.json"), json.dumps(kb))
        for name, frame in sorted(frames.items()):
            frame.write_parquet(content := io.BytesIO())
            archive.writestr(zipfile.ZipInfo(f"{name}.parquet"), content.getvalue())
    return repacked.getvalue()


def _by_source(cells: pl.DataFrame, sources: pl.DataFrame, side: str) -> dict[str, pl.DataFrame]:
    """Format 3 held the tables of all sources one under the other."""
    if not sources.width:
        return {side: cells}
    # An id that is an IRI may stand in several sources. Its row goes with those around it.
    sole = sources.filter(pl.col("iri").is_unique())
    source = cells[_IRI].replace_strict(sole["iri"], sole["source"], default=None)
    source = source.forward_fill().backward_fill().fill_null(sources["source"][0])
    parts = {name: cells.filter(source == name) for name in source.unique(maintain_order=True)}
    return {
        name: part.select(c.name for c in part if c.count() or not cells[c.name].count())
        for name, part in parts.items()
    }


def _cells_from_values(kb: dict[str, Any], frames: dict[str, pl.DataFrame]) -> pl.DataFrame:
    """Formats 1 and 2 kept no table. Its rows are made from their values, in the order of ids."""
    base, entities = kb["base"], frames["entities"]
    if base + "class/Row" not in kb["classes"]:
        return pl.DataFrame()
    is_row = pl.col("class") == kb["classes"].index(base + "class/Row")
    rows = frames["types"].filter(is_row).select("entity")
    iris = entities["iri"].gather(rows["entity"])
    kb["id_columns"] = kb["id_columns"] or ["id"]
    ids = [unquote(iri.removeprefix(base)) if iri.startswith(base) else iri for iri in iris]
    texts = {kb["id_columns"][0]: pl.Series(ids)}
    edges = frames["relationships"]
    names = entities["name"].gather(edges["object"])
    values = pl.concat(
        [
            frames["attributes"].select("entity", "predicate", "value"),
            edges.select(entity="subject", predicate="predicate", value=names),
        ]
    ).join(rows, "entity", "semi", maintain_order="left")
    for (predicate,), column in values.sort("predicate", maintain_order=True).group_by(
        "predicate", maintain_order=True
    ):
        joined = column.group_by("entity").agg(pl.col("value").str.join("; "))
        title = unquote(kb["predicates"][predicate].removeprefix(base + "column/"))
        texts.setdefault(title, rows.join(joined, "entity", "left", maintain_order="left")["value"])
    kind = pl.lit("text", _KINDS)
    cells = (
        pl.when(text.is_not_null()).then(pl.struct(text=text, kind=kind)).alias(title)
        for title, text in texts.items()
    )
    return iris.to_frame(_IRI).with_columns(cells)
