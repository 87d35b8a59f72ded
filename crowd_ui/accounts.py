"""Workers' tokens and invitations. Only their digests are kept."""

import hashlib
import secrets
import threading
import time
import unicodedata
from collections import deque
from datetime import UTC, datetime, timedelta

from fastapi import HTTPException
from sqlmodel import Session, col, delete, select

from kgres.project.workspace import Workspace
from kgres.store.database import touch
from kgres.store.log import ANONYMOUS, OWNER
from kgres.store.tables import Invitation, Worker, now

RESERVED = (OWNER, ANONYMOUS)
MAX_NAME = 80
# A link that leaks can bring only so many strangers, for so long.
INVITATION_DAYS = 14
INVITATION_SEATS = 200
MAX_FAILED_JOINS = 20
FAILED_JOIN_SECONDS = 60
# Controls, halves of surrogate pairs, and what would reorder the text around a name.
_FORBIDDEN_CATEGORIES = ("Cc", "Cs")
_FORBIDDEN_DIRECTIONS = ("LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI")


def new_token() -> str:
    return secrets.token_urlsafe(24)


def digest(token: str) -> str:
    """Tokens are random and long, so a slow hash would add nothing."""
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


class Accounts:
    """Reads come from memory, so that no request waits for the database to learn who sent it."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._database = workspace, workspace.database
        self._changing = threading.Lock()
        with self._database.reading() as session:
            workers = session.exec(select(Worker)).all()
        self._names = {worker.token: worker.name for worker in workers if worker.token}
        self.blocked = {worker.name for worker in workers if worker.blocked}

    def name_of(self, token: str) -> str | None:
        return self._names.get(digest(token))

    def admit(self, name: str, invitation: str | None = None) -> str:
        """A new worker's token. With no invitation the owner asks, and may renew a worker's."""
        token = new_token()
        with self._changing:
            with self._database.writing() as session:
                if invitation is not None:
                    _valid(session, invitation).joined += 1
                worker = session.get(Worker, name) if name.isprintable() else None
                if worker is None or invitation is not None or name in RESERVED:
                    worker = Worker(name=_free_name(session, name))
                    worker.invitation = invitation and digest(invitation)
                    session.add(worker)
                    touch(session)
                old, worker.token = worker.token, digest(token)
            self._names.pop(old or "", None)
            self._names[digest(token)] = worker.name
        return token

    def block(self, name: str, blocked: bool) -> None:
        """Blocking also ends the invitation that they joined by, or they could join again."""
        if name == OWNER:
            raise HTTPException(409, "The owner cannot be blocked.")
        with self._changing:
            self._workspace.block(name, blocked)
            (self.blocked.add if blocked else self.blocked.discard)(name)
        with self._database.reading() as session:
            worker = session.get(Worker, name)
        if blocked and worker and worker.invitation:
            self.revoke(worker.invitation)

    def invite(self) -> str:
        token, expires = new_token(), datetime.now(UTC) + timedelta(days=INVITATION_DAYS)
        with self._database.writing() as session:
            session.add(Invitation(token=digest(token), expires=expires.isoformat()))
        return token

    def check_invitation(self, token: str) -> None:
        with self._database.reading() as session:
            _valid(session, token)

    def invitations(self) -> list[Invitation]:
        with self._database.reading() as session:
            found = session.exec(select(Invitation).order_by(col(Invitation.expires)))
            return [invitation for invitation in found if _is_open(invitation)]

    def revoke(self, hashed: str) -> None:
        with self._database.writing() as session:
            session.exec(delete(Invitation).where(col(Invitation.token) == hashed))


def _is_open(invitation: Invitation) -> bool:
    return invitation.expires > now() and invitation.joined < INVITATION_SEATS


def _valid(session: Session, token: str) -> Invitation:
    invitation = session.get(Invitation, digest(token))
    if invitation is None or not _is_open(invitation):
        raise HTTPException(401, "This invitation is not valid. Ask the owner for a new link.")
    return invitation


def _free_name(session: Session, name: str) -> str:
    name = " ".join(unicodedata.normalize("NFC", name).split())
    hidden = any(
        unicodedata.category(c) in _FORBIDDEN_CATEGORIES
        or unicodedata.bidirectional(c) in _FORBIDDEN_DIRECTIONS
        for c in name
    )
    if hidden or not _folded(name).strip() or len(name) > MAX_NAME:
        raise HTTPException(409, f"Give a name of 1 to {MAX_NAME} visible characters.")
    if _folded(name) in map(_folded, (*RESERVED, *session.exec(select(Worker.name)))):
        raise HTTPException(
            409, "That name is taken. Choose another, or ask the owner for your sign-in link."
        )
    return name


def _folded(name: str) -> str:
    """Names that differ only in case, width or invisible characters count as one."""
    plain = unicodedata.normalize("NFKC", name).casefold()
    return "".join(c for c in plain if unicodedata.category(c) != "Cf")


class JoinLimit:
    """Counts recent attempts with a wrong invitation, by the client's address."""

    def __init__(self) -> None:
        self._failures: deque[tuple[float, str]] = deque()
        self._lock = threading.Lock()

    def check(self, client: str) -> None:
        with self._lock:
            while self._failures and self._failures[0][0] < time.monotonic() - FAILED_JOIN_SECONDS:
                self._failures.popleft()
            count = sum(address == client for _, address in self._failures)
        if count >= MAX_FAILED_JOINS:
            wait = {"Retry-After": str(FAILED_JOIN_SECONDS)}
            raise HTTPException(429, "Too many attempts to join. Try again in a minute.", wait)

    def fail(self, client: str) -> None:
        with self._lock:
            self._failures.append((time.monotonic(), client))
