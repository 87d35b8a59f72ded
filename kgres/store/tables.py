"""The database's tables. A change here needs a revision in migrations/versions."""

from datetime import UTC, datetime

from sqlalchemy import Index
from sqlmodel import Field, SQLModel


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="microseconds")


class ProjectRow(SQLModel, table=True):
    """The only row of its table. Writers lock it, so they take turns."""

    __tablename__ = "project"
    id: int = Field(default=1, primary_key=True)
    stamp: str
    """Drawn anew with every change that the links or the status depend on."""
    config: str
    """JSON."""


class Worker(SQLModel, table=True):
    name: str = Field(primary_key=True)
    blocked: bool = False
    token: str | None = None
    """The SHA-256 of their token for the web app, if they have one."""
    invitation: str | None = None
    """The SHA-256 of the invitation that they joined by."""


class OwnerSession(SQLModel, table=True):
    """A browser in which the owner is signed in."""

    __tablename__ = "owner_session"
    token: str = Field(primary_key=True)
    """Its SHA-256."""
    expires: str


class Invitation(SQLModel, table=True):
    token: str = Field(primary_key=True)
    """Its SHA-256."""
    expires: str
    joined: int = 0


class Answer(SQLModel, table=True):
    """A row is never changed or deleted. "different" with one side empty is "has no match"."""

    # PostgreSQL's default kind of index refuses a very long IRI.
    __table_args__ = (Index("ix_answer_left", "left", postgresql_using="hash"),)
    id: int | None = Field(default=None, primary_key=True)
    left: str
    right: str
    worker: str = Field(foreign_key="worker.name", index=True)
    answer: str
    """same, different, unsure, or undo, which withdraws this worker's answer on this pair."""
    trusted: bool
    time: str
    note: str = ""
    screen: str = ""
    """Shared by answers that were given together. They are one question, and are undone as one."""


class StoredRule(SQLModel, table=True):
    __tablename__ = "rule"
    name: str = Field(primary_key=True)
    text: str
    state: str
    """mined (on offer), accepted (in force) or dropped."""


class Audit(SQLModel, table=True):
    id: int | None = Field(default=None, primary_key=True)
    links: int
    """At the draw, as is `log_length`."""
    log_length: int
    sample: str
    """JSON: pairs of IRIs in the order drawn."""
    time: str = Field(default_factory=now)


class Membership(SQLModel, table=True):
    """An entity was given a cluster's number. A row is never changed: an entity's last counts."""

    id: int | None = Field(default=None, primary_key=True)
    entity: str
    cluster: int


class Checkpoint(SQLModel, table=True):
    """The estimates as they stood after so many questions."""

    questions: int = Field(primary_key=True, sa_column_kwargs={"autoincrement": False})
    links: int
    estimated_precision: float | None
    estimated_missed: float
    time: str = Field(default_factory=now)
