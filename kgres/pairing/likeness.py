"""How alike two records are, and which records are alike enough to be compared.

A cell weighs by how rare its value is: 1 if no other row has it, and next to 0 if all have.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from rapidfuzz.distance import OSA
from rapidfuzz.process import cpdist

from kgres.compute import sparse
from kgres.compute.arrays import Bools, Floats, Ints

# The `column` of all names, wherever they stand, and that of the records which point to a record.
NAME, INCOMING = 0, 1
# A name weighs a little more, so that one other cell cannot outvote it.
NAME_WEIGHT = 1.25
LEAST_WEIGHT = 0.05
# Longer texts are compared by their starts.
MAX_TEXT = 300
# A word, or all cells but one, lead to other rows only if at most so many have them.
MAX_SHARERS = 8
# A row is looked up by so many of its rarest words.
RAREST_WORDS = 3
# The similarity of two cells that differ by a slip, and of other long ones that are one edit apart.
SLIP, ONE_EDIT = 0.9, 0.5
LONG_CELL = 6
# A longer name has a rare word, by which it is found after a slip.
LONG_NAME = 40
# One edit in a short word or a number makes another: Mr and Ms, 2023 and 2024.
_EXACT_WORDS = r"\b(?:\w{1,3}|\w*[0-9]\w*)\b"


@dataclass(frozen=True, eq=False)
class Cells:
    """The cells of two versions of a table."""

    cells: pl.DataFrame
    """`record`, `column`, `weight`, `is_edge`, and `value`, which is a row of the two below."""
    texts: pl.Series
    words: sparse.Matrix
    """Values by words. A word weighs by how few values have it."""

    @classmethod
    def of(cls, facts: pl.DataFrame, rows: int) -> "Cells":
        """From `record`, `column`, `text` and `is_edge`, of `rows` records in both versions."""
        cells = facts
        if (
            several := facts.select(pl.struct("record", "column").is_duplicated()).to_series()
        ).any():
            joined = facts.filter(several).sort("text").group_by("record", "column")
            joined_cells = joined.agg(pl.col("text").str.join(" "), pl.col("is_edge").any())
            cells = pl.concat([facts.filter(~several), joined_cells])
        values = cells.select("column", "text", "is_edge").unique(["column", "text"])
        text = pl.col("text")
        plain = text.str.head(MAX_TEXT).str.normalize("NFKD").str.to_lowercase()
        plain = plain.str.replace_all(r"\p{Mn}", "")
        # A name is parted at any sign. Elsewhere a date or an address is one word.
        plain = (
            pl.when("is_edge")
            .then(text)
            .when(column=NAME)
            .then(plain.str.replace_all(r"\W+", " "))
            .otherwise(plain.str.replace_all(r"[^\w\s]+", ""))
        )
        values = values.with_columns(plain=plain.str.strip_chars())
        distinct = values.select("column", "plain").unique().sort("column", "plain")
        distinct = distinct.with_row_index("value")
        values = values.join(distinct, ["column", "plain"]).select("column", "text", "value")
        cells = cells.join(values, ["column", "text"]).drop("text")
        rarity = ((rows + 2) / pl.len().over("value").clip(2)).log() / np.log(rows / 2 + 1)
        named = pl.when(column=NAME).then(NAME_WEIGHT).otherwise(1)
        cells = cells.with_columns(weight=rarity.clip(LEAST_WEIGHT) * named)
        return cls(cells, distinct["plain"], _word_matrix(distinct))

    def candidates(self, is_old: Bools, is_open: Bools) -> pl.DataFrame:
        """`old` and `new`: each open record with those of the other version that may be like it."""
        record = pl.col("record")
        keys = pl.concat([self._all_but_one(), self._word_keys(is_open)])
        owner = keys["record"].to_numpy()
        keys = keys.with_columns(is_old=is_old[owner], is_open=is_open[owner])
        keys = keys.join(keys.filter("is_open").select("key"), "key", "semi")
        olds, all_ = pl.col("is_old").sum().over("key"), pl.len().over("key")
        keys = keys.with_columns(olds=olds, sharers=all_).filter(
            pl.col("olds").is_between(1, MAX_SHARERS),
            (pl.col("sharers") - pl.col("olds")).is_between(1, MAX_SHARERS),
        )
        asking = keys.filter("is_open")
        words = asking.filter("is_word").sort("sharers", "key")
        rarest = words.filter(pl.int_range(pl.len()).over("record") < RAREST_WORDS)
        asking = pl.concat([asking.filter(~pl.col("is_word")), rarest])
        found = asking.join(keys.select("key", other=record, was_old="is_old"), "key")
        found = found.filter(pl.col("is_old") != pl.col("was_old"))
        return found.select(
            old=pl.when("is_old").then(record).otherwise("other"),
            new=pl.when("is_old").then("other").otherwise(record),
        ).unique()

    def compare(self, pairs: pl.DataFrame) -> pl.DataFrame:
        """The pairs of an `old` and a `new` record, and how they compare.

        `shared` is the weight of what they have in common, `shared_values` that without edges, and
        `likeness` its share of all. `name` is their names' similarity, if both have one. `changes`
        counts the cells that differ by more than a slip or a gap, and `columns` has a bit for each
        column that differs at all. `renamed` and `repointed` say that a name or an edge changed.
        """
        pairs = pairs.select("old", "new").with_row_index("pair")
        old, new = (
            pairs.join(self.cells, left_on=end, right_on="record").drop("old", "new")
            for end in ("old", "new")
        )
        cells = old.join(new, ["pair", "column"], "full", coalesce=True, suffix="_new")
        differs = (pl.col("value") != pl.col("value_new")).fill_null(False)
        unequal = cells.filter(differs)
        alike, is_slip = self._similarity(unequal)
        equal = (pl.col("value") == pl.col("value_new")).cast(pl.Float64)
        cells = pl.concat(
            [
                cells.filter(~differs).with_columns(alike=equal, changed=False),
                unequal.with_columns(alike=alike, changed=~is_slip),
            ]
        )
        # A cell that only one has is half a difference.
        is_gap, column = pl.col("alike").is_null(), pl.col("column")
        weight = pl.min_horizontal("weight", "weight_new") * pl.when(is_gap).then(0.5).otherwise(1)
        is_own = column != INCOMING
        bit = pl.lit(2, pl.Int64).pow(column % 62)
        cells = cells.with_columns(
            weight=weight,
            shared=weight * pl.col("alike").fill_null(0),
            changed=pl.col("changed") & is_own,
            bit=pl.when(pl.col("alike").ne_missing(1) & is_own).then(bit).otherwise(0),
            name=pl.when(column=NAME).then("alike"),
        ).with_columns(
            shared_values=pl.when("is_edge").then(0).otherwise("shared"),
            renamed=pl.col("changed") & (column == NAME),
            repointed=pl.col("changed") & pl.col("is_edge"),
            has_edges=pl.col("is_edge") & is_own,
        )
        totals = cells.group_by("pair").agg(
            pl.col("shared", "shared_values", "weight").sum(),
            pl.col("name").max(),
            pl.col("renamed", "repointed", "has_edges").any(),
            changes=pl.col("changed").sum(),
            columns=pl.col("bit").bitwise_or(),
        )
        found = pairs.join(totals, "pair", "left")
        return found.with_columns(likeness=pl.col("shared") / pl.col("weight")).with_columns(
            pl.exclude("name").fill_null(strategy="zero")
        )

    def _similarity(self, cells: pl.DataFrame) -> tuple[Floats, Bools]:
        """Per pair of unequal cells: how alike they are, and whether a slip explains it."""
        one, other = (cells[end].to_numpy().astype(np.int64) for end in ("value", "value_new"))
        sizes = sparse.row_norms(self.words) ** 2
        shared = 2 * sparse.row_dots(self.words, self.words, one, other)
        alike = (shared / np.maximum(sizes[one] + sizes[other], 1e-9)).astype(np.float64)
        first, second = self.texts.gather(one), self.texts.gather(other)
        lengths = [text.str.len_chars().to_numpy().astype(np.int64) for text in (first, second)]
        near: Ints = np.flatnonzero(
            (np.abs(lengths[0] - lengths[1]) <= 1) & ~cells["is_edge"].to_numpy()
        )
        if len(near):
            texts = first.gather(near).to_list(), second.gather(near).to_list()
            near = near[cpdist(*texts, scorer=OSA.distance, score_cutoff=1) <= 1]
        exact = [text.gather(near).str.extract_all(_EXACT_WORDS) for text in (first, second)]
        is_slip = alike > 0.999  # The same words in another order.
        is_slip[near] = (exact[0] == exact[1]).to_numpy()
        long = near[(lengths[0][near] >= LONG_CELL) & (cells["column"].to_numpy()[near] != NAME)]
        alike[long] = np.maximum(alike[long], ONE_EDIT)
        return np.where(is_slip, np.maximum(alike, SLIP), alike), is_slip

    def slipped_names(self, is_old: Bools, is_open: Bools) -> pl.DataFrame:
        """The open `old` and `new` records that are equal once each name has lost a letter.

        These have no common key that would also lead to their look-alikes.
        """
        names = self._rest.filter(column=NAME)
        names = names.filter(is_open[names["record"].to_numpy()])
        names = names.with_columns(text=self.texts.gather(names["value"]))
        text, length = pl.col("text"), pl.col("text").str.len_chars()
        keys = pl.concat(
            names.filter(length >= at, length <= LONG_NAME).select(
                "record", key=pl.col("key") ^ (text.str.head(at) + text.str.slice(at + 1)).hash()
            )
            for at in range(LONG_NAME + 1)
        )
        keys = keys.filter(pl.len().over("key").is_between(2, MAX_SHARERS))
        was_old = pl.Series(is_old[keys["record"].to_numpy()])
        pairs = keys.filter(was_old).join(keys.filter(~was_old), "key")
        return pairs.select(old="record", new="record_right").unique()

    @cached_property
    def _rest(self) -> pl.DataFrame:
        """Per cell: a hash of its record's other cells as its `key`, and of all as `whole`."""
        cells = self.cells.filter(pl.col("column") != INCOMING)
        owner, hashes = cells["record"].to_numpy(), cells["value"].hash().to_numpy()
        whole = np.zeros(owner.max(initial=0) + 1, np.uint64)
        np.add.at(whole, owner, hashes)
        return cells.select(
            "record", "column", "value", key=whole[owner] - hashes, whole=whole[owner]
        )

    def _all_but_one(self) -> pl.DataFrame:
        """Keys that two records share if all their cells but one are equal."""
        whole = self._rest.select("record", key="whole").unique("record")
        return pl.concat([self._rest.select("record", "key"), whole]).with_columns(is_word=False)

    def _word_keys(self, is_open: Bools) -> pl.DataFrame:
        owner, values = (self.cells[name].to_numpy() for name in ("record", "value"))
        held = self.words[values].tocoo()
        wanted = np.zeros(held.shape[1], bool)
        wanted[held.col[is_open[owner[held.row]]]] = True
        wanted &= np.bincount(held.col, minlength=len(wanted)) <= 2 * MAX_SHARERS
        kept = wanted[held.col]
        keys = {"record": owner[held.row[kept]], "key": held.col[kept].astype(np.uint64)}
        return pl.DataFrame(keys).with_columns(is_word=True)


def _word_matrix(values: pl.DataFrame) -> sparse.Matrix:
    """The square root of each word's weight, so that a dot product adds up the shared words."""
    words = values.select("value", "column", word=pl.col("plain").str.split(" ")).explode("word")
    words = words.filter(pl.col("word") != "")
    hashes = words.select(pl.struct("column", "word").hash()).to_series()
    number = hashes.rank("dense").to_numpy().astype(np.int64) - 1
    shape = values.height, int(number.max(initial=0)) + 1
    matrix = sparse.incidence(words["value"].to_numpy(), number, shape)
    in_column = np.ones(shape[1])
    column = words["column"].to_numpy()
    in_column[number] = np.bincount(values["column"].to_numpy())[column]
    holders = np.maximum(np.bincount(matrix.indices, minlength=shape[1]), 1)
    return sparse.scale_columns(matrix, np.sqrt(np.log((in_column + 1) / holders)))
