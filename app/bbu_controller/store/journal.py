"""The one record that a brief round stores before it answers, in place of all its rows.

The record holds the request and the decision. The rows follow from those and the pool as it was,
and are written just after the answer, in a transaction that clears the record. If the process
dies in between, whoever edits the pool next derives them again. This is part of the stored format.
"""

from typing import NamedTuple

from pydantic import TypeAdapter
from pydantic_core import to_json

from bbu_controller.pool import reports, rounds
from bbu_controller.pool.errors import BusyError
from bbu_controller.schemas import Options
from bbu_controller.schemas.base import to_bytes
from bbu_controller.schemas.pool import RoundRequest
from bbu_controller.store.edit import Edit


class Answered(NamedTuple):
    """A planned round, with what it takes to recognise its request if that is sent again."""

    plan: rounds.Plan
    request: bytes
    idempotency_key: str | None


_HEAD = TypeAdapter(tuple[float, set[str], dict[str, float], str, str | None])


def to_record(answered: Answered, request: RoundRequest) -> bytes:
    """Return four lines of JSON: a head, the round's options, its request and its decision."""
    plan, scenario = answered.plan, answered.plan.attempt.scenario
    tasks = [task.id for task in scenario.tasks]
    levels = plan.attempt.inputs.levels
    head = plan.reported.now_ms, tasks, levels, answered.request.decode(), answered.idempotency_key
    lines = to_json(head), to_bytes(scenario.options), to_bytes(request), plan.decision_json
    return b"\n".join(lines)


def from_record(record: bytes, edit: Edit, max_csi_bytes: int) -> Answered:
    head, options_json, request_json, decision_json = record.split(b"\n")
    now_ms, tasks, levels, asked, idempotency_key = _HEAD.validate_json(head)
    pool, request = edit.pool, RoundRequest.model_validate_json(request_json)
    known = edit.find_named(request)
    try:
        reported = reports.report_with_round(pool, request, known, max_csi_bytes, now_ms=now_ms)
    except BusyError:  # The limit has been lowered since, but what was answered must be stored.
        reported = reports.report_with_round(pool, request, known, now_ms=now_ms)
    options = Options.model_validate_json(options_json)
    plan = rounds.restore(pool, reported, options, tasks, levels, decision_json)
    return Answered(plan, asked.encode(), idempotency_key)
