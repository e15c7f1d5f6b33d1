"""Conversions between the pool's types and rows."""

from typing import Any

import numpy as np
from pydantic import TypeAdapter
from pydantic_core import from_json, to_json
from sqlalchemy import Row

from bbu_controller.pool.arrivals import Arrival
from bbu_controller.pool.event_filter import LastNamed
from bbu_controller.pool.learning import Learned
from bbu_controller.pool.progress import Progress
from bbu_controller.pool.state import CsiEntry, Entry, Outcome, Round
from bbu_controller.schemas import Channel, Task
from bbu_controller.schemas.base import to_bytes
from bbu_controller.schemas.over_time import ARRIVAL_LISTS
from bbu_controller.schemas.topology import network_json

Values = dict[str, Any]

_OUTCOME = TypeAdapter(Outcome)
_PROGRESS = TypeAdapter(Progress)
_LEARNED = TypeAdapter(Learned)
_NAMED = TypeAdapter(LastNamed)


def to_csi_entry(row: Row[Any]) -> CsiEntry:
    return CsiEntry.of(Channel.model_validate_json(row.channel), row.reported_ms, row.channel)


def progress_values(key: int, entry: Entry) -> Values:
    """Return the columns of a task that change while its outcome stays."""
    return {
        "key": key,
        "which": entry.number,
        "state": entry.state,
        "ends_ms": entry.ends_ms,
        "decision": entry.decision,
        "progress": entry.progress and to_json(entry.progress),
    }


def changed_task_values(key: int, entry: Entry) -> Values:
    outcome = entry.outcome and _OUTCOME.serializer.to_json(entry.outcome)
    return progress_values(key, entry) | {"outcome": outcome}


def new_task_values(key: int, entry: Entry) -> Values:
    values = changed_task_values(key, entry)
    values["pool"], values["number"] = values.pop("key"), values.pop("which")
    return values | {"id": entry.task.id, "task": to_bytes(entry.task)}


def to_entry(row: Row[Any]) -> Entry:
    task = Task.model_validate_json(row.task)
    outcome = row.outcome and _OUTCOME.validate_json(row.outcome)
    progress = row.progress and to_progress(row.progress)
    return Entry(row.number, task, row.state, row.ends_ms, row.decision, outcome, progress)


def to_progress(stored: bytes) -> Progress:
    return _PROGRESS.validate_json(stored)


def scenario_values(played: Round) -> Values:
    """Return a round's scenario as it is stored, from which `to_scenario_json` derives the whole.

    Writing numbers out is slow. So the network and the channels are copied as they were written
    before, and the lists of the foresight stay in binary. `held` matters only to rejections.
    """
    scenario, foresight = played.scenario, played.scenario.foresight
    apart = {"network", "csi", "foresight"}
    rest = to_bytes(scenario, exclude=apart if played.decision.rejected else {*apart, "held"})
    csi = b",".join([entry.json for entry in played.csi])
    last = b',"foresight":' + to_bytes(foresight, exclude=set(ARRIVAL_LISTS)) if foresight else b""
    parts = network_json(scenario.network), csi, rest[1:-1], last
    return {
        "scenario": b'{"network":%b,"csi":[%b],%b%b}' % parts,
        "arrivals": foresight.packed() if foresight else None,
    }


def to_scenario_json(scenario: bytes, arrivals: bytes | None) -> bytes:
    if arrivals is None:
        return scenario
    lists = np.frombuffer(arrivals, "<f8").reshape(len(ARRIVAL_LISTS), -1).tolist()
    fields = to_json(dict(zip(ARRIVAL_LISTS, lists, strict=True)))[1:-1]
    return b"%b,%b}}" % (scenario.removesuffix(b"}}"), fields)


def arrival_values(key: int, arrival: Arrival) -> Values:
    allowed = None if arrival.allowed_nodes is None else to_json(arrival.allowed_nodes)
    return arrival._asdict() | {"pool": key, "allowed_nodes": allowed}


def to_arrival(row: Row[Any]) -> Arrival:
    allowed = row.allowed_nodes and tuple(from_json(row.allowed_nodes))
    return Arrival._make(row)._replace(allowed_nodes=allowed)


def to_learned(stored: bytes | None) -> Learned:
    return _LEARNED.validate_json(stored) if stored else Learned()


def named_json(named: LastNamed) -> bytes:
    return _NAMED.serializer.to_json(named)


def to_named(number: int, stored: bytes | None) -> LastNamed:
    """Return the `LastNamed` of the pool just before this decision."""
    return _NAMED.validate_json(stored) if stored else LastNamed(unknown_until=number - 1)
