"""Format 1: pools, with their channels, tasks and decisions."""

import sqlalchemy as sa
from alembic import op

revision = "1"
down_revision = None


def upgrade() -> None:
    def pool() -> sa.Column[int]:
        owner = sa.ForeignKey("pools.key", ondelete="CASCADE")
        return sa.Column("pool", sa.Integer, owner, primary_key=True)

    op.create_table(
        "pools",
        sa.Column("key", sa.Integer, primary_key=True),
        sa.Column("id", sa.Text, nullable=False, unique=True),
        sa.Column("revision", sa.BigInteger, nullable=False),
        sa.Column("clock", sa.Text, nullable=False),
        sa.Column("round_interval_ms", sa.Double),
        sa.Column("now_ms", sa.Double, nullable=False),
        sa.Column("decided_ms", sa.Double, nullable=False),
        sa.Column("last_task", sa.BigInteger, nullable=False),
        sa.Column("last_decision", sa.BigInteger, nullable=False),
        sqlite_autoincrement=True,
    )
    op.create_table("configs", pool(), sa.Column("config", sa.LargeBinary, nullable=False))
    op.create_table(
        "channels",
        pool(),
        sa.Column("rrh", sa.Text, primary_key=True),
        sa.Column("ue", sa.Text, primary_key=True),
        sa.Column("reported_ms", sa.Double, nullable=False),
        sa.Column("channel", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "tasks",
        pool(),
        sa.Column("number", sa.BigInteger, primary_key=True),
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("ends_ms", sa.Double, nullable=False),
        sa.Column("task", sa.LargeBinary, nullable=False),
        sa.Column("outcome", sa.LargeBinary),
        sa.Index("tasks_by_id", "pool", "id", unique=True),
        sa.Index("tasks_by_end", "pool", "ends_ms"),
    )
    op.create_table(
        "decisions",
        pool(),
        sa.Column("number", sa.BigInteger, primary_key=True),
        sa.Column("idempotency_key", sa.Text),
        sa.Column("request", sa.LargeBinary, nullable=False),
        sa.Column("audience", sa.LargeBinary, nullable=False),
        sa.Column("decision", sa.LargeBinary, nullable=False),
        sa.Column("scenario", sa.LargeBinary, nullable=False),
        sa.Index("decisions_by_key", "pool", "idempotency_key", unique=True),
    )
