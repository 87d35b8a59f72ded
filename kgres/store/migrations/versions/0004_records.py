"""Format 4: answers, audits and clusters' numbers are keyed by records, in place of IRIs."""

import io
import json
import zipfile
from datetime import UTC, datetime, timedelta
from typing import Any

import polars as pl
import sqlalchemy as sa
from alembic import context, op

from kgres.store.inputs import fetch_if_intact

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    _key_by_records()
    _give_workers_sessions()
    op.add_column("audit", sa.Column("linked", sa.LargeBinary))
    op.add_column("audit", sa.Column("edition", sa.String, nullable=False, server_default=""))
    _restore_homes()
    _complete_config()
    _make_room_for_models()
    _mark_columns_that_must_agree()


def _mark_columns_that_must_agree() -> None:
    """Format 3 knew their rules by the name alone."""
    mark = sa.text("UPDATE rule SET text = text || :line WHERE name LIKE :name AND text LIKE :then")
    wanted = {"name": "must-agree-%", "then": "%then different(x, y)%"}
    op.get_bind().execute(mark, {"line": "  must-agree\n", **wanted})


def _make_room_for_models() -> None:
    def required(**kinds: Any) -> list[sa.Column[Any]]:
        worker = sa.Column("worker", sa.String, sa.ForeignKey("worker.name"), nullable=False)
        return [worker, *(sa.Column(name, kind, nullable=False) for name, kind in kinds.items())]

    text, number = sa.String, sa.Integer
    op.create_table(
        "model_reply",
        sa.Column("digest", text, primary_key=True),
        *required(content=text, tokens=number, check=text, time=text),
        sa.Column("passed", sa.Boolean),
    )
    op.create_table(
        "model_answer",
        sa.Column("id", number, primary_key=True),
        *required(left=number, right=number, answer=text, sure=sa.Boolean, reason=text),
    )
    op.create_table(
        "model_name", sa.Column("id", number, primary_key=True), *required(record=number, name=text)
    )


def _give_workers_sessions() -> None:
    """A worker's cookie held their own token. It becomes a session, so that they stay signed in."""
    op.create_table(
        "browser_session",
        sa.Column("token", sa.String, primary_key=True),
        sa.Column("name", sa.String, nullable=False),
        sa.Column("expires", sa.String, nullable=False),
    )
    copy = sa.text(
        "INSERT INTO browser_session SELECT token, 'owner', expires FROM owner_session "
        "UNION ALL SELECT token, name, :expires FROM worker WHERE token IS NOT NULL"
    )
    op.get_bind().execute(copy, {"expires": (datetime.now(UTC) + timedelta(days=90)).isoformat()})
    op.drop_table("owner_session")


def _key_by_records() -> None:
    stored = op.get_bind().scalar(sa.text("SELECT config FROM project"))
    config = json.loads(stored or "{}")
    numbers: dict[tuple[int, str], int] = {}

    def record(side: int, iri: str) -> int | None:
        entity = 2 if config.get("within") else side, iri
        return numbers.setdefault(entity, len(numbers) + 1) if iri else None

    answers = [
        row | {"left": record(0, row["left"]), "right": record(1, row["right"])}
        for row in _taken_out("answer")
    ]
    op.bulk_insert(_answer_table(), answers)

    for audit, sample in op.get_bind().execute(sa.text("SELECT id, sample FROM audit")).all():
        pairs = [(record(0, left), record(1, right)) for left, right in json.loads(sample)]
        change = sa.text("UPDATE audit SET sample = :sample WHERE id = :id")
        op.get_bind().execute(change, {"sample": json.dumps(pairs), "id": audit})

    history = _taken_out("membership")
    left, right = (_entities(config, side) if history else set() for side in ("left", "right"))
    memberships = []
    for row in history:
        # A space led the right one of two entities with one IRI.
        iri = row["entity"].removeprefix(" ")
        is_right = iri in right or (1, iri) in numbers or iri.startswith("https://right.kgres.")
        side = int(iri != row["entity"] or (is_right and iri not in left))
        memberships.append({"record": record(side, iri), "cluster": row["cluster"]})
    membership = op.create_table(
        "membership",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("record", sa.Integer, nullable=False),
        sa.Column("cluster", sa.Integer, nullable=False),
    )
    op.bulk_insert(membership, memberships)

    register = op.create_table(
        "record",
        sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("side", sa.Integer, nullable=False),
        sa.Column("iri", sa.String, nullable=False),
    )
    op.create_index("ix_record_iri", "record", ["iri"], postgresql_using="hash")
    op.bulk_insert(
        register, [{"number": n, "side": side, "iri": iri} for (side, iri), n in numbers.items()]
    )
    op.create_table(
        "kb_update",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("before", sa.String, nullable=False),
        sa.Column("after", sa.String, nullable=False),
        sa.Column("sides", sa.String, nullable=False),
        sa.Column("moves", sa.LargeBinary, nullable=False),
        sa.Column("gone", sa.LargeBinary, nullable=False),
        sa.Column("time", sa.String, nullable=False),
    )


