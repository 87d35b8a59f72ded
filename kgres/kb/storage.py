"""A KnowledgeBase on disk: a Parquet file for each table, and JSON for the rest."""

import json
from dataclasses import fields
from pathlib import Path
from typing import Any

import polars as pl

from kgres.errors import ProjectError
from kgres.kb.model import KnowledgeBase

_SINCE_FORMAT_3 = ("table", "sources")
_TABLES = (
    *("entities", "attributes", "relationships", "types", "subclasses", "same_as"),
    *_SINCE_FORMAT_3,
)
_REST = "kb.json"


def save_kb(kb: KnowledgeBase, folder: Path) -> None:
    """Write into a new folder. The JSON comes last, so half a KB never opens."""
    kb = kb.as_read
    rest = {f.name: getattr(kb, f.name) for f in fields(kb) if f.name not in (*_TABLES, "whole")}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / _REST).unlink(missing_ok=True)
        for name in _TABLES:
            with (folder / f"{name}.parquet").open("wb") as file:
                getattr(kb, name).write_parquet(file)
        (folder / _REST).write_text(json.dumps(rest), encoding="utf-8")
    except (OSError, pl.exceptions.PolarsError) as error:
        raise ProjectError(
            f"{folder} cannot be written: {error}. Check its permissions and the free space."
        ) from error


def open_kb(folder: Path) -> KnowledgeBase:
    try:
        rest = json.loads((folder / _REST).read_text(encoding="utf-8"))
        parts: dict[str, Any] = {k: tuple(v) if isinstance(v, list) else v for k, v in rest.items()}
        # Formats 1 and 2 stored a warning that is now given where RDF is written.
        parts["notes"] = tuple(n for n in parts["notes"] if "which were put under" not in n)
        for name in _TABLES:
            path = folder / f"{name}.parquet"
            if name not in _SINCE_FORMAT_3 or path.exists():
                parts[name] = pl.read_parquet(path, glob=False).rechunk()
        return KnowledgeBase(**parts)
    except (OSError, ValueError, pl.exceptions.PolarsError) as error:
        raise ProjectError(
            f"The knowledge base in {folder} is damaged: {error}. "
            "Load it again with `kgres update`; the answers are kept."
        ) from error
