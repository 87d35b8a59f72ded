"""Pair the rows of an old and a new version of one table."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import polars as pl

from kgres.compute.arrays import Bools, Ints
from kgres.pairing import edits
from kgres.pairing.contents import GRAPH, Contents, Hashes, mixed
from kgres.pairing.correspondence import Version, column_pairs
from kgres.pairing.likeness import INCOMING, NAME, Cells
from kgres.pairing.namesakes import Namesakes

# Ids mean nothing if more than this share of the rows has left its id to another.
MAX_REUSED = 0.02
# Ids last if this share of the rows has kept its own, and none has another's.
MIN_KEPT = 0.9
# A column that keeps less than this share of its values is written anew each time.
MIN_LASTING = 0.2
# In a wider table, columns are not left out one by one to find a row number.
MAX_TRIED_COLUMNS = 50
_FIRST_COLUMN = max(NAME, INCOMING) + 1
_ENDS = ("old", "new")


@dataclass(eq=False)
class Partners:
    """The pairs that have been found among the old and the new records of all tables."""

    contents: Contents
    is_old: Bools
    digests: Hashes
    labels: Hashes = field(init=False)
    """What stands for a record in those that point to it: its pair, or until then its content."""
    of: Ints = field(init=False)
    """Per record: its partner, or -1."""
    unsure: Bools = field(init=False)
    """The old records that may be a new one, for all that can be told."""
    refuted: Bools = field(init=False)
    """The old records whose only look-alike is known to be another record."""

    def __post_init__(self) -> None:
        self.labels, self.refuted = self.digests.copy(), np.zeros(len(self.is_old), bool)
        self.of, self.unsure = np.full(len(self.is_old), -1), np.zeros(len(self.is_old), bool)

    @cached_property
    def neighbours(self) -> pl.DataFrame:
        """Each `record` with each `other` that it points to, or that points to it."""
        edges = self.contents.edges
        ends = ("record", "target"), ("target", "record")
        return pl.concat(edges.select(record=one, other=other) for one, other in ends)


@dataclass(eq=False)
class TablePair:
    old: Version
    new: Version
    partners: Partners
    paired: int = 0
    evident: int = 0
    """How many of those have equal content or an equal id."""

    @property
    def size(self) -> int:
        return min(len(self.old.rows), len(self.new.rows))

    @property
    def is_done(self) -> bool:
        return not all(len(self._open(own)) for own in (self.old, self.new))

    def pair_equal(self) -> None:
        """Pair the rows that say the same as one row of the other version, and as no other."""
        if self.is_done:
            return
        for left_out in dict.fromkeys([(), self._left_out]):
            found = self._only_open(_unique_pairs(self._hashed(left_out)))
            if self.old.name == GRAPH and self._ids(found)[0]:
                # IRIs are made to last, so an entity that only looks as another did must wait.
                self._add(found.join(self._same_ids, _ENDS))
                self._pair_iris(found["old"])
            self._add(self._without_namesakes(self._only_open(found)))

    def pair_twins(self, finally_: bool = False) -> None:
        """Pair the rows that say the same as several others.

        They are told apart by ids that have lasted, or else by the rows that they are joined to,
        and `finally_` go by their order.
        """
        if (twins := self._twins()).is_empty():
            return
        same_id = self._same_ids
        for end in _ENDS:
            same_id = same_id.join(twins.select(pl.col("record").alias(end), hash_of="hash"), end)
        same_id = same_id.filter(pl.col("hash_of") == pl.col("hash_of_right"))
        ids_hold, kept = self._ids()
        if ids_hold and kept:
            self._add(same_id)
        self._add(self._without_namesakes(self._by_neighbours(self._twins())))
        if not finally_ and len(self._incoming(self._twins()["record"].to_numpy())):
            return
        if ids_hold:
            self._add(self._only_open(same_id))
        if not (self.old.name == GRAPH and ids_hold and kept):
            self._add(self._by_order(self._twins()))
            self.partners.unsure[self._twins().filter("is_old")["record"].to_numpy()] = True

    def pair_edited(self) -> None:
        """Pair the rows that are alike: under their id where ids hold, and else under any."""
        if self.is_done:
            return
        is_open = self.partners.of < 0
        is_open[self._twins()["record"].to_numpy()] = False
        cells = self._cells()
        same_id = self._same_ids.filter(*(is_open[self._same_ids[e].to_numpy()] for e in _ENDS))
        pairs = pl.concat([cells.candidates(self.partners.is_old, is_open), same_id]).unique()
        slipped = cells.slipped_names(self.partners.is_old, is_open).join(pairs, _ENDS, "anti")
        compared = pl.concat([cells.compare(pairs), cells.compare(slipped).filter(changes=0)])
        compared = compared.join(same_id.with_columns(same_id=True), _ENDS, "left")

        def now() -> pl.DataFrame:
            is_open[self.partners.of >= 0] = False
            found = compared.with_columns(
                pl.Series(f"{end}_open", is_open[compared[end].to_numpy()]) for end in _ENDS
            )
            return found.filter(pl.col("old_open") | pl.col("new_open"))

        ids_hold, kept = self._ids()
        if ids_hold and kept:
            self._add(edits.under_one_id(now()))
        before = now()
        counts = len(self._open(self.old)), len(self._open(self.new))
        if all(counts):
            ids_last = ids_hold and kept > MIN_KEPT * self.paired
            found = edits.under_any_id(before, counts, len(self.new.rows) - counts[1], ids_last)
            # A record that went long ago has had more time to be followed by a look-alike.
            found = found.filter(changes=0) if self.old.absent else found
            self._add(found.filter("same_id"))
            self._add(self._without_namesakes(self._only_open(found)), evident=False)
            if ids_last:
                self.partners.refuted[self._open(self.old)] = True
        if self._ids()[0]:
            self._add(edits.under_one_id(now()))
        doubted = now().filter("old_open", "new_open", edits.ALIKE)
        self.partners.unsure[doubted["old"].to_numpy()] = True

    def pair_moved(self) -> None:
        """Pair rows that have left the old table for the new one, which is another table.

        They are equal; or alike under one id, if the two tables share no id otherwise.
        """
        if self.is_done:
            return
        old, new = (self.partners.labels[self._open(own)] for own in (self.old, self.new))
        same_id = self._only_open(self._same_ids)
        one_space = 0 < same_id.height == self._same_ids.height
        if np.isin(old, new).any():
            rows = self._hashed(())
            self._add(_unique_pairs(rows.filter(self.partners.of[rows["record"].to_numpy()] < 0)))
        if one_space and (same_id := self._only_open(same_id)).height:
            self._add(self._cells().compare(same_id).filter(edits.ALIKE, ~pl.col("renamed")))

    def _pair_iris(self, found_elsewhere: pl.Series) -> None:
        if (pairs := self._only_open(self._same_ids)).height:
            self._add(edits.under_one_iri(self._cells().compare(pairs), found_elsewhere))

    def _without_namesakes(self, pairs: pl.DataFrame) -> pl.DataFrame:
        """Drop the pairs that only a name speaks for, and the rows that point to them against."""
        if pairs.is_empty() or self._incoming(pairs["old"].to_numpy()).is_empty():
            return pairs
        rest = self._hashed((*self._left_out, *self._names)).filter("is_old")
        telling = rest.filter(pl.col("hash").is_unique(), pl.col("hash") != 0)["record"]
        weak = pairs.filter(~pl.col("old").is_in(telling.implode()))
        others = weak.filter(self._namesakes.among(weak))
        if self._ids(pairs)[0]:
            others = others.join(self._same_ids, _ENDS, "anti")
        refuted = others["old"].to_numpy()
        self.partners.refuted[refuted] = True
        # The rows that point to the two must no longer take them for one.
        self.partners.labels[refuted] = mixed(refuted.astype(np.uint64))
        return pairs.join(others, "old", "anti")

    @cached_property
    def _namesakes(self) -> Namesakes:
        return Namesakes(self.partners.contents, self.partners.digests)

    def _add(self, pairs: pl.DataFrame, evident: bool = True) -> None:
        old, new = (pairs[end].to_numpy() for end in _ENDS)
        self.partners.of[old], self.partners.of[new] = new, old
        self.partners.labels[old] = self.partners.labels[new] = mixed(old.astype(np.uint64))
        self.paired += len(old)
        self.evident += evident * len(old)

    def _open(self, version: Version) -> Ints:
        rows: Ints = version.rows[self.partners.of[version.rows] < 0]
        return rows

    def _only_open(self, pairs: pl.DataFrame) -> pl.DataFrame:
        return pairs.filter(*(self.partners.of[pairs[end].to_numpy()] < 0 for end in _ENDS))

    @cached_property
    def _same_ids(self) -> pl.DataFrame:
        old, new = (
            pl.DataFrame({"id": own.ids, end: own.rows})
            for end, own in zip(_ENDS, (self.old, self.new), strict=True)
        )
        return old.join(new, "id").drop("id").sort("old")

    def _ids(self, about_to: pl.DataFrame | None = None) -> tuple[bool, int]:
        """Whether nothing speaks against the ids, and how many rows are known to have kept theirs.

        The pairs that are `about_to` be made count too.
        """
        partner = self.partners.of.copy()
        if about_to is not None:
            old, new = (about_to[end].to_numpy() for end in _ENDS)
            partner[old], partner[new] = new, old
        old, new = (self._same_ids[end].to_numpy() for end in _ENDS)
        kept = int((partner[old] == new).sum())
        reused = int(((partner[old] >= 0) & (partner[old] != new)).sum())
        if self.old.absent:  # Such a row's id may have been taken since. The others tell.
            taken = partner[new][(partner[new] >= 0) & (partner[new] != old)]
            reused += len(taken)
        # In a small graph, one entity that looks as another did is more than that share.
        return reused <= max(
            MAX_REUSED * (kept + reused), self.old.name == GRAPH and kept > 1
        ), kept

    @cached_property
    def _columns(self) -> tuple[dict[str, int], dict[str, int], dict[int, float]]:
        """A number for each old and each new column, and the share of values that each keeps."""
        pairs = list(enumerate(column_pairs(self.old, self.new), _FIRST_COLUMN))
        old = {title: number for number, (title, _, _) in pairs}
        new = {title: number for number, (_, title, _) in pairs}
        number = _FIRST_COLUMN + len(pairs)
        for numbers, version in ((old, self.old), (new, self.new)):
            for title in version.titles.sort():
                if title not in numbers:
                    numbers[title], number = number, number + 1
        return old, new, {number: pair[2] for number, pair in pairs}

    @cached_property
    def _facts(self) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The values and the edges of both versions, under their columns' numbers."""
        sides = list(zip((self.old, self.new), self._columns[:2], strict=True))

        def numbered(frame: pl.DataFrame, numbers: dict[str, int]) -> pl.DataFrame:
            if frame.is_empty():
                return frame.cast({"column": pl.Int64})
            return frame.with_columns(
                pl.col("column").replace_strict(numbers, return_dtype=pl.Int64)
            )

        values = pl.concat(numbered(own.values, numbers) for own, numbers in sides)
        edges = pl.concat(numbered(own.edges, numbers) for own, numbers in sides)
        return values.with_columns(pl.col("is_name").any().over("column")), edges

    @cached_property
    def _value_hashes(self) -> Hashes:
        return self._facts[0].select(pl.struct("column", "hash").hash()).to_series().to_numpy()

    @cached_property
    def _names(self) -> set[int]:
        return set(self._facts[0].filter("is_name")["column"].unique())

    @cached_property
    def _one_sided(self) -> tuple[int, ...]:
        """The columns that were added or dropped, but for names; none if only keys would stay."""
        old, new, shared = self._columns
        if shared.keys().isdisjoint(self._facts[0]["column"].unique()) and not self._names:
            return ()
        return tuple(sorted({*old.values(), *new.values()} - shared.keys() - self._names))

    @cached_property
    def _left_out(self) -> tuple[int, ...]:
        """The columns without which most rows are equal: those that were added or dropped, the
        date of the export, a row's number."""

        def equal(left_out: tuple[int, ...]) -> int:
            hashed = self._hashed(left_out)
            return _unique_pairs(hashed).height

        shared = {c: share for c, share in self._columns[2].items() if c not in self._names}
        pointing = set(self._facts[1]["column"].unique())
        shared = {c: share for c, share in shared.items() if c not in pointing}
        renewed = (*self._one_sided, *(c for c, share in shared.items() if share < MIN_LASTING))
        tries = [(), self._one_sided, renewed]
        if len(shared) <= MAX_TRIED_COLUMNS and self.old.name != GRAPH and not self.old.absent:
            tries += [(*renewed, column) for column in shared if column not in renewed]
        # Next month's orders of the same customers are other orders: what stays must say more.
        tries = [
            own
            for own in tries
            if self._names or 2 * len(shared.keys() & own) < max(len(shared), 1)
        ]
        distinct = self._hashed(()).group_by("is_old").agg(pl.col("hash").n_unique())["hash"]
        enough = min(distinct) / 2
        return next((own for own in dict.fromkeys(tries) if equal(own) > enough), ())

    def _hashed(self, left_out: tuple[int, ...]) -> pl.DataFrame:
        """Each `record` of both versions that says anything, `is_old`, and its content's `hash`."""
        (values, edges), labels = self._facts, self.partners.labels
        pointed = edges.select("column", hash=labels[edges["target"].to_numpy()])
        edge_hashes = pointed.select(pl.struct("column", "hash").hash()).to_series().to_numpy()
        total = np.zeros(len(labels), np.uint64)
        for facts, hashes in ((values, self._value_hashes), (edges, edge_hashes)):
            kept = ~np.isin(facts["column"].to_numpy(), left_out)
            np.add.at(total, facts["record"].to_numpy()[kept], hashes[kept])
        rows = np.r_[self.old.rows, self.new.rows]
        return pl.DataFrame(
            {"record": rows, "is_old": self.partners.is_old[rows], "hash": total[rows]}
        )

    def _twins(self) -> pl.DataFrame:
        """The open rows that are equal to an open row of the other version."""
        if self.is_done:
            return pl.DataFrame(
                schema={"record": pl.Int64, "is_old": pl.Boolean, "hash": pl.UInt64}
            )
        rows = self._hashed(self._left_out)
        rows = rows.filter(self.partners.of[rows["record"].to_numpy()] < 0)
        return rows.filter(pl.col("is_old").n_unique().over("hash") == 2)

    def _incoming(self, rows: Ints) -> pl.DataFrame:
        edges = self.partners.contents.edges
        return edges.filter(np.isin(edges["target"].to_numpy(), rows))

    def _by_neighbours(self, twins: pl.DataFrame) -> pl.DataFrame:
        """The twins that have more neighbours in common than with any other."""
        near = twins.join(self.partners.neighbours, "record")
        other = near["other"].to_numpy()
        near = near.with_columns(other=self.partners.labels[other])
        near = near.filter(self.partners.of[other] >= 0).unique()
        near = near.filter(pl.len().over("hash", "other", "is_old") == 1)
        old, new = near.filter("is_old"), near.filter(~pl.col("is_old"))
        votes = old.join(new, ["hash", "other"]).group_by(old="record", new="record_right").len()
        count = pl.col("len")
        return votes.filter(2 * count > count.sum().over(end) for end in _ENDS)

    def _by_order(self, twins: pl.DataFrame) -> pl.DataFrame:
        """Twins that nothing ever told apart, and to which equal rows point, in their order."""
        if twins.is_empty():
            return pl.DataFrame(schema=dict.fromkeys(_ENDS, pl.Int64))
        incoming = self._incoming(rows := twins["record"].to_numpy())
        around = np.zeros(len(self.partners.of), np.uint64)
        pointing = mixed(self.partners.labels[incoming["record"].to_numpy()])
        np.add.at(around, incoming["target"].to_numpy(), pointing)
        whole = self._hashed(()).select("record", whole="hash")
        twins = twins.with_columns(around=around[rows]).join(whole, "record").sort("record")
        twins = twins.filter((pl.col("hash") != 0) | (pl.col("around") != 0))
        twins = twins.with_columns(place=pl.int_range(pl.len()).over("hash", "around", "is_old"))
        old = twins.filter("is_old").filter(pl.col("whole").n_unique().over("hash", "around") == 1)
        pairs = old.join(twins.filter(~pl.col("is_old")), ["hash", "around", "place"])
        return pairs.select(old="record", new="record_right")

    def _cells(self) -> Cells:
        (values, edges), partners = self._facts, self.partners
        rows = np.r_[self.old.rows, self.new.rows]
        incoming = self._incoming(rows)
        incoming = incoming.filter(partners.of[incoming["record"].to_numpy()] >= 0)

        def label(records: pl.Series) -> pl.Series:
            return pl.Series(partners.labels[records.to_numpy()]).cast(pl.String)

        named = pl.when("is_name").then(NAME).otherwise("column")
        facts = pl.concat(
            [
                values.select("record", column=named, text="value", is_edge=False),
                edges.select("record", "column", text=label(edges["target"]), is_edge=True),
                incoming.select(
                    record="target",
                    column=pl.lit(INCOMING, pl.Int64),
                    text=label(incoming["record"]),
                    is_edge=True,
                ),
            ]
        )
        # An absent row knows nothing of the rows that pointed to it.
        left_out = [*self._one_sided, *self._left_out, *[INCOMING] * self.old.absent]
        return Cells.of(facts.filter(~pl.col("column").is_in(left_out)), len(rows))


def _unique_pairs(hashed: pl.DataFrame) -> pl.DataFrame:
    said = hashed.filter(pl.col("hash") != 0)
    old, new = (
        own.filter(pl.col("hash").is_unique())
        for own in (said.filter("is_old"), said.filter(~pl.col("is_old")))
    )
    return old.join(new, "hash").select(old="record", new="record_right")
