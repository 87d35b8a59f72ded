"""Find the foreign keys that nobody declared, from the tables' values and titles.

A key's values are nearly all among those of a unique column. Counts and row numbers pass that test
by chance, and so do two lists of the same things. So the titles, the part of the range that is
covered, and what else joins the tables have their say (Jiang and Naumann, "Holistic primary key and
foreign key detection").
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby, islice, permutations, product

import polars as pl

from kgres.kb.rows import folded_title
from kgres.kb.titles import Kind, words_of
from kgres.reading.tables.cells import whole_numbers
from kgres.reading.tables.drafts import Draft, Key
from kgres.reading.tables.key_columns import (
    SAMPLE,
    SELDOM_REPEATED,
    UNIQUE,
    Column,
    singular,
    table_words,
)

# This share of a key's values name a row. Where its title names the table, the second will do,
# since exports are often cut off.
INCLUDED, INCLUDED_IF_NAMED = 0.9, 0.5
# Numbers whose title says nothing must reach over this share of the target's range, and unless
# they are titled like a key, name this share of its rows.
SPANNED, COVERED = 0.8, 0.5
# Two targets whose scores are this close cannot be told apart.
TIE = 0.02
# Two tables that share this part of their columns list the same sort of thing.
ALIKE = 0.4
MAX_KEY_COLUMNS, MAX_TRIES = 4, 24
_SUPERIORS = {"parent", "manager", "boss", "supervisor", "reports", "father", "mother"}


@dataclass(frozen=True)
class _Candidate:
    column: Column
    target: Column
    included: float
    """The share of the column's values that the target has."""

    @property
    def is_named(self) -> bool:
        return self.column.names_table(self.target) or self.column.names_column(self.target)

    @cached_property
    def by_chance(self) -> bool:
        """Whether the target counts through these numbers, so that holding them proves nothing."""
        return self.target.fills(self.column.span)

    @property
    def spanned(self) -> float:
        if self.column.span is None or self.target.span is None:
            return 1.0
        (low, high), (least, most) = self.column.span, self.target.span
        return (min(high, most) - max(low, least) + 1) / (most - least + 1)

    @property
    def covered(self) -> float:
        return min(self.column.distinct / self.target.distinct, 1.0)

    @cached_property
    def score(self) -> float:
        column, target = self.column, self.target
        titles = 2 * column.names_table(target) + column.names_column(target)
        # An order_id is of orders rather than of order_lines.
        titles += {*table_words(target.draft)} <= {*map(singular, column.words)}
        # Of customers_2023 and customers_2024, orders_2024 points to the second.
        ours, theirs = ({*words_of(end.draft.own_name)} for end in (column, target))
        fit = self.spanned + self.covered + target.is_id + bool(ours & theirs)
        return titles + 2 * self.included + fit / 2

    @cached_property
    def key(self) -> Key:
        column, target = self.column, self.target
        return Key(column.draft, (column.number,), target.draft, (target.number,), "found")


def find_keys(drafts: Sequence[Draft], known: Sequence[Key], notes: list[str]) -> list[Key]:
    """The keys beside those that are `known`."""
    if len(drafts) < 2:
        return []
    taken = {(key.table, column) for key in known for column in key.columns}
    columns = [Column(draft, number) for draft in drafts for number in draft.body.columns]
    free = [column for column in columns if (column.draft, column.number) not in taken]
    sizes = Counter(draft.folder for draft in drafts)

    def may_join(one: Draft, other: Draft) -> bool:
        """Two databases or folders of tables each have keys of their own."""
        return one.folder == other.folder or min(sizes[one.folder], sizes[other.folder]) == 1

    included = [c for c in _inclusions(free, columns) if may_join(c.column.draft, c.target.draft)]
    keys = list(known)
    for found in _chosen(_with_parts(included), notes):
        if all(_adds_to(candidate, keys) for candidate in found):
            keys += [candidate.key for candidate in found]
    keys += _of_other_parts(keys, included)
    own = {draft: list(group) for draft, group in groupby(columns, lambda column: column.draft)}
    for one, other in permutations(drafts, 2):
        joined = any({key.table, key.target} == {one, other} for key in keys)
        if may_join(one, other) and not joined and not _alike(one, other):
            mine = [column for column in own[one] if (one, column.number) not in taken]
            keys += islice(_composite_keys(mine, own[other], keys), 1)
    # A list that no key joins to another table stays as it would be alone.
    across = [key for key in keys if key.table is not key.target]
    related = {end for key in across for end in (key.table, key.target)}
    return [key for key in keys[len(known) :] if key.table in related]


