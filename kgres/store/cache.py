"""Derived files, each with the key of its sources. A miss or a failed write is no error."""

import hashlib
import json
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from kgres.errors import KgresError
from kgres.reading.projects import CACHE
from kgres.settings import fit_file
from kgres.store.folder import write_durably

PACKAGE = Path(__file__).parent.parent


@cache
def _fingerprint(fit: Path) -> str:
    """A digest of all the code and fitted numbers, so that any change makes the caches stale.

    A version number would not change in a checkout.
    """
    digest = hashlib.sha256()
    for path in sorted([*PACKAGE.rglob("*.py"), *PACKAGE.rglob("*.json")]):
        digest.update(path.read_bytes())
    with suppress(OSError):  # The scorer says what is wrong with it.
        digest.update(fit.read_bytes())
    return digest.hexdigest()


def cache_key(*sources: object) -> str:
    """A digest of the `sources`, which are bytes or anything that JSON can hold."""
    digest = hashlib.sha256(_fingerprint(fit_file()).encode())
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
