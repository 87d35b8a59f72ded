"""Derived files, each with the key of its sources. A miss or a failed write is no error."""

import hashlib
import json
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from kgres.errors import KgresError
from kgres.store.folder import CACHE, write_durably

# The code that a cache's content depends on. Reading is not part of it: the KBs are stored as read.
_PACKAGES = (
    *("similarity", "ergraph", "propagation", "rules", "references", "scoring", "dedupe"),
    *("crowd", "project"),
)
_MODULES = ("*.py", "kb/model.py", "kb/adjacency.py", "store/arrays.py")
_ENGINE = (*_MODULES, *(f"{name}/*.py" for name in _PACKAGES))


@cache
def _fingerprint() -> str:
    """Of the code itself: a version number would not change in a checkout."""
    digest = hashlib.sha256()
    for pattern in _ENGINE:
        for path in sorted(Path(__file__).parent.parent.glob(pattern)):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def cache_key(*sources: object) -> str:
    """`sources` are bytes, or anything that JSON can hold."""
    digest = hashlib.sha256(_fingerprint().encode())
    for source in sources:
        raw = source if isinstance(source, bytes) else json.dumps(source, sort_keys=True).encode()
        digest.update(hashlib.sha256(raw).digest())
    return digest.hexdigest()


def save_json(folder: Path, name: str, key: str, value: Any) -> None:
    content = json.dumps({"check": cache_key(key, value), "value": value})
    with suppress(KgresError):
        write_durably(folder / CACHE / f"{name}.json", content.encode())


def load_json(folder: Path, name: str, key: str) -> Any:
    with suppress(OSError, ValueError, KeyError, TypeError):
        stored = json.loads((folder / CACHE / f"{name}.json").read_bytes())
        if stored["check"] == cache_key(key, stored["value"]):
            return stored["value"]
    return None