def _inclusions(columns: Sequence[Column], targets: Sequence[Column]) -> list[_Candidate]:
    """Each column with each unique one that has some of its values, by one join for all."""
    targets = [target for target in targets if target.is_unique]
    if not columns or not targets:
        return []
    samples = pl.concat(
        column.pointing.hash().to_frame("value").with_columns(column=pl.lit(at, pl.Int32))
        for at, column in enumerate(columns)
    )
    held = pl.concat(
        pl.select(value=whole_numbers(target.texts).hash(), target=pl.lit(at, pl.Int32))
        for at, target in enumerate(targets)
    )
    held = held.join(samples.select("value").unique(), "value", "semi").unique()
    counts = samples.join(held, "value").group_by("column", "target").len().sort("column", "target")
    return [
        _Candidate(columns[at], targets[other], count / len(columns[at].pointing))
        for at, other, count in counts.iter_rows()
        if columns[at] is not targets[other]
    ]


def _with_parts(included: list[_Candidate]) -> Iterator[list[_Candidate]]:
    """Each plausible target of a column: one table, or several that are the parts of one."""
    for _, group in groupby(included, lambda candidate: candidate.column):
        parts: dict[tuple[frozenset[str], str], list[_Candidate]] = {}
        for candidate in group:
            if _is_plausible(candidate):
                yield [candidate]
            if candidate.target.draft is not candidate.column.draft:
                target = candidate.target
                parts.setdefault((target.draft.body.heading, target.title), []).append(candidate)
        for some in parts.values():
            share = sum(candidate.included for candidate in some)
            # Parts that have values in common, as when each counts from 1, add up to more.
            whole = [replace(candidate, included=share) for candidate in some]
            if len(some) > 1 and share < 1.001 and any(map(_is_plausible, whole)):
                yield sorted(whole, key=lambda candidate: -candidate.score)


def _is_plausible(candidate: _Candidate) -> bool:
    column, target = candidate.column, candidate.target
    by_table = column.names_table(target)
    if candidate.included < (INCLUDED_IF_NAMED if by_table and target.is_id else INCLUDED):
        return False
    if column.draft is target.draft:
        superior = _SUPERIORS & {*column.words} or by_table and column.sounds_like_key
        made_up = target.is_surrogate and not candidate.by_chance and not column.is_unique
        return target.is_id and bool(superior or made_up) and not column.is_measure
    own_id = column.is_id and column.is_unique and column.names_table(column)
    if own_id and {*table_words(column.draft)} <= {*map(singular, column.words)}:
        return False
    if column.is_name or _is_second_list(candidate):
        return False
    if not candidate.by_chance:
        return candidate.is_named or target.is_id and len(column.pointing) > 1
    if column.is_measure or not column.sounds_like_key and column.distinct <= 2 < target.distinct:
        return False
    if candidate.is_named:
        return column.sounds_like_key or candidate.spanned >= COVERED or target.is_id
    inside = column.span and target.span and column.span[1] <= target.span[1]
    fitting = inside and target.is_id and column.distinct > 2 and candidate.spanned >= SPANNED
    if column.sounds_like_key:
        return bool(fitting) and not (column.is_unique and column.fills(column.span))
    return bool(fitting) and candidate.covered >= COVERED and not column.is_unique


def _is_second_list(candidate: _Candidate) -> bool:
    """Whether the two tables rather list the same things, which is why they share values."""
    column, target = candidate.column, candidate.target
    own, other = column.draft, target.draft
    by_table, same_title = column.names_table(target), column.words == target.words
    if own.body.heading == other.body.heading:
        return True
    if not same_title and not by_table and folded_title(column.title) in other.body.heading:
        return True  # Both tables have this column, and so both point to a third.
    if not target.is_surrogate:
        sure = by_table and target.is_id and not column.is_id
        return _alike(own, other) or column.seldom_repeats and not sure
    if column.is_id and column.is_unique or same_title and column.seldom_repeats and not by_table:
        # With one id in both, a table is a further part of the other's rows if it has no names.
        return _has_names(own) or _alike(own, other) or candidate.by_chance and not by_table
    return False


def _alike(one: Draft, other: Draft) -> bool:
    ours, theirs = one.body.heading, other.body.heading
    return len(ours & theirs) >= ALIKE * len(ours | theirs) and _has_names(one) == _has_names(other)


def _has_names(draft: Draft) -> bool:
    return draft.naming <= Kind.QUALIFIED


