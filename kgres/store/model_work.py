"""What language models have replied. It is kept apart from people's log, so no undo reaches it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import sqlalchemy as sa
from sqlalchemy.orm import aliased
from sqlmodel import Session, col

from kgres.store.database import touch
from kgres.store.editions import followed
from kgres.store.register import RIGHT, in_order, record_pairs
from kgres.store.tables import ModelAnswer, ModelName, ModelReply, Record, Worker

# A model's name among the workers starts so.
MODEL_PREFIX = "model:"

Check = Literal["", "copy", "decoy"]


class Opinion(NamedTuple):
    """A model's answer on a pair: same, different, or unsure if it could not tell at all."""

    left: str
    right: str
    worker: str
    answer: str
    sure: bool
    reason: str


class OtherName(NamedTuple):
    side: int
    """0 or 1. Among sources it is 0."""
    iri: str
    worker: str
    name: str
    """Empty if the model was asked and knew none."""


class Tally(NamedTuple):
    """A model's replies that held one kind of check, with one outcome."""

    worker: str
    check: Check
    passed: bool | None
    requests: int
    tokens: int


@dataclass(frozen=True)
class ModelWork:
    opinions: list[Opinion] = field(default_factory=list)
    """Oldest first."""
    names: list[OtherName] = field(default_factory=list)
    tallies: list[Tally] = field(default_factory=list)


_ONE, _OTHER = aliased(Record), aliased(Record)
_OPINIONS = (
    sa.select(
        *(getattr(record, name) for record in (_ONE, _OTHER) for name in ("side", "iri")),
        *(getattr(ModelAnswer, name) for name in Opinion._fields[2:]),
    )
    .select_from(ModelAnswer)
    .join(_ONE, col(_ONE.number) == ModelAnswer.left)
    .join(_OTHER, col(_OTHER.number) == ModelAnswer.right)
    .order_by(col(ModelAnswer.id))
)
_NAMES = (
    sa.select(col(Record.side), col(Record.iri), col(ModelName.worker), col(ModelName.name))
    .join(ModelName, col(Record.number) == ModelName.record)
    .order_by(col(ModelName.id))
)
_KIND = col(ModelReply.worker), col(ModelReply.check), col(ModelReply.passed)
_TALLIES = sa.select(*_KIND, sa.func.count(), sa.func.sum(ModelReply.tokens)).group_by(*_KIND)


def read_model_work(session: Session) -> ModelWork:
    connection = session.connection()
    if not (tallies := [Tally._make(row) for row in connection.execute(_TALLIES)]):
        return ModelWork()
    return ModelWork(
        [Opinion(*in_order(*row[:4]), *row[4:]) for row in connection.execute(_OPINIONS)],
        [OtherName(int(side == RIGHT), *rest) for side, *rest in connection.execute(_NAMES)],
        tallies,
    )


def stored_content(session: Session, digest: str) -> str | None:
    """What the model replied to the request of this digest, if that was ever made."""
    reply = session.get(ModelReply, digest)
    return reply.content if reply else None


def store_reply(
    session: Session,
    reply: ModelReply,
    opinions: Sequence[Opinion],
    names: Sequence[OtherName],
    edition: str,
) -> None:
    """Keep a reply and what it says in that edition's IRIs. Call it in `Database.writing`."""
    if session.get(Worker, reply.worker) is None:
        session.add(Worker(name=reply.worker))
        session.flush()
    if session.get(ModelReply, reply.digest) is None:
        session.add(reply)
    pairs = [own[:2] for own in opinions] + [("", n.iri) if n.side else (n.iri, "") for n in names]
    records = iter(record_pairs(session, followed(session, edition, pairs)))
    for own, (left, right) in zip(opinions, records, strict=False):
        session.add(ModelAnswer.model_validate(own._asdict() | {"left": left, "right": right}))
    for named, (left, right) in zip(names, records, strict=True):
        session.add(ModelName.model_validate(named._asdict() | {"record": left or right}))
    touch(session)
