"""A KnowledgeBase as a zip archive: a Parquet file for each table, and JSON for the rest."""

import io
import json
import zipfile
from dataclasses import asdict, fields, replace
from typing import Any

import polars as pl

from kgres.errors import ProjectError
from kgres.kb.model import KnowledgeBase
from kgres.kb.tables import ForeignKey, Table

_FRAMES = "entities", "attributes", "relationships", "types", "subclasses", "same_as", "sources"
_REST = "kb.json"


def packed_kb(kb: KnowledgeBase) -> bytes:
    """The same KB always gives the same bytes."""
    kb = kb.as_read
    skipped = *_FRAMES, "whole", "rest"
    rest = {f.name: getattr(kb, f.name) for f in fields(kb) if f.name not in skipped}
    frames = {name: getattr(kb, name) for name in _FRAMES}
    rest["foreign_keys"] = list(map(asdict, kb.foreign_keys))
    rest["tables"] = [vars(table) | {"cells": None, "positions": None} for table in kb.tables]
    for number, table in enumerate(kb.tables):
        frames[f"table-{number}"] = table.cells
        if table.positions is not None:
            frames[f"positions-{number}"] = table.positions.to_frame("row")
    files, packed = {_REST: json.dumps(rest).encode()}, io.BytesIO()
    for name, frame in frames.items():
        frame.write_parquet(content := io.BytesIO())
        files[f"{name}.parquet"] = content.getvalue()
    with zipfile.ZipFile(packed, "w") as archive:
        for name in sorted(files):
            archive.writestr(zipfile.ZipInfo(name), files[name])
    return packed.getvalue()


def unpacked_kb(packed: bytes) -> KnowledgeBase:
    try:
        with zipfile.ZipFile(io.BytesIO(packed)) as archive:
            rest = json.loads(archive.read(_REST))
            frames = {
                name.removesuffix(".parquet"): pl.read_parquet(archive.read(name)).rechunk()
                for name in set(archive.namelist()) - {_REST}
            }
        rest.pop("sample", None)  # Formats 1 to 3 have it.
        parts = _with_tuples(rest)
        parts.update({name: frames[name] for name in _FRAMES})
        parts["foreign_keys"] = tuple(
            ForeignKey(**_with_tuples(key)) for key in rest["foreign_keys"]
        )
        parts["tables"] = tuple(
            _table(said, frames[f"table-{number}"], frames.get(f"positions-{number}"))
            for number, said in enumerate(rest["tables"])
        )
        return KnowledgeBase(**parts)
    except (
        zipfile.BadZipFile,
        ValueError,
        KeyError,
        TypeError,
        pl.exceptions.PolarsError,
    ) as error:
        raise ProjectError(
            f"A stored knowledge base is damaged: {error}. "
            "Load it again with `kgres update`; the answers are kept."
        ) from error


def _table(said: dict[str, Any], cells: pl.DataFrame, positions: pl.DataFrame | None) -> Table:
    rows = None if positions is None else positions["row"]
    return replace(Table(**_with_tuples(said)), cells=cells, positions=rows)


def _with_tuples(said: dict[str, Any]) -> dict[str, Any]:
    return {key: tuple(value) if isinstance(value, list) else value for key, value in said.items()}
