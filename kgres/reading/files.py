"""The files behind a path: folders are listed, and archives and compression are unpacked.

What a file is follows from its first bytes, since names are often wrong.
"""

import bz2
import gzip
import io
import lzma
import os
import re
import shutil
import sys
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePath, PurePosixPath
from typing import IO, Any

from kgres.errors import InputError
from kgres.reading import limits
from kgres.reading.projects import MANIFEST, is_project
from kgres.reading.urls import is_database_url, public_url

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

HEAD_BYTES = 4096
# What is read ahead counts as packed size, so a large buffer would let a bomb run for long.
_BUFFER_BYTES = 32_768

# Large dumps are packed with `zstd --long=31`, which is more than a reader allows unasked.
_unzstd = partial(zstd.open, options={zstd.DecompressionParameter.window_log_max: 31})
_DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\x00": lzma.open,
    b"\x28\xb5\x2f\xfd": _unzstd,
    b"\x50\x2a\x4d\x18": _unzstd,  # pzstd starts with a frame that is to be skipped.
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
}
_PACKED = {".gz", ".gzip", ".bz2", ".xz", ".zst", ".zstd", ".zip"}
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel file. Save it as plain .xlsx or as CSV",
    b"7z\xbc\xaf": "a 7z archive. Unpack it first",
    b"Rar!\x1a": "a RAR archive. Unpack it first",
    b"%PDF-": "a PDF. Give RDF or a table",
    b"$HDT": "an HDT file. Convert it to N-Triples",
    b"version https://git-lfs": "a Git LFS pointer. Fetch the file with `git lfs pull`",
}
_LITTER = re.compile(
    r"\.|~\$|__MACOSX|_(?:SUCCESS|(?:common_)?metadata|(?:started|committed)_\d+)$"
)
_DAMAGE = (
    OSError,
    EOFError,
    zlib.error,
    lzma.LZMAError,
    zstd.ZstdError,
    zipfile.BadZipFile,
    tarfile.TarError,
)


@dataclass(frozen=True)
class Document:
    """One unpacked file. It can be read once, and only until the next one is asked for."""

    name: str
    """Where it is, for messages."""
    suffix: str
    """In lower case, and without that of any compression."""
    stream: IO[bytes]
    head: bytes
    listed: bool
    """It was found among others in a folder or an archive, so it may be a README."""
    done: Callable[[], float]
    """The share of the file on disk that has been read."""
    path: Path | None = None
    """The file itself, unless it is packed or a pipe."""

    @property
    def is_sqlite(self) -> bool:
        return self.head.startswith(b"SQLite format 3\0")

    @property
    def is_workbook(self) -> bool:
        return self.head.startswith(b"PK\x03\x04")

    @property
    def is_parquet(self) -> bool:
        return self.head.startswith(b"PAR1\x15")


def files_at(path: Path) -> list[Path]:
    """The path itself, or the files of a folder that are read."""
    with _reading(str(path)):
        if not path.is_dir():
            return [path]
        inside = [p for p in path.rglob("*") if _is_wanted(p.relative_to(path).as_posix())]
        # A project may be kept beside the files that it was made of.
        projects = [p.parent for p in inside if p.name == MANIFEST and is_project(p.parent)]
        inside = [p for p in inside if not any(map(p.is_relative_to, projects))]
        if log := next((p for p in inside if p.name == "_delta_log"), None):
            raise InputError(
                f"{log.parent} is a Delta table, whose files also hold rows that were deleted. "
                "Save it as plain Parquet, or give it as a data frame."
            )
        return sorted(file for file in inside if file.is_file() and not _is_sqlite_log(file))


def _is_sqlite_log(file: Path) -> bool:
    """SQLite reads these itself, with the database that they lie beside."""
    database, _, end = file.name.rpartition("-")
    return end in ("wal", "shm", "journal") and (file.parent / database).is_file()


def documents(path: Path) -> Generator[Document, None, None]:
    if is_database_url(path):
        raise InputError(f"{public_url(str(path))} is a database, and a file is needed here.")
    for file in files_at(path):
        with _reading(str(file)), file.open("rb") as stream:
            yield from _Unpacker(stream).unpack(str(file), stream, listed=file != path)


@contextmanager
def only_document(path: Path) -> Iterator[Document]:
    """The one file at this path, unpacked."""
    with closing(documents(path)) as found:
        document = next(found, None)
        if document is None or document.listed:
            raise InputError(f"{path} is a folder or an archive. Give the one file that is meant.")
        yield document


def _is_wanted(name: str) -> bool:
    """Not hidden, nor left behind by macOS, Office or Spark."""
    return not any(map(_LITTER.match, PurePosixPath(name).parts))


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"{name} does not exist. Check the path.") from None
    except _DAMAGE as error:
        if isinstance(error, OSError) and error.errno:
            raise InputError(
                f"{name} cannot be read: {error.strerror}. Check the path and its permissions."
            ) from error
        raise InputError(
            f"{name} is damaged or cut short ({error}). Download or pack it again."
        ) from error


