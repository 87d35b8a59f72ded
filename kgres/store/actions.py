"""Actions: the answers that one person gave in one step, and that one undo takes back.

The log has no table of them. An action's entries share their `screen`, which also tells its kind.
"""

import re
import secrets
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, cast, get_args

from sqlmodel import Session

from kgres.store.log import NO_ANSWERS, Entry, append, not_undone, standing

Kind = Literal["answer", "confirm", "take-out", "split", "merge"]
_SCREEN = re.compile("(" + "|".join(get_args(Kind)) + ")-([0-9]{1,18})-[0-9a-f]+")


@dataclass(frozen=True)
class Action:
    entries: tuple[Entry, ...]

    @property
    def first(self) -> Entry:
        return self.entries[0]

    @property
    def id(self) -> str:
        """With any of its pairs and its worker, this tells it from all other actions."""
        return self.first.action

    @property
    def kind(self) -> Kind:
        return cast(Kind, parts[1]) if (parts := _SCREEN.fullmatch(self.id)) else "answer"

    @property
    def answers(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.answer not in NO_ANSWERS]

    @property
    def shown(self) -> list[Entry]:
        """The answers on the pairs that were on the screen. The pair that was asked comes first."""
        pairs = [e for e in self.answers if not e.unmatched and self.kind == "answer"]
        return pairs[: int(parts[2])] if (parts := _SCREEN.fullmatch(self.id)) else pairs

    @property
    def cluster(self) -> int | None:
        """For an action on a cluster: the number that this had."""
        return None if self.kind == "answer" else int(self.id.split("-")[-2])


@dataclass(frozen=True)
class Undone:
    withdrawn: list[Entry]
    restored: list[Entry]
    """The answers that the withdrawn ones had replaced, and that stand again."""
    action: Action | None = None
    """None if only the answers on one pair were withdrawn, or nothing was."""
    entries: Sequence[Entry] = ()
    """What the undo of an action added to the log."""


def new_screen(kind: Kind, number: int) -> str:
    """The `screen` of a new action.

    `number` is that of its cluster or, for an answer, how many of its first pairs were shown.
    """
    return f"{kind}-{number}-{secrets.token_hex(8)}"


def actions(log: Iterable[Entry]) -> list[Action]:
    """The actions that are not undone, oldest first. Later ones may have replaced their answers."""
    return grouped(not_undone(log))


def last_action(log: Iterable[Entry]) -> Action | None:
    """The last of `actions`, without the work of grouping all the others."""
    kept = not_undone(log)
    last = next((entry for entry in reversed(kept) if entry.answer not in NO_ANSWERS), None)
    return grouped(entry for entry in kept if entry.action == last.action)[-1] if last else None


def grouped(entries: Iterable[Entry]) -> list[Action]:
    """The actions that these entries belong to, undone or not."""
    found: dict[tuple[str, ...], list[Entry]] = {}
    for entry in entries:
        if entry.answer != "undo":
            subject = (entry.worker,) if entry.screen else entry[:3]
            found.setdefault((*subject, entry.action), []).append(entry)
    return [action for own in found.values() if (action := Action(tuple(own))).answers]


def latest_on(given: Sequence[Action], pair: tuple[str, str], id: str = "") -> Action | None:
    """The last of these actions that answers this pair, and has this id if one is given."""
    fitting = (action for action in reversed(given) if id in ("", action.id))
    return next((one for one in fitting if any(e[:2] == pair for e in one.answers)), None)


def undo(session: Session, action: Action, log: Sequence[Entry]) -> Undone:
    """Take back an action of this `log`. Call it in `Database.writing`."""
    entries = append(session, [Entry(*e[:3], "undo", screen=action.id) for e in action.entries])
    before = set(standing(log))
    restored = [entry for entry in standing([*log, *entries]) if entry not in before]
    return Undone(action.answers, restored, action, entries)
