"""One list with duplicates on any theme: its look-alikes, and copies that differ by noise."""

import gzip
from pathlib import Path

import polars as pl

from datasets.cases import things
from datasets.cases.frame import DATES, HEADINGS, THEMES, Clash, Draw, Entity, Row, cell
from datasets.words import NOUNS

ROWS = (15, 30, 60, 150, 150, 300, 500)
TRICKY, COPIED = (0.05, 0.2, 0.5, 0.9), (0, 0.02, 0.1, 0.2, 0.4, 0.7)
# How many copies an entity may have, in most lists and in some.
FEW, MANY = (1, 1, 1, 2, 3), (1, 1, 1, 2, 2, 3, 5, 8, 30)
# What a list may say of each row, and not of the thing that it describes.
OF_ROWS = {
    "entered": lambda d: d.day(d.randint(2019, 2024)),
    "amount": lambda d: d.randint(1, 60) * 5,
    "ticket": lambda d: f"T{d.randrange(10**6, 10**7)}",
    "channel": lambda d: d.pick("web post phone shop"),
    "remark": lambda d: " ".join(d.sample(NOUNS, 3)).lower(),
}
# The share of the cells that are empty in any row, and not only in copies.
GAPS = (0, 0, 0.05, 0.15, 0.3)
# A theme may run out of new entities.
TRIES = 2_000


def write_list(name: str, folder: Path, seed: int = 0) -> None:
    """Write source1.csv.gz, with ids in `tid`, and clusters.csv."""
    d, entities = Draw(f"list of {name}", seed), []
    size, tricky, copied = d.choice(ROWS), d.choice(TRICKY), d.choice(COPIED)
    counts = d.choice([FEW, FEW, FEW, MANY])
    size //= 1 if counts == FEW else 3
    for _ in range(TRIES):
        d.tricky = d.random() < tricky
        try:
            entities += list(THEMES[name].make(d)) if len(entities) < size else []
        except Clash:
            continue
    noise, rows, style = d.uniform(0.05, 0.4) * (seed % 5 < 4), [], d.choice(DATES)
    # Only where a row says enough besides could a reader see that these do not matter.
    wide = max(len(row) for row in _forms(entities[0])) > 3
    extra = d.sample(list(OF_ROWS), d.choice([0, 0, 1, 2]) * wide)
    gaps = d.choice(GAPS) * wide
    for number, entity in enumerate(entities):
        forms = _forms(entity)
        count = d.choice(counts) * (d.random() < copied)
        copies = [_noisy(d, d.choice(forms[1:] or forms), noise) for _ in range(count)]
        for row in (forms[0], *copies):
            cells = row | {key: OF_ROWS[key](d) for key in extra}
            cells |= {key: "" for key in list(row)[2:] if d.random() < gaps}
            rows.append({key: str(cell(cells[key], style)) for key in cells} | {"cluster": number})
    d.shuffle(rows)
    table = pl.DataFrame(rows).select(pl.format("r{}", pl.int_range(pl.len())).alias("tid"), "*")
    table = table.rename(lambda key: d.choice(HEADINGS.get(key, [key])))
    folder.mkdir(parents=True, exist_ok=True)
    text = table.drop("cluster").write_csv().encode()
    (folder / "source1.csv.gz").write_bytes(gzip.compress(text, mtime=0))
    table.select("tid", "cluster").write_csv(folder / "clusters.csv")


def _forms(entity: Entity) -> list[Row]:
    """The rows of either table that have the first one's columns."""
    forms = [row for side in entity for row in (side if isinstance(side, list) else [side])]
    return [row for row in forms if list(row) == list(forms[0])]


def _noisy(d: Draw, row: Row, rate: float) -> Row:
    """A slip, a shortened, added or moved word, or in a wide row a blank."""
    row = dict(row)
    for at, (key, value) in enumerate(row.items()):
        words = value.split() if isinstance(value, str) else []
        long = [n for n, word in enumerate(words) if len(word) > 4 and word.isalpha()]
        if at > 1 and len(row) > 4 and d.random() < rate / 2:
            row[key] = ""
        elif long and d.random() < rate:
            n, how = d.choice(long), d.choice(["slip"] * 4 + ["short", "added", "moved"])
            if how == "slip" or len(words) == 1:
                words[n] = things.typo(d, words[n])
            elif how == "short":
                words[n] = things.ROADS.get(words[n], words[n][: d.choice([1, 3, 4])] + ".")
            else:
                words = [*words, d.pick("(new) * tbc")] if how == "added" else words[1:] + words[:1]
            row[key] = " ".join(words)
    return row
