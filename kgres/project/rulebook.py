"""A project's rules: mined ones on offer, and those that the owner added, accepted or dropped."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from sqlmodel import col, delete

from kgres.errors import InputError
from kgres.project.snapshot import Snapshot
from kgres.project.workspace import Workspace
from kgres.rules.checking import check_vocabulary
from kgres.rules.model import Rule
from kgres.rules.parser import parse_rules
from kgres.rules.writer import write_rules
from kgres.store.database import touch
from kgres.store.tables import StoredRule

CONFIDENT = 0.95
# Rules come out the same from a sample of the links, and mining stays quick.
MAX_EXAMPLES = 5_000


def rules_of(snapshot: Snapshot) -> list[tuple[Rule, str]]:
    """Each rule with its state. The scorer's own are on offer, as the stored mined ones are."""
    evidence = parse_rules(snapshot.resolution.summary.rules, "The mined rules")
    rules = {rule.name: (rule, "mined") for rule in evidence}
    for stored in snapshot.records.rules:
        rules[stored.name] = parse_rules(stored.text, "The project's rules")[0], stored.state
    return sorted(rules.values(), key=lambda item: (item[1], -(item[0].support or 0), item[0].name))


def add_rules(workspace: Workspace, rules: Sequence[Rule]) -> None:
    """Put rules in force. One with the name of an earlier rule replaces it."""
    snapshot = workspace.refresh()
    check_vocabulary(rules, snapshot.task.left, snapshot.task.right)
    _store(workspace, snapshot, rules, "accepted")


def decide(
    workspace: Workspace, names: Sequence[str], state: Literal["accepted", "dropped"]
) -> None:
    snapshot = workspace.refresh()
    known = {rule.name: rule for rule, _ in rules_of(snapshot)}
    for name in names:
        if name not in known:
            raise InputError(f"There is no rule {name!r}. `kgres rules list` shows their names.")
    _store(workspace, snapshot, [known[name] for name in names], state)


def _store(workspace: Workspace, snapshot: Snapshot, rules: Sequence[Rule], state: str) -> None:
    if state == "accepted" and (deciding := [rule for rule in rules if rule.verdict]):
        # A rule that cannot be applied is refused now, or it would fail every later command.
        snapshot.basis.rulings(deciding, snapshot.votes.keys)
    with workspace.database.writing() as session:
        for rule in rules:
            session.merge(StoredRule(name=rule.name, text=write_rules([rule]), state=state))
        touch(session)


def mine_rules(workspace: Workspace, min_support: int = 5, tolerance: float = 0.05) -> list[Rule]:
    """Mine afresh, and give the rules that are now on offer."""
    found = _mine(workspace.refresh(), min_support, tolerance)
    with workspace.database.writing() as session:
        session.exec(delete(StoredRule).where(col(StoredRule.state) == "mined"))
        # A mined rule's name is a digest of what it says, so a dropped one is known again.
        offered = [rule for rule in found if session.get(StoredRule, rule.name) is None]
        for rule in offered:
            session.merge(StoredRule(name=rule.name, text=write_rules([rule]), state="mined"))
        touch(session)
    return offered


def _mine(snapshot: Snapshot, min_support: int, tolerance: float) -> list[Rule]:
    from kgres.rules.mining import THOROUGH
    from kgres.scoring.mined import mine_from

    task, resolution = snapshot.task, snapshot.resolution
    # What the owner's rules decided would only teach those rules back.
    usable = resolution.in_scope & ~np.isin(resolution.pairs.keys, snapshot.ruled)
    stated = usable & ~np.isnan(resolution.fixed)
    confident = np.flatnonzero(usable & (resolution.probability >= CONFIDENT))
    match = stated & (resolution.probability > 0.5)
    match[confident[:: len(confident) // MAX_EXAMPLES + 1]] = True
    left, right = (np.isin(entity, entity[match]) for entity in resolution.pairs.ends)
    rival = usable & (left | right) & (resolution.probability <= 1 - CONFIDENT)
    links, others = np.flatnonzero(match), np.flatnonzero((rival | stated) & ~match)
    return mine_from(
        task,
        resolution,
        links,
        others,
        min_support=min_support,
        tolerance=tolerance,
        search=THOROUGH,
    )
