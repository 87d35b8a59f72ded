"""The first schema."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "project",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("stamp", sa.String, nullable=False),
        sa.Column("config", sa.String, nullable=False),
    )
    op.create_table(
        "worker",
        sa.Column("name", sa.String, primary_key=True),
        sa.Column("blocked", sa.Boolean, nullable=False),
        sa.Column("token", sa.String),
    )
    op.create_table(
        "invitation",
        sa.Column("token", sa.String, primary_key=True),
        sa.Column("expires", sa.String, nullable=False),
        sa.Column("joined", sa.Integer, nullable=False),
    )
    op.create_table(
        "answer",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("left", sa.String, nullable=False),
        sa.Column("right", sa.String, nullable=False),
        sa.Column("worker", sa.String, sa.ForeignKey("worker.name"), nullable=False, index=True),
        sa.Column("answer", sa.String, nullable=False),
        sa.Column("trusted", sa.Boolean, nullable=False),
        sa.Column("time", sa.String, nullable=False),
    )
    op.create_index("ix_answer_left", "answer", ["left"], postgresql_using="hash")
    op.create_table(
        "rule",
        sa.Column("name", sa.String, primary_key=True),
        sa.Column("text", sa.String, nullable=False),
        sa.Column("state", sa.String, nullable=False),
    )
    op.create_table(
        "audit",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("links", sa.Integer, nullable=False),
        sa.Column("log_length", sa.Integer, nullable=False),
        sa.Column("sample", sa.String, nullable=False),
        sa.Column("time", sa.String, nullable=False),
    )
    op.create_table(
        "checkpoint",
        sa.Column("questions", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("links", sa.Integer, nullable=False),
        sa.Column("estimated_precision", sa.Float),
        sa.Column("estimated_missed", sa.Float, nullable=False),
        sa.Column("time", sa.String, nullable=False),
    )
