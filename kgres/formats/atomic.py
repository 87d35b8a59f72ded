"""Replace a file in one step: a reader, or a crash, finds the old content or the new."""

import errno
import os
import secrets
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from kgres.errors import InputError

_STANDARD_OUTPUT = ("-", "/dev/stdout", "/dev/fd/1")
_REMEDIES = {
    errno.ENOENT: "Make its folder first, or choose another path.",
    errno.ENOSPC: "Free some space, or choose another disk.",
    errno.EDQUOT: "Free some space, or choose another disk.",
    errno.EISDIR: "Give the name of a file.",
}


def is_standard_output(path: Path | str | None) -> bool:
    return path is None or str(path) in _STANDARD_OUTPUT


@contextmanager
def replacing(path: Path | str | None) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` if the block succeeds. None is standard output."""
    try:
        if path is None or is_standard_output(path):
            sys.stdout.flush()
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
        elif Path(path).exists() and not Path(path).is_file():  # A pipe or a device.
            with Path(path).open("wb") as file:
                yield file
        else:
            with _replacing_file(Path(os.path.realpath(path))) as file:
                yield file
    except BrokenPipeError:  # The reader has seen enough, as `head` does. That is no bad input.
        raise
    except OSError as error:
        remedy = _REMEDIES.get(error.errno or 0, "Check its permissions, or choose another path.")
        raise InputError(
            f"{path or 'Standard output'} cannot be written: {error.strerror or error}. {remedy}"
        ) from error


def write_atomically(path: Path | str | None, content: bytes) -> None:
    with replacing(path) as file:
        file.write(content)


@contextmanager
def _replacing_file(path: Path) -> Iterator[IO[bytes]]:
    if path.exists() and not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    draft = path.with_name(f".kgres-{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as file:
            if path.exists():
                draft.chmod(stat.S_IMODE(path.stat().st_mode))
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except BaseException:
        with suppress(OSError):
            draft.unlink()
        raise
    sync_folder(path.parent)


def sync_folder(folder: Path) -> None:
    """Flush a folder's entries to the disk, so that a rename in it survives a crash."""
    with suppress(OSError):  # Windows and some network disks cannot.
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
