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


class BrowserSession(SQLModel, table=True):
    """A browser in which the owner or a worker is signed in."""

    __tablename__ = "browser_session"
    token: str = Field(primary_key=True)
    """Its SHA-256."""
    name: str
    expires: str


class Invitation(SQLModel, table=True):
    token: str = Field(primary_key=True)
    """Its SHA-256."""
    expires: str
    joined: int = 0


class Record(SQLModel, table=True):
    """An entity that a decision is about. Its number lasts, and `update` changes the rest."""

    # PostgreSQL's default kind of index refuses a very long IRI.
    __table_args__ = (Index("ix_record_iri", "iri", postgresql_using="hash"),)
    number: int = Field(primary_key=True, sa_column_kwargs={"autoincrement": False})
    side: int
    """0 in the left KB, 1 in the right one, 2 among sources."""
    iri: str
    """No other record of its side has it. One that is gone keeps its last, while that is free."""


class Update(SQLModel, table=True):
    """The step from one edition of the KBs to the next."""

    __tablename__ = "kb_update"
    id: int | None = Field(default=None, primary_key=True)
    before: str
    after: str
    sides: str
    """kept or swapped; joined, if two KBs became sources; sources, if they were so already."""
    moves: bytes
    """Parquet: the entities whose IRIs changed."""
    gone: bytes
    """Parquet: what the absent records said, so that they are known if they return. Only the
    latest update keeps it."""
    time: str = Field(default_factory=now)


class Answer(SQLModel, table=True):
    """A row is never changed or deleted. "different" with one record only is "has no match"."""

    id: int | None = Field(default=None, primary_key=True)
    left: int | None = Field(index=True)
    """A record's number, as is `right`. Which of the two is the left one now, the register says."""
    right: int | None = Field(index=True)
    worker: str = Field(foreign_key="worker.name", index=True)
    answer: str
    """same, different, unsure, or undo, which withdraws this worker's answer on this pair."""
    trusted: bool
    time: str
    note: str = ""
    screen: str = ""
    """Shared by answers that were given together. They are one question, and are undone as one."""


class ModelReply(SQLModel, table=True):
    """What a language model replied to one request, which is therefore never made again."""

    __tablename__ = "model_reply"
    digest: str = Field(primary_key=True)
    """The SHA-256 of the request."""
    worker: str = Field(foreign_key="worker.name")
    content: str
    tokens: int
    check: str = ""
    """copy or decoy, if the request held such a check."""
    passed: bool | None = None
    time: str = Field(default_factory=now)


class ModelAnswer(SQLModel, table=True):
    """A language model's answer on two records. Its latest on a pair counts."""

    __tablename__ = "model_answer"
    id: int | None = Field(default=None, primary_key=True)
    left: int
    right: int
    worker: str = Field(foreign_key="worker.name")
    answer: str
    sure: bool
    reason: str


class ModelName(SQLModel, table=True):
    """Another name that a language model gave a record; empty if it knew none."""

    __tablename__ = "model_name"
    id: int | None = Field(default=None, primary_key=True)
    record: int
    worker: str = Field(foreign_key="worker.name")
    name: str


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
    """JSON: pairs of records' numbers, in the order drawn."""
    time: str = Field(default_factory=now)
    linked: bytes | None = None
    """Parquet: all the links at the draw, in the IRIs of that `edition` of the KBs."""
    edition: str = ""


class Membership(SQLModel, table=True):
    """A record was given a home number. A row is never changed: a record's last counts."""

    id: int | None = Field(default=None, primary_key=True)
    record: int
    cluster: int


class Heir(SQLModel, table=True):
    """A cluster's number whose own records are gone, and the home whose cluster carries it on."""

    number: int = Field(primary_key=True, sa_column_kwargs={"autoincrement": False})
    heir: int


class Checkpoint(SQLModel, table=True):
    """The estimates as they stood after so many questions."""

    questions: int = Field(primary_key=True, sa_column_kwargs={"autoincrement": False})
    links: int
    estimated_precision: float | None
    estimated_missed: float
    time: str = Field(default_factory=now)