def _chosen(options: Iterator[list[_Candidate]], notes: list[str]) -> list[list[_Candidate]]:
    """Each column's best target, those to ids and the surest first. A tie is left to the user."""
    chosen = []
    for column, group in groupby(options, lambda found: found[0].column):
        best, *others = sorted(group, key=lambda found: -found[0].score)
        tied = [o[0].target.draft for o in others if o[0].score > best[0].score - TIE]
        tied = [draft for draft in tied if draft not in [c.target.draft for c in best]]
        if tied and best[0].by_chance and not best[0].is_named:
            notes.append(
                f"{column.draft.name}.{column.title} may be a key to {best[0].target.draft.name} "
                f"or to {tied[0].name}, and was taken for neither. Say which with --foreign-key."
            )
        else:
            chosen.append(best)
    return sorted(chosen, key=lambda found: (not found[0].target.is_id, -found[0].score))


def _adds_to(candidate: _Candidate, keys: Sequence[Key]) -> bool:
    """Whether a key is worth having beside these better ones."""
    new = candidate.key
    between = [key for key in keys if {key.table, key.target} == {new.table, new.target}]
    # Numbers that only fit by their range are taken for a table that nothing else explains.
    if candidate.by_chance and not (candidate.is_named or candidate.column.sounds_like_key):
        small = candidate.target.distinct < SAMPLE / 10
        if small and (between or any(key.target is new.target for key in keys)):
            return False
    for key in between:
        if key.table is not new.table:
            if (key.columns, key.target_columns) == (new.target_columns, new.columns):
                return False
        elif key.target_columns != new.target_columns:
            # The team's name beside its id is a copy, and no second key.
            both = new.rows.head(10 * SAMPLE).join(key.rows, "row")
            if (both["target_row"] == both["target_row_right"]).sum() > INCLUDED * both.height:
                return False
    return True


def _of_other_parts(keys: list[Key], included: list[_Candidate]) -> list[Key]:
    """A key of one part of a table holds for the others, even those too short to show it."""

    def form(key: Key) -> object:
        titles = [key.table.body.titles[column] for column in key.columns]
        return key.table.body.heading, *titles, key.target, key.target_columns

    have, forms = {(key.table, key.columns) for key in keys}, set(map(form, keys))
    fitting = (c.key for c in included if c.included >= INCLUDED and form(c.key) in forms)
    return [key for key in fitting if (key.table, key.columns) not in have]


def _composite_keys(own: list[Column], other: list[Column], keys: Sequence[Key]) -> Iterator[Key]:
    """Keys of several columns: those with the same titles, or the target's first ones."""
    own = [column for column in own if not column.is_name and not column.is_id]
    if len(own) < 2 or other[0].is_unique and not {c.title for c in own} & {c.title for c in other}:
        return
    table, target = own[0].draft, other[0].draft
    single = {key.columns[0] for key in keys if key.table is table and len(key.columns) == 1}

    def fits(column: Column, end: Column) -> bool:
        values = whole_numbers(end.texts)
        held = values.filter(values.is_in(column.sample.implode())).n_unique()
        return not end.is_unique and held >= max(INCLUDED * len(column.sample), 1)

    def tries() -> Iterator[Sequence[tuple[Column, Column]]]:
        alike = [(c, end) for end in other for c in own if c.words[-len(end.words) :] == end.words]
        exact = {end: c for c, end in alike if c.words == end.words}
        pairs = {end: exact.get(end, c) for c, end in alike if end.distinct > 1}
        if len(pairs) > 1:
            shared = [(c, end) for end, c in pairs.items() if fits(c, end)]
            yield from (shared[:size] for size in range(min(len(shared), MAX_KEY_COLUMNS), 1, -1))
        if target.key is None:
            for size in range(2, min(len(other), MAX_KEY_COLUMNS) + 1):
                ends = other[:size]
                if _is_unique(target, tuple(end.number for end in ends)):
                    # With other titles, only values that chance would not give can show it.
                    if any(end.span is None or end.span[0] > 1 for end in ends):
                        options = [[(c, end) for c in own if fits(c, end)] for end in ends]
                        yield from islice(product(*options), MAX_TRIES)
                    return

    for pairs in tries():
        columns, ends = (tuple(pair[at].number for pair in pairs) for at in (0, 1))
        if len({*columns}) < len(columns) or {*columns} <= single or not _is_unique(target, ends):
            continue
        key, values = Key(table, columns, target, ends, "found"), table.values(columns)["text"]
        # Two lists of the same things also share such columns, but each has a thing about once.
        repeats = values.n_unique() < SELDOM_REPEATED * len(values)
        if repeats and key.rows.height >= INCLUDED * len(values):
            yield key


def _is_unique(draft: Draft, columns: tuple[int, ...]) -> bool:
    values = draft.values(columns)["text"]
    return values.n_unique() >= UNIQUE * len(values) > 0
