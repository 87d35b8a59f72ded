"""The tables of one KB, taken together, as the W3C's Direct Mapping takes a database.

A table is a class, a foreign key a relationship, and a table of two keys a set of edges.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import polars as pl

from kgres.kb.foreign_keys import joined_groups
from kgres.kb.iris import repair_iris
from kgres.kb.model import KnowledgeBase
from kgres.kb.rows import ROW_CLASS
from kgres.kb.tables import ROW_IRI, Table
from kgres.kb.titles import Kind
from kgres.reading.options import ReadOptions
from kgres.reading.tables.drafts import Draft, Key
from kgres.reading.tables.entities import Rows, encoded, says_nothing, triples_of
from kgres.reading.tables.ids import NO_ID, flat_view_column, row_ids, stated_ids
from kgres.reading.tables.keys import keys_between
from kgres.reading.tables.repeats import things
from kgres.reading.tables.row_iris import has_own_iris, row_iris, source_iris, table_starts

# Tables with no more columns than this, such as an id and a name, have the same ones by chance.
NARROW = 3
# A list keeps this share of its columns from one year to the next.
SAME_COLUMNS = 0.75


@dataclass
class Schema:
    """What the drafts turn out to be, once all are known."""

    drafts: Sequence[Draft]
    options: ReadOptions
    notes: list[str]
    labels: Mapping[Draft, str] | None
    """If each table is a source with ids of its own: what it is called as such."""
    earlier: Sequence[KnowledgeBase] = ()
    starts: dict[str, str] = field(default_factory=dict)
    """As `KnowledgeBase.starts`."""

    def __post_init__(self) -> None:
        drafts, base = self.drafts, self.options.base_iri
        self.keys = keys_between(drafts, self.options, self.notes)
        self.groups = joined_groups(drafts, ((key.table, key.target) for key in self.keys))
        for draft in drafts:
            if draft.key is None and len(self.groups[draft]) == 1 and not self.options.strict:
                draft.key = flat_view_column(draft.body)
        self.kinds = self._kinds()
        self.edges = {draft for draft in drafts if self._pairs(draft) and not self._own(draft)}
        # Among sources, a list that no key joins may hold anything, whatever its columns.
        classed = [d for d in drafts if self.labels is None or len(self.groups[d]) > 1]
        classed = classed if len({self.kinds[draft] for draft in classed}) > 1 else []
        self.classes = dict.fromkeys(drafts, base + ROW_CLASS)
        self.classes |= {d: f"{base}class/{encoded(self.kinds[d].name)}" for d in classed}
        self.iris = self._iris()

    def table(self, draft: Draft, source: str) -> Table:
        body = draft.body
        cells = body.written.insert_column(0, repair_iris(self.iris[draft]).alias(ROW_IRI))
        ids = () if draft.key is None else (body.titles[draft.key],)
        return Table(draft.name, source, cells, ids, self.classes[draft], draft in self.edges)

    def triples(self, draft: Draft) -> Iterator[pl.DataFrame]:
        body, iris, keys = draft.body, self.iris[draft], self._keys_of(draft)
        rows = Rows(
            self.options, self.notes, self.classes[draft], self._silent(draft), self._shared(draft)
        )
        if draft not in self.edges:
            replaced: dict[int, list[pl.Series]] = {}
            for key in keys:
                for column in key.columns:
                    replaced.setdefault(column, []).append(key.rows["row"])
            yield from rows.triples(body, iris, {c: pl.concat(r) for c, r in replaced.items()})
            rows.note_empty_columns(body)
            for key in keys:
                own, other = iris.gather(key.rows["row"]), self._targets(key)
                if key.origin == "nested":
                    name = draft.own_name.removeprefix(f"{key.target.own_name}.")
                    yield _edges(other, rows.predicate(name), own)
                else:
                    yield _edges(own, rows.predicate(_title(key)), other)
        for pair in self._pairs(draft):
            ends = (key.rows.select("row", iri=self._targets(key)) for key in pair)
            both = next(ends).join(next(ends), "row")
            yield _edges(both["iri"], rows.predicate(self.kinds[draft].name), both["iri_right"])

    def _keys_of(self, draft: Draft) -> list[Key]:
        return [key for key in self.keys if key.table is draft]

    def _targets(self, key: Key) -> pl.Series:
        return self.iris[key.target].gather(key.rows["target_row"])

    def _pairs(self, draft: Draft) -> list[tuple[Key, Key]]:
        """If the table joins two others and is nothing by itself: its keys to the two.

        A remark on each edge, such as an author's position, does not make it a thing.
        """
        keys = self._keys_of(draft)
        ends = sorted({key.columns for key in keys})
        pointed_to = any(key.target is draft for key in self.keys)
        if len(ends) != 2 or draft.naming < Kind.QUALIFIED or pointed_to:
            return []
        first, second = ([key for key in keys if key.columns == end] for end in ends)
        return [(one, other) for one in first for other in second]

    def _own(self, draft: Draft) -> set[int]:
        """The columns that say something of the table's rows themselves."""
        keyed = {column for key in self._keys_of(draft) for column in key.columns}
        return {*draft.body.columns} - keyed - self._silent(draft)

    def _silent(self, draft: Draft) -> set[int]:
        """The columns of made-up keys, at either end."""
        found, options = set(), self.options
        if draft.key is not None and says_nothing(draft.body, draft.key, options):
            found.add(draft.key)
        for key in self.keys:
            ends = [(key.table, key.columns), (key.target, key.target_columns)]
            own = [columns[0] for table, columns in ends if table is draft and len(columns) == 1]
            if own and says_nothing(key.target.body, key.target_columns[0], ReadOptions()):
                found.update(own)
        return found

    def _shared(self, draft: Draft) -> set[str]:
        related = {self.kinds[other] for other in self.groups[draft]}
        titles = Counter(title for kind in related for title in {*kind.body.titles.values()})
        return {title for title, count in titles.items() if count > 1}

    def _kinds(self) -> dict[Draft, Draft]:
        """Per table: the first of those that hold the same sort of thing.

        Such tables have much the same columns. But people and venues may both have an id and a
        name, and then the keys that point to them tell them apart.
        """
        first: dict[object, Draft] = {}
        kinds: dict[Draft, Draft] = {}
        for draft in self.drafts:
            own, uses = draft.body.heading, None
            others = (kinds[d].body.heading for d in kinds if d not in self.groups[draft])
            alike = (
                other for other in others if len(other & own) >= SAME_COLUMNS * len(other | own)
            )
            heading = next(alike, own)
            if len(heading) <= NARROW:
                uses = frozenset(
                    (key.table.body.heading, _title(key))
                    for key in self.keys
                    if draft in (key.table, key.target)
                )
            kinds[draft] = first.setdefault((heading, uses), draft)
        return kinds

    def _iris(self) -> dict[Draft, pl.Series]:
        options, base = self.options, self.options.base_iri
        ids: dict[Draft, pl.Series] = {}
        names: dict[Draft, str] = {}
        for parts in self._id_spaces():
            told = options, self.notes
            if any(draft.parent for draft in parts):  # One author stands under many papers.
                told = ReadOptions(), []
            own = row_ids([(draft.body, draft.key) for draft in parts], *told)
            ids |= zip(parts, own, strict=True)
            names |= dict.fromkeys(parts, self.labels[parts[0]] if self.labels else parts[0].name)
        given = {draft for draft in ids if has_own_iris(draft.body, draft.key, options)}
        spaces: dict[str, list[pl.Series]] = {}
        for draft, values in ids.items():
            spaces.setdefault(names[draft], []).append(
                values.filter(values.str.starts_with(NO_ID)) if draft in given else values
            )
        pooled = {name: pl.concat(parts) for name, parts in spaces.items()}
        kept: dict[str, pl.Series] = {}
        if self.labels is None:
            self.starts = table_starts(pooled, base) if pooled else {}
        elif pooled:
            self.starts, kept = source_iris(pooled, base, self.earlier)
        iris = {
            draft: pl.Series([None] * len(draft.body.lines), dtype=pl.String)
            for draft in self.edges
        }
        for draft, values in ids.items():
            if names[draft] in kept and draft not in given:
                iris[draft] = kept[names[draft]]
            else:
                iris[draft] = row_iris(values, self.starts[names[draft]], draft in given)
        return iris

    def _id_spaces(self) -> Iterator[list[Draft]]:
        """The tables, with those together that are one table cut into parts which overlap."""
        parts: dict[Draft, list[Draft]] = {}
        for draft in self.drafts:
            if draft not in self.edges:
                apart = self.labels is not None or draft.key is None
                parts.setdefault(draft if apart else self.kinds[draft], []).append(draft)
        for drafts in parts.values():
            whole = len(drafts) == 1 or _overlap(drafts)
            yield from [drafts] if whole else ([draft] for draft in drafts)


def _overlap(drafts: Sequence[Draft]) -> bool:
    """Whether these tables have ids in common, and mostly mean the same things by them."""
    keyed = [(draft.body, draft.key) for draft in drafts if draft.key is not None]
    stated = [stated_ids(body, key) for body, key in keyed]
    ids = pl.concat(own.set(~own.is_first_distinct(), None) for own in stated)
    repeats = int((~ids.is_first_distinct() & ids.is_not_null()).sum())
    return repeats > 2 * int((things(ids, keyed) > 1).sum())


def _title(key: Key) -> str:
    return ", ".join(key.table.body.titles[column] for column in key.columns)


def _edges(subjects: pl.Series, predicate: str, objects: pl.Series) -> pl.DataFrame:
    return triples_of(subjects, predicate, objects).drop_nulls(["subject", "object"])