class _Stream(io.RawIOBase):
    """A stream that has shown its first bytes, reports damage, and has its size checked."""

    def __init__(self, name: str, source: IO[bytes], count: Callable[[str, int], None]) -> None:
        self._name, self._source, self._count = name, source, count
        self.head = self._ahead = self._next(HEAD_BYTES)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._ahead[: len(buffer)] or self._next(len(buffer))
        self._ahead = self._ahead[len(data) :]
        buffer[: len(data)] = data
        return len(data)

    def _next(self, size: int) -> bytes:
        with _reading(self._name):
            data = self._source.read(size)
        self._count(self._name, len(data))
        return data


class _Unpacker:
    """Unpacks one file on disk, and weighs all that comes out against what went in."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._size = file, os.fstat(file.fileno()).st_size
        self._packed = self._unpacked = 0

    def unpack(self, name: str, raw: IO[bytes], listed: bool, layer: int = 0) -> Iterator[Document]:
        if layer > limits.MAX_ARCHIVE_LAYERS:
            raise InputError(
                f"{name} is packed over {limits.MAX_ARCHIVE_LAYERS} layers deep. Unpack it first."
            )
        source = _Stream(name, raw, self._count if layer else self._count_packed)
        head, stream = source.head, io.BufferedReader(source, _BUFFER_BYTES)
        for magic, what in _UNREADABLE.items():
            if head.startswith(magic) and not listed:
                raise InputError(f"{name} is {what}.")
        if layer and head.startswith((b"\x37\x7f\x06\x82", b"\x37\x7f\x06\x83")):
            raise InputError(f"{name} holds a SQLite database's latest changes. Unpack it first.")
        decompress = next(
            (d for magic, d in _DECOMPRESSORS.items() if head.startswith(magic)), None
        )
        if decompress:
            yield from self.unpack(name, decompress(stream), listed, layer + 1)
        elif head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            with tempfile.TemporaryFile() as copy:
                # A zip has its index at the end.
                if layer or not raw.seekable():
                    shutil.copyfileobj(stream, copy)
                    raw = copy
                yield from self._unzip(name, raw, listed, layer)
        elif head[257:262] == b"ustar" and head[262:263] in b"\0 " and b"\0" in head:
            with tarfile.open(fileobj=stream, mode="r|") as archive:
                for member in archive:
                    if member.isfile() and _is_wanted(member.name):
                        inner = archive.extractfile(member)
                        assert inner
                        yield from self.unpack(f"{name}/{member.name}", inner, True, layer + 1)
        else:
            path = Path(name) if not layer and raw.seekable() else None
            yield Document(name, _suffix(name), stream, head, listed, self._done, path)

    def _unzip(self, name: str, raw: IO[bytes], listed: bool, layer: int) -> Iterator[Document]:
        with zipfile.ZipFile(raw) as archive:
            names = archive.namelist()
            if "[Content_Types].xml" in names or "content.xml" in names:
                self._count(name, sum(member.file_size for member in archive.infolist()))
                raw.seek(0)
                yield Document(name, _suffix(name), raw, b"PK\x03\x04", listed, self._done)
                return
            members = sorted(n for n in set(names) if _is_wanted(n) and not n.endswith("/"))
            for member in members:
                try:
                    inner = archive.open(member)
                except RuntimeError as error:
                    raise InputError(
                        f"{name} cannot be unpacked: {error}. Unpack it first."
                    ) from error
                with inner:
                    among = listed or len(members) > 1
                    yield from self.unpack(f"{name}/{member}", inner, among, layer + 1)

    def _done(self) -> float:
        return min(self._file.tell() / self._size, 1.0) if self._size else 0.0

    def _count_packed(self, name: str, size: int) -> None:
        self._packed += size

    def _count(self, name: str, size: int) -> None:
        self._unpacked += size
        # Against what was read so far, so that a large bomb is refused as soon as a small one.
        if self._size:
            self._packed = max(self._packed, self._file.tell())
        allowed = max(limits.RATIO_FREE_BYTES, limits.MAX_PACKING_RATIO * self._packed)
        if self._unpacked > min(allowed, limits.MAX_UNPACKED_BYTES):
            raise InputError(
                f"{name} unpacks to more than the limit, which is {limits.MAX_PACKING_RATIO} times "
                f"its size and at most {limits.MAX_UNPACKED_BYTES >> 30} GiB. "
                "If you trust it, unpack it first."
            )


def stem_of(name: str) -> str:
    """A file's name without its folders and extensions: `a/v1.2.csv.gz` gives `v1.2`."""
    path = PurePath(name)
    while path.suffix.lower() in _PACKED:
        path = path.with_suffix("")
    return path.stem if re.fullmatch(r"\.[A-Za-z]\w*", path.suffix) else path.name


def _suffix(name: str) -> str:
    suffixes = [s for s in PurePosixPath(name.lower()).suffixes if s not in _PACKED]
    return suffixes[-1] if suffixes else ""
