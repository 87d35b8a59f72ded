"""Format 2: screens and notes on answers, the invitation of a worker, and the owner's sessions."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    for name in ("note", "screen"):
        op.add_column("answer", sa.Column(name, sa.String, nullable=False, server_default=""))
    op.add_column("worker", sa.Column("invitation", sa.String))
    op.create_table(
        "owner_session",
        sa.Column("token", sa.String, primary_key=True),
        sa.Column("expires", sa.String, nullable=False),
    )
