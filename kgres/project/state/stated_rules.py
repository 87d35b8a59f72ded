"""The rules that a project has without mining: the scorer's conflicts, and the stored rules."""

from weakref import WeakKeyDictionary

from kgres.project.state.snapshot import Basis, Snapshot
from kgres.rules.model import Rule
from kgres.rules.parser import parse_rules
from kgres.scoring.conflict_rules import conflict_rules
from kgres.scoring.ranking import Conflict

_WORDED: "WeakKeyDictionary[Basis, dict[tuple[Conflict, ...], list[Rule]]]" = WeakKeyDictionary()


def scorers_rules(snapshot: Snapshot) -> list[Rule]:
    """The rejecting rules that the scorer found, and weighs as evidence."""
    basis, conflicts = snapshot.basis, snapshot.resolution.summary.conflicts
    worded = _WORDED.setdefault(basis, {})
    if conflicts not in worded:
        # From before any answer where that can be, so that a listed rule stays as it is.
        same = conflicts == basis.base.summary.conflicts
        tasks = (basis.decision if same else snapshot.decision).tasks()
        rules = {rule.name: rule for own in tasks for rule in conflict_rules(*own)}
        worded[conflicts] = list(rules.values())
    return worded[conflicts]


def unworded_conflicts(snapshot: Snapshot) -> list[str]:
    """The scorer's conflicts in force that no rule says faithfully."""
    worded = {*snapshot.dropped, *(rule.name for rule in scorers_rules(snapshot))}
    return [c.feature for c in snapshot.resolution.summary.conflicts if c.name not in worded]


def stated_rules(snapshot: Snapshot) -> list[tuple[Rule, str]]:
    """The scorer's rules and the stored ones, each with its state. This mines nothing."""
    rules = {
        rule.name: (rule, "dropped" if rule.name in snapshot.dropped else "mined")
        for rule in scorers_rules(snapshot)
    }
    for stored in snapshot.records.rules:
        rules[stored.name] = parse_rules(stored.text, "The project's rules")[0], stored.state
    return list(rules.values())
