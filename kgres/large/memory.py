"""How much memory there is, and how much of it triples will take."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import polars as pl
import psutil

from kgres.errors import InputError
from kgres.similarity.text import MAX_CHARACTERS

# What the libraries, the parser's buffers and the smallest job take.
BASE_BYTES = 600_000_000
# What a triple, and each character of a literal, add to the peak of resolving.
TRIPLE_BYTES, CHARACTER_BYTES = 500, 25
# An edge in an extract takes more, since it often brings an entity that is only mentioned.
EDGE_BYTES = 1_000
# Candidate pairs grow with the smaller KB, so its cost counts this many times.
PAIRING = 1.3

_UNITS = {"m": 2, "g": 3, "t": 4}
_OWN_CGROUPS, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# By controller, which is empty in cgroup v2: the folder of the hierarchy, and a limit's file.
_LIMIT_FILES = {"": ("", "memory.max"), "memory": ("memory", "memory.limit_in_bytes")}


def parse_memory(memory: str | int) -> int:
    """Bytes, from a number of them or from a text such as "2GB", "1.5 GiB" or "800m"."""
    size = memory
    if not isinstance(size, int):
        found = re.fullmatch(
            r"([0-9]{1,9}(?:\.[0-9]+)?) *([mgt])(ib|b|)", str(size).lower().strip()
        )
        if not found:
            raise InputError(f"The memory {memory!r} is unclear. Give a size such as 2GB or 800MB.")
        size = round(float(found[1]) * (1024 if found[3] == "ib" else 1000) ** _UNITS[found[2]])
    if size <= BASE_BYTES:
        raise InputError(
            f"{in_words(size)} of memory is too little: kgres sets {in_words(BASE_BYTES)} aside "
            "before it reads anything. Give --memory 1GB or more."
        )
    return size


def machine_memory() -> float:
    """The machine's memory or a cgroup's lower limit; infinite where the system does not tell."""
    sizes = [float("inf")]
    with suppress(OSError):  # A sandbox may hide /proc.
        sizes.append(psutil.virtual_memory().total)
    for path in _cgroup_limits():
        with suppress(ValueError, OSError):
            sizes.append(int(path.read_text()))
    return min(size for size in sizes if size > 0)


def _cgroup_limits() -> Iterator[Path]:
    """Where the limits of this process's cgroup, and of all those above it, may stand."""
    own = dict.fromkeys(_LIMIT_FILES, "/")
    with suppress(OSError, ValueError):
        for line in _OWN_CGROUPS.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            own |= dict.fromkeys(controllers.split(","), path)
    for controller, (hierarchy, file) in _LIMIT_FILES.items():
        group = Path(own[controller].lstrip("/"))
        yield from (_CGROUPS / hierarchy / folder / file for folder in (group, *group.parents))


def cost() -> pl.Expr:
    """Per triple: the bytes that resolving will take for it."""
    length = pl.col("object").str.len_bytes().cast(pl.Int64)
    text = length + CHARACTER_BYTES * length.clip(upper_bound=MAX_CHARACTERS)
    return (TRIPLE_BYTES + text * pl.col("datatype").is_not_null()).alias("cost")


def cost_of(triples: pl.DataFrame) -> int:
    return int(triples.select(cost().sum()).item())


def room_beside(room: float, other: float) -> float:
    """The most bytes that a KB may cost, if it shares `room` with one that costs `other`."""
    return max(room - PAIRING * other, (room - other) / PAIRING)


def in_words(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{max(size, 0) / 1e6:,.0f} MB"
