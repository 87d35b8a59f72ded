"""Link two knowledge bases or tables, with no configuration and few questions.

The examples in the docstrings take `kgres`, `pd`, `pl` and `rdflib` as imported. They read a list
of staff and a list of authors, each as a table (staff.csv, authors.csv) and as Turtle.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from kgres.errors import InputError, KgresError, ProjectError

if TYPE_CHECKING:
    from kgres.project.api import Project
    from kgres.project.functions import (
        aggregate,
        dedupe,
        disambiguate,
        evaluate,
        join,
        link,
        link_table,
    )
    from kgres.reading.options import ReadOptions
    from kgres.settings import Settings

__version__ = "0.1.0"

__all__ = [
    "InputError",
    "KgresError",
    "Project",
    "ProjectError",
    "ReadOptions",
    "Settings",
    "aggregate",
    "dedupe",
    "disambiguate",
    "evaluate",
    "join",
    "link",
    "link_table",
]

# Imported on first use, so that `kgres --help` loads nothing heavy. The rest are functions.
_CLASSES = {
    "Project": "kgres.project.api",
    "ReadOptions": "kgres.reading.options",
    "Settings": "kgres.settings",
}


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module 'kgres' has no attribute {name!r}")
    return getattr(import_module(_CLASSES.get(name, "kgres.project.functions")), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
