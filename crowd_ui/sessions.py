"""The browsers in which someone is signed in. They stay so when the server restarts."""

import threading
from datetime import UTC, datetime, timedelta

from sqlmodel import col, delete, select

from crowd_ui.accounts import digest, new_token
from kgres.store.database import Database
from kgres.store.log import OWNER
from kgres.store.tables import BrowserSession, now

SESSION_DAYS = 90


class Sessions:
    """A cookie holds a session's token, and never a link's, so that signing out can end it.

    They are kept in memory until there is a project, and then in its database too, as digests.
    """

    def __init__(self, chosen_token: str) -> None:
        # Part of the owner's digests, so that choosing another owner's token ends those sessions.
        self._chosen = chosen_token
        self._known: dict[str, BrowserSession] = {}
        self._database: Database | None = None
        self._changing = threading.Lock()

    def keep_in(self, database: Database | None) -> None:
        """Workers belong to a project, so only the owner's sessions outlast its database."""
        with self._changing:
            self._database = database
            self._known = {key: one for key, one in self._known.items() if one.name == OWNER}
            if database:
                self._store(list(self._known.values()))
                with database.reading() as session:
                    self._known = {one.token: one for one in session.exec(select(BrowserSession))}

    def begin(self, name: str) -> str:
        token, expires = new_token(), datetime.now(UTC) + timedelta(days=SESSION_DAYS)
        key = digest(token + self._chosen * (name == OWNER))
        new = BrowserSession(token=key, name=name, expires=expires.isoformat())
        with self._changing:
            self._store([new])
            self._known[key] = new
        return token

    def name_of(self, token: str) -> str | None:
        for key, is_owners in ((digest(token + self._chosen), True), (digest(token), False)):
            found = self._known.get(key)
            if found and (found.name == OWNER) == is_owners and found.expires > now():
                return found.name
        return None

    def end(self, name: str) -> None:
        """Sign this person out in all their browsers."""
        with self._changing:
            if self._database:
                with self._database.writing() as session:
                    session.exec(delete(BrowserSession).where(col(BrowserSession.name) == name))
            self._known = {key: one for key, one in self._known.items() if one.name != name}

    def _store(self, sessions: list[BrowserSession]) -> None:
        if self._database and sessions:
            with self._database.writing() as session:
                session.exec(delete(BrowserSession).where(col(BrowserSession.expires) < now()))
                for one in sessions:
                    session.merge(one)
