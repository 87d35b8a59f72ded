"""The files by which one stage hands its results to the next, in the folder that all workers see.

A worker may die while it writes, and another then does the same work. So a file gets its name only
once it is whole. Python writes all bytes, so that a full disk is always an OSError.
"""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, Literal
from uuid import uuid4

import numpy as np
import polars as pl
from numpy.typing import NDArray

from kgres.errors import KgresError

Arrays = dict[str, NDArray[Any]]


@contextmanager
def writing(file: Path) -> Iterator[IO[bytes]]:
    draft = file.with_name(uuid4().hex)
    with draft.open("wb") as stream:
        yield stream
    draft.replace(file)


def reading(file: Path) -> IO[bytes]:
    if not file.exists():
        raise KgresError(
            f"The temporary file {file} is not there. With --scheduler, set TMPDIR "
            "to a folder that every worker sees under the same path."
        )
    return file.open("rb")


def save(file: Path, **arrays: NDArray[Any]) -> None:
    _write(
        file,
        {name: np.ascontiguousarray(own).data for name, own in arrays.items()},
        {name: own.dtype.str for name, own in arrays.items()},
    )


def load(file: Path) -> Arrays:
    """The arrays that `save` wrote. They are mapped, so only what is read of them takes memory."""
    with reading(file) as stream:
        places, types = _contents(stream)
        whole = np.asarray(np.memmap(stream, mode="r"))
    return {name: whole[start:end].view(types[name]) for name, (start, end) in places.items()}


def send(file: Path, rows: pl.DataFrame, to: NDArray[Any] | pl.Series) -> None:
    """Write each row for the receiver with its number. One that is sent `to` -1 is dropped."""
    parts = rows.with_columns(_to=pl.Series(to)).filter(pl.col("_to") >= 0)
    found = parts.partition_by("_to", as_dict=True, include_key=False) | {("none",): rows.clear()}
    _write(file, {str(number): memoryview(serialised(own)) for (number,), own in found.items()})


def received(file: Path, receiver: int) -> pl.DataFrame:
    with reading(file) as stream:
        places, _ = _contents(stream)
        start, end = places.get(str(receiver), places["none"])
        stream.seek(start)
        return pl.read_ipc(stream.read(end - start))


def serialised(rows: pl.DataFrame, compression: Literal["lz4", "uncompressed"] = "lz4") -> bytes:
    # The oldest layout writes these rows' own text, and not the buffers that they point into.
    oldest = pl.CompatLevel.oldest()
    return rows.write_ipc(None, compression=compression, compat_level=oldest).getvalue()


def detached(rows: pl.DataFrame) -> pl.DataFrame:
    """A copy of filtered rows, whose strings would else keep all the unfiltered text in memory."""
    return pl.read_ipc(serialised(rows, "uncompressed"))


def _write(file: Path, parts: Mapping[str, memoryview], about: object = None) -> None:
    """The parts, each at a multiple of 8 bytes; then where they lie; then the length of that."""
    places = {}
    with writing(file) as stream:
        for name, part in parts.items():
            places[name] = stream.tell(), stream.tell() + part.nbytes
            stream.write(part)
            stream.write(bytes(-part.nbytes % 8))
        contents = json.dumps([places, about]).encode()
        stream.write(contents + len(contents).to_bytes(8))


def _contents(stream: IO[bytes]) -> Any:
    stream.seek(-8, 2)
    length = int.from_bytes(stream.read())
    stream.seek(-8 - length, 2)
    return json.loads(stream.read(length))
