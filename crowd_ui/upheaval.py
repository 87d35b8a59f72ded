"""Notice when an answer changes many links, so that the owner can take it back."""

from dataclasses import dataclass

from kgres.project.reviewing.deeds import Deed, deed_of
from kgres.project.reviewing.effects import Effect, effect_of
from kgres.project.state.snapshot import Snapshot
from kgres.store.actions import actions

MAX_SHOWN = 3


@dataclass(frozen=True)
class Upheaval:
    deeds: list[Deed]
    """The last few of the actions that were taken in together."""
    count: int
    effect: Effect
    stamp: str
    """The project's after them."""


def upheaval_after(old: Snapshot, new: Snapshot, earlier: Upheaval | None) -> Upheaval | None:
    """That of the actions between two snapshots, or else the `earlier` one while its own stand."""
    if old.basis.key != new.basis.key:
        return None
    log, seen = new.records.log, len(old.records.log)
    # Where rules, a model or a block have changed links meanwhile, answers must not get the blame.
    alone = _besides_answers(old) == _besides_answers(new)
    alone &= all(entry.answer != "undo" for entry in log[seen:])
    given = actions(log[seen:]) if alone else []
    if given and (effect := effect_of(old, new)).is_large(len(given)):
        deeds = [deed_of(new.task, action) for action in given[-MAX_SHOWN:]]
        return Upheaval(deeds, len(given), effect, new.records.stamp)
    if earlier is None:
        return None
    stands = set(new.votes.answers)
    is_kept = all(stands.intersection(deed.action.answers) for deed in earlier.deeds)
    return earlier if is_kept else None


def _besides_answers(snapshot: Snapshot) -> tuple[object, ...]:
    records = snapshot.records
    blocked = {name for name, is_blocked in records.workers.items() if is_blocked}
    rules = [(rule.text, rule.state) for rule in records.rules]
    return blocked, rules, len(snapshot.models.keys), snapshot.basis.names
