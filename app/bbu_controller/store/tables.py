"""The stored format. Any change here, or to a JSON column's meaning, needs a migration.

Times are pool time in milliseconds. Each JSON column holds UTF-8 in the shape of the model named
beside it, so that answers are served as they were stored.
"""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
)

metadata = MetaData()


def _pool_key() -> Column[int]:
    return Column("pool", Integer, ForeignKey("pools.key", ondelete="CASCADE"), primary_key=True)


pools = Table(
    "pools",
    metadata,
    Column("key", Integer, primary_key=True),  # Never reused, unlike the id.
    Column("id", Text, nullable=False, unique=True),
    Column("revision", BigInteger, nullable=False),  # Drawn afresh by every change.
    Column("clock", Text, nullable=False),
    Column("round_interval_ms", Double),
    Column("now_ms", Double, nullable=False),
    Column("decided_ms", Double, nullable=False),
    Column("last_task", BigInteger, nullable=False),
    Column("last_decision", BigInteger, nullable=False),
    Column("gaps_ms", Text, nullable=False, server_default="[]"),  # Pool.gaps_ms, as JSON
    Column("decisions_before", BigInteger, nullable=False, server_default="0"),
    Column("digests", LargeBinary),
    Column("round_error", Text),
    Column("journal", LargeBinary),  # A round that the other tables lack as yet; see `journal`
    Column("learned", LargeBinary),  # Learned; null until there is any
    sqlite_autoincrement=True,
)

# A later pool of the same id must repeat no decision's number, since readers resume by it.
deleted_pools = Table(
    "deleted_pools",
    metadata,
    Column("id", Text, primary_key=True),
    Column("last_decision", BigInteger, nullable=False),
)

# This is apart from `pools`, so that a round does not rewrite a large network.
configs = Table(
    "configs",
    metadata,
    _pool_key(),
    Column("config", LargeBinary, nullable=False),  # PoolConfig
)

channels = Table(
    "channels",
    metadata,
    _pool_key(),
    Column("rrh", Text, primary_key=True),
    Column("ue", Text, primary_key=True),
    Column("reported_ms", Double, nullable=False),
    Column("channel", LargeBinary, nullable=False),  # Channel
)

tasks = Table(
    "tasks",
    metadata,
    _pool_key(),
    Column("number", BigInteger, primary_key=True),
    Column("id", Text, nullable=False),
    Column("state", Text, nullable=False),  # A running task is done once `ends_ms` has passed.
    Column("ends_ms", Double, nullable=False),  # Infinite while no end is in sight.
    Column("task", LargeBinary, nullable=False),  # Task
    Column("outcome", LargeBinary),  # Outcome
    Column("decision", Text),
    Column("progress", LargeBinary),  # Progress, apart because most rounds change nothing else
    Index("tasks_by_id", "pool", "id", unique=True),
    Index("tasks_by_end", "pool", "ends_ms"),
)

# This is apart from `tasks`, so that a pool's foresight does not depend on its retention.
arrivals = Table(
    "arrivals",
    metadata,
    _pool_key(),
    Column("number", BigInteger, primary_key=True),
    Column("received_ms", Double, nullable=False),
    Column("cycles", Double, nullable=False),
    Column("bits", Double, nullable=False),
    Column("deadline_ms", Double, nullable=False),
    Column("weight", Double, nullable=False),
    Column("ue", Text, nullable=False),
    Column("allowed_nodes", LargeBinary),  # A list of ids
    Column("needs_node", Boolean, nullable=False),
)

decisions = Table(
    "decisions",
    metadata,
    _pool_key(),
    Column("number", BigInteger, primary_key=True),
    Column("idempotency_key", Text),
    Column("request", LargeBinary, nullable=False),  # RoundRequest, its reports as a digest
    Column("recipients", LargeBinary, nullable=False),  # Recipients
    Column("decision", LargeBinary, nullable=False),  # Decision
    Column("scenario", LargeBinary, nullable=False),  # Scenario; see `rows.scenario_values`
    Column("named_before", LargeBinary),  # LastNamed; null from format 1
    Column("arrivals", LargeBinary),  # Foresight.packed
    Index("decisions_by_key", "pool", "idempotency_key", unique=True),
)
