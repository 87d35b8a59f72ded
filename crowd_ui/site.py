"""What one server holds: a folder, the project in it once there is one, and the owner's token."""

import asyncio
import logging
import secrets
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Self

from fastapi import HTTPException

from crowd_ui.accounts import JoinLimit, digest
from crowd_ui.address import Address
from crowd_ui.draft import Draft
from crowd_ui.live import LiveProject
from crowd_ui.resolver import Stopped
from crowd_ui.sessions import Sessions
from kgres.errors import KgresError, ProjectError
from kgres.progress import Progress, silent
from kgres.project.changing import lifecycle
from kgres.project.workspace import Workspace
from kgres.reading.projects import MANIFEST
from kgres.store.database import Database, new_manifest
from kgres.store.folder import check_unused
from kgres.store.log import OWNER

STOP_SECONDS = 5


class Site:
    def __init__(
        self, folder: Path, database: str | None, token: str, address: Address, chosen: bool = True
    ) -> None:
        """`chosen` says that the owner set the token, and that it was not drawn for this start."""
        self.folder, self.database, self.address = folder.absolute(), database, address
        self._owner = digest(token)
        self.sessions = Sessions(token if chosen else "")
        self.join_limit = JoinLimit()
        self.project: LiveProject | None = None
        self.stage: tuple[str, float] | None = None
        """Where the making of the project is, while it runs."""
        self.failure: str | None = None
        self.draft = Draft()
        self.uploading = asyncio.Lock()
        self.notes: list[str] = []
        self._maker: threading.Thread | None = None
        self._starting = threading.Lock()
        self._stopping = False

    @property
    def is_unused(self) -> bool:
        try:
            check_unused(self.folder)
        except ProjectError:
            return False
        return True

    def open(self, progress: Progress = silent) -> None:
        """Serve the folder's project. A new folder waits for `make`."""
        if not self.is_unused:
            self._serve(Workspace(self.folder, self.database), progress)
            return
        database = Database(self.folder, new_manifest(self.database), self.database)
        try:
            database.check_reachable()  # Now, and not after a long upload.
        finally:
            database.close()

    def who(self, token: str) -> str | None:
        """Whose lasting token this is: that of a sign-in link, which scripts send too."""
        if secrets.compare_digest(digest(token), self._owner):
            return OWNER
        return self.project.accounts.name_of(token) if self.project else None

    def admit(self, project: LiveProject, name: str) -> str:
        """A token for a new worker, or in place of a known one's, whose browsers are signed out."""
        token = project.accounts.admit(name)
        self.sessions.end(project.accounts.name_of(token) or name)
        return token

    def check_idle(self) -> None:
        if self.project or self.stage:
            raise HTTPException(409, "The project has been started already.")

    def make(self, work: Callable[[Progress], Workspace | None]) -> None:
        """Work in the background, and serve the project if that made one."""
        with self._starting:
            self.check_idle()
            self.stage, self.failure = ("Starting", 0.0), None
            self._maker = threading.Thread(target=self._make, args=(work,), daemon=True)
            self._maker.start()

    def _make(self, work: Callable[[Progress], Workspace | None]) -> None:
        def report(stage: str, done: float) -> None:
            if self._stopping:
                raise Stopped
            self.stage = self.draft.worded(stage), done

        try:
            if workspace := work(report):
                self._serve(workspace, report)
                self.draft.clear()
        except KgresError as error:
            self.failure = self.draft.worded(str(error))
        except Stopped:
            pass
        except Exception:
            logging.getLogger("kgres").exception("Making the project failed.")
            self.failure = "The project could not be made. The server's log has the reason."
        finally:
            self.stage = None

    def start_over(self, project: LiveProject) -> None:
        """Delete the project, which must take no more answers by now. If that fails, serve on."""
        project.resolver.close()
        try:
            lifecycle.discard(project.workspace)
        finally:
            self.project = None
            self.sessions.keep_in(None)
            self.notes.clear()
            if (self.folder / MANIFEST).exists():
                self._serve(project.workspace, silent)

    def _serve(self, workspace: Workspace, progress: Progress) -> None:
        try:
            self.sessions.keep_in(workspace.database)
            self.project = LiveProject(workspace, progress)
        except BaseException:
            self.sessions.keep_in(None)
            workspace.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping = True
        if self._maker:
            self._maker.join(STOP_SECONDS)
        self.draft.clear()
        if self.project:
            self.project.close()
