"""Generated tables of people and things, and their links, for tests of the scorer."""

import numpy as np
import polars as pl

from kgres.kb.rows import own_ids
from kgres.project.linking.tasks import sided
from kgres.reading.load import load_kb
from kgres.scoring.resolve import resolve
from kgres.scoring.task import Task
from tests.graphs import words


def people(count, seed=0, namesakes=1):
    """Names come from small pools, as real ones do. So many in a row have the same name."""
    random = np.random.default_rng(seed)
    given, family, streets = words(40, 101, 5), words(count, 102), words(count, 103)
    names = [(random.choice(given), random.choice(family)) for _ in range(count)]
    return [
        {
            "first_name": names[n // namesakes][0].title(),
            "last_name": names[n // namesakes][1].title(),
            "dob": str(np.datetime64("1930-01-01") + random.integers(27_000)),
            "street": f"{random.integers(1, 200)} {random.choice(streets).title()} Road",
            "city": random.choice(words(12, 104)).title(),
        }
        for n in range(count)
    ]


def namesakes(count=120):
    """Names that three entities share."""
    return [f"{row['first_name']} {row['last_name']}" for row in people(count, namesakes=3)]


def table_task(left, right):
    """Rows are dictionaries. One without an `id` gets a text made of its side and position."""
    frames = [
        pl.DataFrame(
            [{"id": f"{side}{'abcdefghij'[n % 10]}-{n}"} | row for n, row in enumerate(rows)]
        )
        for side, rows in zip("pq", (left, right), strict=True)
    ]
    return Task(*map(load_kb, frames, sided(None, None)))


def row_links(task, resolution=None):
    """The linked rows' positions."""
    resolution = resolution or resolve(task)
    left, right = (
        [int(own.rsplit("-")[-1]) for own in own_ids(kb, ids[resolution.linked])]
        for kb, ids in zip((task.left, task.right), resolution.pairs.ends, strict=True)
    )
    return set(zip(left, right, strict=True))


def diagonal(count):
    return {(n, n) for n in range(count)}


def twice_fourfold():
    """A table of people, in which a0 to a3 are one person, and b0 to b3 another."""
    a, b, *others = people(40)
    copies = [{"id": f"{name}{n}"} | row for name, row in (("a", a), ("b", b)) for n in range(4)]
    return pl.DataFrame(copies + [{"id": f"other{n}"} | row for n, row in enumerate(others)])
