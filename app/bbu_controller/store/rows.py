"""From the pool's types to rows, and back."""

from typing import Any

from pydantic import TypeAdapter
from pydantic_core import from_json, to_json
from sqlalchemy import Row

from bbu_controller.pool.event_filter import LastNamed
from bbu_controller.pool.foresight import Arrival
from bbu_controller.pool.state import Entry, Heard, Outcome
from bbu_controller.schemas import Channel, Task
from bbu_controller.schemas.base import to_bytes

Values = dict[str, Any]

_OUTCOME = TypeAdapter(Outcome)
_NAMED = TypeAdapter(LastNamed)


def new_channel_values(key: int, heard: Heard) -> Values:
    rrh, ue = heard.pair
    return {
        "pool": key,
        "rrh": rrh,
        "ue": ue,
        "reported_ms": heard.reported_ms,
        "channel": heard.json,
    }


def changed_channel_values(key: int, heard: Heard) -> Values:
    rrh, ue = heard.pair
    return {
        "key": key,
        "by": rrh,
        "of": ue,
        "reported_ms": heard.reported_ms,
        "channel": heard.json,
    }


def to_heard(row: Row[Any]) -> Heard:
    return Heard.of(Channel.model_validate_json(row.channel), row.reported_ms, row.channel)


def new_task_values(key: int, entry: Entry) -> Values:
    task = to_bytes(entry.task)
    return _standing(entry) | {
        "pool": key,
        "number": entry.number,
        "id": entry.task.id,
        "task": task,
    }


def changed_task_values(key: int, entry: Entry) -> Values:
    return _standing(entry) | {"key": key, "which": entry.number}


def to_entry(row: Row[Any]) -> Entry:
    outcome = row.outcome and _OUTCOME.validate_json(row.outcome)
    return Entry(row.number, Task.model_validate_json(row.task), row.state, row.ends_ms, outcome)


def arrival_values(key: int, arrival: Arrival) -> Values:
    allowed = None if arrival.allowed_nodes is None else to_json(arrival.allowed_nodes)
    return arrival._asdict() | {"pool": key, "allowed_nodes": allowed}


def to_arrival(row: Row[Any]) -> Arrival:
    allowed = row.allowed_nodes and tuple(from_json(row.allowed_nodes))
    return Arrival._make(row)._replace(allowed_nodes=allowed)


def named_json(named: LastNamed) -> bytes:
    return _NAMED.serializer.to_json(named)


def to_named(number: int, stored: bytes | None) -> LastNamed:
    """As it was just before this decision."""
    return _NAMED.validate_json(stored) if stored else LastNamed(unknown_until=number - 1)


def _standing(entry: Entry) -> Values:
    outcome = entry.outcome and _OUTCOME.serializer.to_json(entry.outcome)
    return {"state": entry.state, "ends_ms": entry.ends_ms, "outcome": outcome}
