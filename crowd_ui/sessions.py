"""The browsers in which the owner is signed in. They stay so when the server restarts."""

import threading
from datetime import UTC, datetime, timedelta

from sqlmodel import col, delete, select

from crowd_ui.accounts import digest, new_token
from kgres.store.database import Database
from kgres.store.tables import OwnerSession, now

SESSION_DAYS = 90


class OwnerSessions:
    """The browsers that are signed in as the owner.

    They are kept in memory until there is a project, and then in its database too, as digests.
    """

    def __init__(self, chosen_token: str) -> None:
        # Part of each digest, so that choosing another owner's token ends all sessions.
        self._chosen = chosen_token
        self._expiry: dict[str, str] = {}
        self._database: Database | None = None
        self._changing = threading.Lock()

    def keep_in(self, database: Database | None) -> None:
        with self._changing:
            self._database = database
            if database:
                with database.reading() as session:
                    stored = {row.token: row.expires for row in session.exec(select(OwnerSession))}
                self._store(self._expiry)
                self._expiry |= stored

    def begin(self) -> str:
        token, expires = new_token(), datetime.now(UTC) + timedelta(days=SESSION_DAYS)
        with self._changing:
            new = {digest(token + self._chosen): expires.isoformat()}
            self._store(new)
            self._expiry |= new
        return token

    def has(self, token: str) -> bool:
        expires = self._expiry.get(digest(token + self._chosen))
        return expires is not None and expires > now()

    def end_all(self) -> None:
        with self._changing:
            if self._database:
                with self._database.writing() as session:
                    session.exec(delete(OwnerSession))
            self._expiry = {}

    def _store(self, expiry: dict[str, str]) -> None:
        if self._database and expiry:
            with self._database.writing() as session:
                session.exec(delete(OwnerSession).where(col(OwnerSession.expires) < now()))
                for token, expires in expiry.items():
                    session.merge(OwnerSession(token=token, expires=expires))
