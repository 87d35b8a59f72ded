"""A project's rules: mined ones on offer, and those that the owner added, accepted or dropped."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple
from weakref import WeakKeyDictionary

import polars as pl
from sqlmodel import Session, col, delete

from kgres.compute.arrays import Ints, positions
from kgres.errors import InputError
from kgres.project.state.snapshot import Basis, Snapshot, owners_rules, take_snapshot
from kgres.project.state.stated_rules import stated_rules
from kgres.project.workspace import Workspace
from kgres.rules.checking import check_vocabulary
from kgres.rules.model import Rule
from kgres.rules.writer import write_rules
from kgres.store.database import touch
from kgres.store.tables import StoredRule
from kgres.wording import counted

RuleState = Literal["accepted", "dropped"]

_SUGGESTED: "WeakKeyDictionary[Basis, list[Rule]]" = WeakKeyDictionary()


class Preview(NamedTuple):
    """Links with their usual columns: as they would be if added, as they are if removed."""

    added: pl.DataFrame
    removed: pl.DataFrame


class Effect(NamedTuple):
    """What accepting a rule would do to the links."""

    added: int
    removed: int
    right: float
    """How many of these changes the scorer expects to be right."""

    def __str__(self) -> str:
        if not self.added + self.removed:
            return "Accepting it would change no link."
        return (
            f"Accepting it would add {counted(self.added, 'link')} and remove {self.removed:,}. "
            f"kgres expects about {self.right:,.0f} of these changes to be right."
        )


class Listed(NamedTuple):
    rule: Rule
    state: str
    effect: Effect | None = None
    """Of a rule on offer."""


def preview(snapshot: Snapshot, rules: Sequence[Rule], decision: RuleState = "accepted") -> Preview:
    """What accepting or dropping these rules would do to the links. Nothing is stored."""
    decided = {stored.name: stored for stored in snapshot.records.rules}
    decided |= {rule.name: _stored(rule, decision) for rule in rules}
    records = replace(snapshot.records, rules=[decided[name] for name in sorted(decided)])
    if decision == "dropped" or any(rule.name in snapshot.dropped for rule in rules):
        after = take_snapshot(snapshot.basis, records)  # The scorer may weigh it as a conflict.
    else:
        after = snapshot.under(owners_rules(records))
    added, removed = _changes(snapshot, after)
    return Preview(after.frame(added), snapshot.frame(removed))


def rules_of(snapshot: Snapshot) -> list[Listed]:
    """Every rule, by its state and then by its support."""
    listed = (
        _offered(snapshot, rule) if state == "mined" else Listed(rule, state)
        for rule, state in _known(snapshot).values()
    )
    return sorted(listed, key=lambda one: (one.state, -(one.rule.support or 0), one.rule.name))


def named_rules(snapshot: Snapshot, names: Sequence[str]) -> list[Rule]:
    known = _known(snapshot)
    for name in names:
        if name not in known:
            raise InputError(f"There is no rule {name!r}. `kgres rules list` shows their names.")
    return [known[name][0] for name in names]


def _known(snapshot: Snapshot) -> dict[str, tuple[Rule, str]]:
    """Every rule with its state, by name: the stored ones and the scorer's.

    If no stored rule is on offer, a quick search adds some.
    """
    basis, suggested = snapshot.basis, []
    if all(stored.state != "mined" for stored in snapshot.records.rules):
        if basis not in _SUGGESTED:
            from kgres.scoring.mined import mine_linking_rules

            # From before any answer, so that a listed name is still there to be accepted.
            _SUGGESTED[basis] = mine_linking_rules(basis.task, basis.base, basis.base.in_scope)
        suggested = [(rule, "mined") for rule in _SUGGESTED[basis]]
    return {rule.name: (rule, state) for rule, state in (*suggested, *stated_rules(snapshot))}


def _offered(snapshot: Snapshot, rule: Rule) -> Listed:
    """The rule with its effect, and a new precision: the expected share of right changes.

    That is None for a rule that would change no link. The miner's own figure is mostly that of
    pairs which are linked anyway, and so says little.
    """
    changes = _changes(snapshot, snapshot.under([*owners_rules(snapshot.records), rule]))
    added, removed = map(snapshot.resolution.probability_of, changes)
    effect = Effect(len(added), len(removed), float(added.sum() + (1 - removed).sum()))
    right = added if rule.verdict == "same" else 1 - removed
    precision = round(float(right.mean()), 4) if len(right) else None
    return Listed(replace(rule, precision=precision), "mined", effect)


def _changes(before: Snapshot, after: Snapshot) -> tuple[Ints, Ints]:
    """The keys that become links, and those that cease to be."""
    was, now = before.resolution.links(), after.resolution.links()
    return now[positions(was, now) < 0], was[positions(now, was) < 0]


def add_rules(workspace: Workspace, rules: Sequence[Rule]) -> None:
    """Put rules in force. One with the name of an earlier rule replaces it."""
    snapshot = workspace.refresh()
    check_vocabulary(rules, snapshot.task.left, snapshot.task.right)
    _store(workspace, snapshot, rules, "accepted")


def decide(workspace: Workspace, names: Sequence[str], state: RuleState) -> None:
    """Put the rules of these names in force, or drop them."""
    snapshot = workspace.refresh()
    rules = named_rules(snapshot, names)
    # A mined rule keeps the precision that it had when it was decided on.
    in_force = {rule.name for rule in owners_rules(snapshot.records)}
    mined = [rule for rule in rules if rule.support is not None and rule.name not in in_force]
    measured = {rule.name: _offered(snapshot, rule).rule for rule in mined}
    _store(workspace, snapshot, [measured.get(rule.name, rule) for rule in rules], state)


def _store(workspace: Workspace, snapshot: Snapshot, rules: Sequence[Rule], state: str) -> None:
    if state == "accepted":
        # A rule that cannot be applied is refused now, or it would fail every later command.
        preview(snapshot, rules)
    with workspace.database.writing() as session:
        store_rules(session, rules, state)
        touch(session)


def store_rules(session: Session, rules: Sequence[Rule], state: str) -> None:
    for rule in rules:
        session.merge(_stored(rule, state))


def _stored(rule: Rule, state: str) -> StoredRule:
    return StoredRule(name=rule.name, text=write_rules([rule]), state=state)


def mine_rules(workspace: Workspace, min_support: int = 5, tolerance: float = 0.05) -> list[Listed]:
    """Mine afresh, and give the rules that are now on offer."""
    from kgres.rules.mining import THOROUGH
    from kgres.scoring.mined import mine_linking_rules

    snapshot = workspace.refresh()
    # Mined from before the owner's rules, which would only teach themselves back.
    revised = snapshot.decision.revised
    usable = revised.in_scope & (positions(snapshot.rejected, revised.pairs.keys) < 0)
    found = mine_linking_rules(
        snapshot.task,
        revised,
        usable,
        min_support=min_support,
        tolerance=tolerance,
        search=THOROUGH,
    )
    with workspace.database.writing() as session:
        session.exec(delete(StoredRule).where(col(StoredRule.state) == "mined"))
        # A mined rule's name is a digest of what it says, so a dropped one is known again.
        offered = [rule for rule in found if session.get(StoredRule, rule.name) is None]
        store_rules(session, offered, "mined")
        touch(session)
    return [_offered(snapshot, rule) for rule in offered]
