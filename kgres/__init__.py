"""Link two RDF knowledge bases with no configuration and few questions."""

from importlib import import_module
from typing import TYPE_CHECKING

from kgres.errors import InputError, KgresError, ProjectError

if TYPE_CHECKING:
    from kgres.kb.options import ReadOptions
    from kgres.project.api import Project
    from kgres.project.linking import link
    from kgres.settings import Settings

__all__ = ["InputError", "KgresError", "Project", "ProjectError", "ReadOptions", "Settings", "link"]

# Imported on first use, so that `kgres --help` loads nothing heavy.
_HOMES = {
    "Project": "kgres.project.api",
    "ReadOptions": "kgres.kb.options",
    "Settings": "kgres.settings",
    "link": "kgres.project.linking",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'kgres' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