def _restore_homes() -> None:
    """Format 3 gave merged records the older number. They now keep their own, as their home."""
    connection, homes = op.get_bind(), dict[int, list[int]]()
    history = connection.execute(sa.text("SELECT record, cluster FROM membership ORDER BY id"))
    for record, number in history.all():
        homes.setdefault(record, []).append(number)
    in_use = {numbers[-1] for numbers in homes.values()}
    # A number that no record has any more was merged into an older one, which still carries it.
    merged = {
        record: (own[-2], own[-1])
        for record, own in homes.items()
        if len(own) > 1 and own[-2] not in in_use and own[-2] > own[-1]
    }
    membership = sa.table("membership", sa.column("record"), sa.column("cluster"))
    op.bulk_insert(membership, [{"record": r, "cluster": own} for r, (own, _) in merged.items()])
    heirs = {number: own for own, number in merged.values()}
    taken = in_use | {own for own, _ in merged.values()}
    for record, numbers in homes.items():
        home = merged[record][0] if record in merged else numbers[-1]
        heirs |= {old: home for old in numbers if old > numbers[-1] and old not in taken}
    table = op.create_table(
        "heir",
        sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("heir", sa.Integer, nullable=False),
    )
    op.bulk_insert(table, [{"number": number, "heir": heir} for number, heir in heirs.items()])


def _complete_config() -> None:
    """Formats 1 and 2 lacked these lists."""
    if stored := op.get_bind().scalar(sa.text("SELECT config FROM project")):
        config = json.dumps({"names": ["", ""], "sources": []} | json.loads(stored))
        op.get_bind().execute(sa.text("UPDATE project SET config = :config"), {"config": config})


def _answer_table() -> sa.Table:
    return op.create_table(
        "answer",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("left", sa.Integer, index=True),
        sa.Column("right", sa.Integer, index=True),
        sa.Column("worker", sa.String, sa.ForeignKey("worker.name"), nullable=False, index=True),
        sa.Column("answer", sa.String, nullable=False),
        sa.Column("trusted", sa.Boolean, nullable=False),
        sa.Column("time", sa.String, nullable=False),
        sa.Column("note", sa.String, nullable=False, server_default=""),
        sa.Column("screen", sa.String, nullable=False, server_default=""),
    )


def _taken_out(table: str) -> list[dict[str, Any]]:
    """Drop a table, and give its rows in order, without their ids."""
    rows = op.get_bind().execute(sa.text(f"SELECT * FROM {table} ORDER BY id")).mappings().all()
    op.drop_table(table)
    return [{name: value for name, value in row.items() if name != "id"} for row in rows]


def _entities(config: dict[str, Any], side: str) -> set[str]:
    """The IRIs of a stored KB. A damaged one has none: `update` must still be able to mend it."""
    if (packed := fetch_if_intact(context.config.attributes["folder"], config[side])) is None:
        return set()
    with zipfile.ZipFile(io.BytesIO(packed)) as archive:
        return set(pl.read_parquet(archive.read("entities.parquet"))["iri"])
