"""What a project remembers of the records that have gone, to know them if they return."""

import io
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from kgres.compute.arrays import Bools
from kgres.pairing.contents import NO_CONTENTS, Contents, together

ENTITIES = pl.Schema({"side": pl.Int8, "iri": pl.String})


@dataclass(frozen=True, eq=False)
class Absent:
    contents: Contents = NO_CONTENTS
    """The absent records, and the present ones that they point to, which say nothing here."""
    vacated: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=ENTITIES))
    """The other rows that have gone. A sheet may still name one, so no new row gets its name."""

    @classmethod
    def from_bytes(cls, packed: bytes) -> "Absent":
        frames = (column[0].struct.unnest() for column in pl.read_parquet(io.BytesIO(packed)))
        records, values, edges, vacated = frames
        return cls(Contents(records, values, edges), vacated)

    def to_bytes(self) -> bytes:
        frames = vars(self.contents) | {"vacated": self.vacated}
        packed = pl.DataFrame([frame.to_struct(name).implode() for name, frame in frames.items()])
        packed.write_parquet(content := io.BytesIO())
        return content.getvalue()

    def after(self, present: Contents) -> Contents:
        """The present records, and then the absent ones."""
        if not len(self.contents):
            return present
        both, own = together([present, self.contents]), self.contents.records
        known = present.records.select("side", "iri").with_row_index("record")
        same = own.join(known, ["side", "iri"], "left", maintain_order="left")["record"]
        is_absent, place = own["absent"].to_numpy(), pl.int_range(len(both), eager=True)
        standing_in = np.flatnonzero(~is_absent & same.is_not_null().to_numpy())
        place.scatter(len(present) + standing_in, same.gather(standing_in).cast(pl.Int64))
        edges = both.edges.with_columns(target=place.gather(both.edges["target"]))
        kept = np.r_[np.ones(len(present), bool), is_absent]
        return Contents(both.records, both.values, edges).only(kept, kept)


def with_targets(contents: Contents, wanted: Bools) -> Contents:
    """These records and those that they point to. Only absent ones keep what they say."""
    source, target = (contents.edges[end].to_numpy() for end in ("record", "target"))
    is_absent, kept = contents.records["absent"].to_numpy(), wanted.copy()
    while (reached := (kept & is_absent)[source] & ~kept[target]).any():
        kept[target[reached]] = True
    return contents.only(kept, kept & is_absent)
