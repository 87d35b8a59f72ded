"""A KnowledgeBase on disk: a Parquet file for each table, and JSON for the rest."""

import json
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

import polars as pl

from kgres.errors import ProjectError
from kgres.kb.model import KnowledgeBase
from kgres.kb.tables import ForeignKey, Table

_FRAMES = "entities", "attributes", "relationships", "types", "subclasses", "same_as", "sources"
_REST = "kb.json"


def save_kb(kb: KnowledgeBase, folder: Path) -> None:
    """Write into a new folder. The JSON comes last, so half a KB never opens."""
    kb = kb.as_read
    rest = {f.name: getattr(kb, f.name) for f in fields(kb) if f.name not in (*_FRAMES, "whole")}
    frames = {name: getattr(kb, name) for name in _FRAMES}
    rest["foreign_keys"] = list(map(asdict, kb.foreign_keys))
    rest["tables"] = [vars(table) | {"cells": None, "positions": None} for table in kb.tables]
    for number, table in enumerate(kb.tables):
        frames[f"table-{number}"] = table.cells
        if table.positions is not None:
            frames[f"positions-{number}"] = table.positions.to_frame("row")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / _REST).unlink(missing_ok=True)
        for name, frame in frames.items():
            with (folder / f"{name}.parquet").open("wb") as file:
                frame.write_parquet(file)
        (folder / _REST).write_text(json.dumps(rest), encoding="utf-8")
    except (OSError, pl.exceptions.PolarsError) as error:
        raise ProjectError(
            f"{folder} cannot be written: {error}. Check its permissions and the free space."
        ) from error


def open_kb(folder: Path) -> KnowledgeBase:
    try:
        rest = json.loads((folder / _REST).read_text(encoding="utf-8"))
        frames = {
            path.stem: pl.read_parquet(path, glob=False).rechunk()
            for path in folder.glob("*.parquet")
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
    except (OSError, ValueError, KeyError, TypeError, pl.exceptions.PolarsError) as error:
        raise ProjectError(
            f"The knowledge base in {folder} is damaged: {error}. "
            "Load it again with `kgres update`; the answers are kept."
        ) from error


def _table(said: dict[str, Any], cells: pl.DataFrame, positions: pl.DataFrame | None) -> Table:
    rows = None if positions is None else positions["row"]
    return replace(Table(**_with_tuples(said)), cells=cells, positions=rows)


def _with_tuples(said: dict[str, Any]) -> dict[str, Any]:
    return {key: tuple(value) if isinstance(value, list) else value for key, value in said.items()}
