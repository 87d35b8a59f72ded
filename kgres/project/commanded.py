"""A project as the commands open it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from kgres.project.api import Project

if TYPE_CHECKING:
    from kgres.project.exporting.clusters import ClusterTables
    from kgres.project.state.snapshot import Snapshot
    from kgres.project.workspace import Workspace
    from kgres.store.actions import Undone


class CommandProject(Project):
    """Commands also keep rules, settings and the log, as the web app does.

    `Project` does not offer these, since all that it offers is kept for good.
    """

    updated = Project._updated  # noqa: SLF001

    @property
    def workspace(self) -> Workspace:
        return self._workspace

    def undone(self, left: str | None, right: str | None, worker: str | None) -> Undone:
        """As `undo`, but it also tells which action that was, and which answers stand again."""
        return self._undo(left, right, worker)

    def cluster_tables(self) -> ClusterTables:
        return self._cluster_tables()

    def make_way(self, output: str | None) -> None:
        self._make_way(output)

    def snapshot(self, save: bool = True) -> Snapshot:
        """The state after all answers so far, resolved anew if the cache is stale."""
        return self._now(save)
