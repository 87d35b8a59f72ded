"""How a project's folder is known, so that it is neither read as data nor overwritten."""

from pathlib import Path

MANIFEST, SQLITE, INPUTS, CACHE = "project.json", "project.db", "inputs", "cache"


def is_project(folder: Path) -> bool:
    return (folder / MANIFEST).is_file() and any((folder / p).exists() for p in (INPUTS, SQLITE))
