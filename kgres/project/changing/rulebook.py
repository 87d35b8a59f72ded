"""A project's rules: mined ones on offer, and those that the owner added, accepted or dropped."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple
from weakref import WeakKeyDictionary

import polars as pl
from sqlmodel import Session, col, delete

from kgres.compute.arrays import Ints, positions
from kgres.errors import InputError
from kgres.project.state.snapshot import Basis, Snapshot, owners_rules
from kgres.project.state.stated_rules import stated_rules
from kgres.project.workspace import Workspace
from kgres.rules.checking import check_vocabulary
from kgres.rules.model import Rule
from kgres.rules.writer import write_rules
from kgres.store.database import touch
from kgres.store.tables import StoredRule

_SUGGESTED: "WeakKeyDictionary[Basis, list[Rule]]" = WeakKeyDictionary()


class Preview(NamedTuple):
    """Links with their usual columns: as they would be if added, as they are if removed."""

    added: pl.DataFrame
    removed: pl.DataFrame


def preview(snapshot: Snapshot, rules: Sequence[Rule]) -> Preview:
    """What putting these rules in force would do to the links. Nothing is stored."""
    in_force = {rule.name: rule for rule in (*owners_rules(snapshot.records), *rules)}
    after = snapshot.under([in_force[name] for name in sorted(in_force)])
    added, removed = _changes(snapshot, after)
    return Preview(after.frame(added), snapshot.frame(removed))


def rules_of(snapshot: Snapshot) -> list[tuple[Rule, str]]:
    """Each rule with its state. One on offer has the precision of the links it would change."""
    known = _known(snapshot)
    offered = _measured(snapshot, [rule for rule, state in known.values() if state == "mined"])
    known |= {rule.name: (rule, "mined") for rule in offered}
    return sorted(known.values(), key=lambda item: (item[1], -(item[0].support or 0), item[0].name))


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


def _measured(snapshot: Snapshot, rules: Sequence[Rule]) -> list[Rule]:
    """The rules, each with a new precision: the expected share of its changes that are right.

    It is None for a rule that would change no link. The miner's own figure is mostly that of pairs
    which are linked anyway, and so says little.
    """
    in_force, measured = owners_rules(snapshot.records), []
    for rule in rules:
        added, removed = _changes(snapshot, snapshot.under([*in_force, rule]))
        links = rule.verdict == "same"
        likely = snapshot.resolution.probability_of(added if links else removed)
        right = likely if links else 1 - likely
        precision = round(float(right.mean()), 4) if len(right) else None
        measured.append(replace(rule, precision=precision))
    return measured


def _changes(before: Snapshot, after: Snapshot) -> tuple[Ints, Ints]:
    """The keys that become links, and those that cease to be."""
    was, now = before.resolution.links(), after.resolution.links()
    return now[positions(was, now) < 0], was[positions(now, was) < 0]


def add_rules(workspace: Workspace, rules: Sequence[Rule]) -> None:
    """Put rules in force. One with the name of an earlier rule replaces it."""
    snapshot = workspace.refresh()
    check_vocabulary(rules, snapshot.task.left, snapshot.task.right)
    _store(workspace, snapshot, rules, "accepted")


def decide(
    workspace: Workspace, names: Sequence[str], state: Literal["accepted", "dropped"]
) -> None:
    """Put the rules of these names in force, or drop them."""
    snapshot = workspace.refresh()
    rules = named_rules(snapshot, names)
    # A mined rule keeps the precision that it had when it was decided on.
    in_force = {rule.name for rule in owners_rules(snapshot.records)}
    mined = [rule for rule in rules if rule.support is not None and rule.name not in in_force]
    measured = {rule.name: rule for rule in _measured(snapshot, mined)}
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
        session.merge(StoredRule(name=rule.name, text=write_rules([rule]), state=state))


def mine_rules(workspace: Workspace, min_support: int = 5, tolerance: float = 0.05) -> list[Rule]:
    """Mine afresh, and give the rules that are now on offer."""
    from kgres.rules.mining import THOROUGH
    from kgres.scoring.mined import mine_linking_rules

    snapshot = workspace.refresh()
    # Mined from before the owner's rules, which would only teach themselves back.
    revised = snapshot.revised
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
    return _measured(snapshot, offered)
