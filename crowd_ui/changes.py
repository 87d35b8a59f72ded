"""What the owner's last change of a setting or a rule did to the links."""

from dataclasses import dataclass, field
from typing import Annotated

import polars as pl
from fastapi import Depends, Request

from crowd_ui.resolver import State
from kgres.project.linking.frames import pair_frame
from kgres.project.state.snapshot import Snapshot


@dataclass(frozen=True)
class Outcome:
    before: int
    after: int
    added: int
    notes: list[str]
    stamp: str
    """The project's, when the links were counted."""

    @property
    def removed(self) -> int:
        return self.before + self.added - self.after


@dataclass
class Change:
    page: str
    """Where it was made, and where its outcome is shown."""
    links: pl.DataFrame
    """Before it."""
    notes: list[str] = field(default_factory=list)
    outcome: Outcome | None = None


class LastChange:
    """Resolving again may take minutes, so the outcome is worked out when a page finds it done."""

    def __init__(self) -> None:
        self._change: Change | None = None

    def note(self, page: str, before: Snapshot, notes: list[str] | None = None) -> None:
        self._change = Change(page, _links(before), notes or [])

    def outcome(self, request: Request, state: State) -> Outcome | None:
        """For this page, from when the change counts until something else changes."""
        change, stamp = self._change, state.snapshot.records.stamp
        if change is None or change.page != request.scope["path"] or request.state.behind:
            return None
        if change.outcome is None:
            links = _links(state.snapshot)
            added = links.join(change.links, ["left", "right"], "anti").height
            change.outcome = Outcome(change.links.height, links.height, added, change.notes, stamp)
        return change.outcome if change.outcome.stamp == stamp else None


def _links(snapshot: Snapshot) -> pl.DataFrame:
    """As IRIs, since a choice of columns can number the entities anew."""
    return pair_frame(snapshot.task, snapshot.resolution.links()).select("left", "right")


async def _last_change(request: Request) -> LastChange:
    last: LastChange = request.app.state.last_change
    return last


Changes = Annotated[LastChange, Depends(_last_change)]
