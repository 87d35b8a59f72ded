"""The KBs and seeds that a project keeps. Each is stored twice, named by its SHA-256.

The copy in the cache stands in when the first is damaged, and either restores the other.
"""

import hashlib
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from kgres.errors import KgresError, ProjectError
from kgres.kb.model import KnowledgeBase
from kgres.kb.storage import packed_kb, unpacked_kb
from kgres.reading.projects import CACHE, INPUTS
from kgres.store.folder import write_durably


def keep(folder: Path, content: bytes) -> str:
    """Store the content and its spare copy, and give the digest by which `fetch` finds it."""
    digest = hashlib.sha256(content).hexdigest()
    first, spare = _copies(folder, digest)
    write_durably(first, content)
    with suppress(KgresError):
        write_durably(spare, content)
    return digest


def fetch(folder: Path, digest: str) -> bytes:
    copies = {path: _intact(path, digest) for path in _copies(folder, digest)}
    content = next((found for found in copies.values() if found is not None), None)
    if content is None:
        raise ProjectError(
            f"{folder / INPUTS / digest} is missing or damaged, and so is its copy. Restore it, "
            "or load the KBs and seeds again with `kgres update`; the answers are kept."
        )
    for path in (path for path, found in copies.items() if found is None):
        with suppress(KgresError):
            write_durably(path, content)
    return content


def fetch_if_intact(folder: Path, digest: str) -> bytes | None:
    with suppress(ProjectError):
        return fetch(folder, digest)
    return None


def discard(folder: Path, digests: Collection[str]) -> None:
    for digest in digests:
        for path in _copies(folder, digest):
            with suppress(OSError):
                path.unlink()


def keep_kb(folder: Path, kb: KnowledgeBase) -> str:
    return keep(folder, packed_kb(kb))


def fetch_kb(folder: Path, digest: str) -> KnowledgeBase:
    return unpacked_kb(fetch(folder, digest))


def _copies(folder: Path, digest: str) -> tuple[Path, Path]:
    return folder / INPUTS / digest, folder / CACHE / digest


def _intact(path: Path, digest: str) -> bytes | None:
    with suppress(OSError):
        if hashlib.sha256(content := path.read_bytes()).hexdigest() == digest:
            return content
    return None
