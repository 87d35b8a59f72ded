"""Make a project's options, alignments and rules follow the columns that an update renames.

A column is known by its values, as a record is: the records that remain say under a new title what
they said under the old one.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import polars as pl

from kgres.compute.arrays import Ints
from kgres.kb.model import KnowledgeBase
from kgres.kb.rows import all_titles, find_properties, find_titles, title_of
from kgres.pairing.correspondence import best_first
from kgres.project.changing.following import Succession
from kgres.project.state.records import Config
from kgres.rules.graph import labelled
from kgres.rules.model import Constraint, Operand, Path, Rule
from kgres.store.register import SOURCES

# The share of a new column's cells, in the records that remain, that the old column had too.
MIN_EQUAL = 0.8

AnyOperand = TypeVar("AnyOperand", Path, Operand)


@dataclass(frozen=True)
class Renamed:
    """What became of the columns or properties of one old KB. All are given by their IRIs."""

    before: tuple[str, ...]
    after: tuple[str, ...]
    successors: dict[str, str]
    """One that is still in `after` was renamed in only some of the sources."""
    notes: tuple[str, ...]

    def label(self, label: str) -> str:
        """A rule's name for a property. It changes only if it would now mean nothing."""
        meant = {self.successors.get(self.before[at]) for at in labelled(label, self.before)}
        if labelled(label, self.after) or len(meant) != 1 or None in meant:
            return label
        return f"<{meant.pop()}>"

    def iri(self, iri: str) -> str:
        """As an alignment names a property, with "^" before an inverse."""
        bare = iri.removeprefix("^")
        return iri if bare in self.after else iri.replace(bare, self.successors.get(bare, bare))


def find_renamed(
    old_kbs: Sequence[KnowledgeBase], new_kbs: Sequence[KnowledgeBase], succession: Succession
) -> list[Renamed]:
    """For each old KB."""
    found = []
    for side, kb in enumerate(old_kbs):
        old, new = kb.as_read, _successor(new_kbs, side, succession).as_read
        successors = {}
        if set(new.predicates) - set(old.predicates):
            own = pl.lit(side if len(old_kbs) > 1 else SOURCES)
            now = succession.followed(old.entities.select(side=own, iri="iri"))
            successors = _same_values(old, new, new.ids(now["iri"]))
        notes = tuple(
            f"The column {before!r} is now called {after!r}"
            + (" in some tables. Rules name only the first." if one in new.predicates else ".")
            for one, other in successors.items()
            if (before := title_of(old.base, one)) != (after := title_of(new.base, other))
        )
        found.append(Renamed(old.predicates, new.predicates, successors, notes))
    return found


def _successor(kbs: Sequence[KnowledgeBase], side: int, succession: Succession) -> KnowledgeBase:
    return kbs[(side + (succession.sides == "swapped")) % len(kbs)]


def _same_values(old: KnowledgeBase, new: KnowledgeBase, became: Ints) -> dict[str, str]:
    """Each old property whose values now stand under a new one. `became` has the new ids."""
    was, now = _cells(old, pl.Series(became)), _cells(new, pl.int_range(len(new), eager=True))
    had = ["entity", "property"]
    lost = was.join(now, had, "anti")
    gained = now.filter(~pl.col("property").is_in(old.predicates)).join(was, "entity", "semi")
    sizes = dict(gained["property"].value_counts().rows())
    equal = lost.join(gained, ["entity", "value"]).group_by("property", "property_right").len()
    shares = ((count / sizes[other], one, other) for one, other, count in sorted(equal.rows()))
    return dict(best_first(entry for entry in shares if entry[0] >= MIN_EQUAL))


def _cells(kb: KnowledgeBase, ids: pl.Series) -> pl.DataFrame:
    """`entity`, `property` and `value` of all that the KB says, with these ids for its entities."""
    ids, iris = ids.cast(pl.Int64), pl.Series(kb.predicates, dtype=pl.String)
    values, edges = kb.attributes, kb.relationships
    parts = (
        (values["entity"], values["predicate"], values["value"]),
        (edges["subject"], edges["predicate"], ids.gather(edges["object"]).cast(pl.String)),
    )
    return pl.concat(
        pl.DataFrame({"entity": ids.gather(e), "property": iris.gather(p), "value": v})
        for e, p, v in parts
    ).filter(pl.col("entity") >= 0)


def with_renamed_columns(
    config: Config,
    stored: Config,
    renamed: Sequence[Renamed],
    old_kbs: Sequence[KnowledgeBase],
    new_kbs: Sequence[KnowledgeBase],
    succession: Succession,
) -> Config:
    """The configuration of an update. Columns that it gives anew have their present names."""
    options, earlier = list(config.options), stored.options_for(config.within)
    for field in ("ignore_columns", "name_columns"):
        if any(
            getattr(a, field) != getattr(b, field) for a, b in zip(options, earlier, strict=True)
        ):
            continue
        # Per new KB and name of an old column: the titles that the column has now.
        titles: list[dict[str, list[str]]] = [{} for _ in new_kbs]
        for side, (kb, own) in enumerate(zip(old_kbs, renamed, strict=True)):
            new = _successor(new_kbs, side, succession)
            for name in getattr(earlier[side], field):
                meant = {own.after[at] for at in find_properties(new.as_read, [name])}
                for at in find_properties(kb.as_read, [name]):
                    if (iri := own.successors.get(own.before[at])) and iri not in meant:
                        titles[new_kbs.index(new)].setdefault(name, []).append(_name_of(new, iri))
        followed = {name for own in titles for name in own}
        for side, own_options in enumerate(options):
            new, names = new_kbs[side % len(new_kbs)], list[str]()
            for name in getattr(own_options, field):
                stays = name not in followed or bool(find_titles(all_titles(new), name))
                names += [name] * stays + titles[side % len(new_kbs)].get(name, [])
            changed: dict[str, Any] = {field: tuple(dict.fromkeys(names))}
            options[side] = replace(own_options, **changed)
    corrections = tuple(
        (renamed[0].iri(one), renamed[-1].iri(other), aligned)
        for one, other, aligned in config.corrections
    )
    return replace(config, options=(options[0], options[1]), corrections=corrections)


def _name_of(kb: KnowledgeBase, iri: str) -> str:
    """The column's title, unless that means other columns too."""
    title = title_of(kb.base, iri)
    return title if len(find_properties(kb.as_read, [title])) == 1 else iri


def followed_rule(rule: Rule, renamed: Sequence[Renamed]) -> Rule:
    """The rule with the present names of its properties, each as on its variable's side."""
    right = set((rule.pair or ())[1:])
    for edge in rule.edges * len(rule.edges):  # Often enough for any chain of edges.
        if right & {edge.subject, edge.object}:
            right |= {edge.subject, edge.object}

    def label(variable: str, old: str) -> str:
        return renamed[-1 if variable in right else 0].label(old)

    def operand(own: AnyOperand) -> AnyOperand:
        if not isinstance(own, Path) or own.step is None:
            return own
        return replace(own, step=replace(own.step, label=label(own.variable, own.step.label)))

    def constraints(own: Sequence[Constraint]) -> tuple[Constraint, ...]:
        return tuple(replace(c, left=operand(c.left), right=operand(c.right)) for c in own)

    return replace(
        rule,
        edges=tuple(replace(e, label=label(e.subject, e.label)) for e in rule.edges),
        conditions=constraints(rule.conditions),
        conclusions=constraints(rule.conclusions),
    )
