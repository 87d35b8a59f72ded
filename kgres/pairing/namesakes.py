"""Tell a row that says little more than its name from a namesake, by the rows that point to it."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl

from kgres.compute.arrays import Bools, Ints
from kgres.pairing.contents import Contents, Hashes

# Two records have other surroundings if they share less than this of the smaller.
MIN_SHARED = 1 / 3
# Surroundings that change for more than this share of a table's rows, as a month's orders do, say
# nothing.
MAX_CHANGING = 0.2


@dataclass(eq=False)
class Namesakes:
    """The judge for one table. It remembers what it has seen, to know how often they differ."""

    contents: Contents
    digests: Hashes
    verdicts: dict[int, bool] = field(default_factory=dict)

    def among(self, pairs: pl.DataFrame) -> Bools:
        """Which pairs of an `old` and a `new` record have surroundings, and wholly other ones."""
        pairs = pairs.select("old", "new").with_row_index("pair")
        old, new = (
            pairs.join(self._surroundings(pairs[end].to_numpy()), left_on=end, right_on="record")
            for end in ("old", "new")
        )
        sizes = old.group_by("pair", "old").len().join(new.group_by("pair").len("other"), "pair")
        shared = old.join(new, ["pair", "hash"]).group_by("pair").len("shared")
        least = MIN_SHARED * pl.min_horizontal("len", "other")
        judged = sizes.join(shared, "pair", "left").select(
            "pair", "old", differs=pl.col("shared").fill_null(0) < least
        )
        self.verdicts |= dict(judged.select("old", "differs").rows())
        found = np.zeros(pairs.height, bool)
        if sum(self.verdicts.values()) <= max(MAX_CHANGING * len(self.verdicts), 1):
            found[judged.filter("differs")["pair"].to_numpy()] = True
        return found

    def _surroundings(self, records: Ints) -> pl.DataFrame:
        """Per `record`: a `hash` of each value and other target of those that point to it."""
        edges = self.contents.edges.select(child="record", target="target")
        incoming = edges.filter(np.isin(edges["target"].to_numpy(), records))
        incoming = incoming.select("child", record="target")
        values = self.contents.values.select(child="record", value="value").join(incoming, "child")
        others = incoming.join(edges, "child").filter(pl.col("target") != pl.col("record"))
        return pl.concat(
            [
                values.select("record", hash=pl.col("value").hash()),
                others.select("record", hash=self.digests[others["target"].to_numpy()]),
            ]
        ).unique()
