"""A very large report gives other pools their turns, at the interpreter and at the database."""

import json

import pytest
from sqlalchemy import event

from bbu_controller.errors import InvalidInputError
from bbu_controller.schemas import parse, parsing, validate
from bbu_controller.schemas.pool import CsiReport, RoundRequest
from bbu_controller.store.prepared import Transaction
from tests.live import on_both_databases
from tests.pool.local import Local


def gains(count, gain_db=-90):
    return [{"rrh": "rrh-1", "ue": str(n), "gain_db": gain_db} for n in range(count)]


@on_both_databases
def test_many_channels_are_stored_replaced_and_deleted_in_few_steps(database, monkeypatch):
    def counted(self, statements, run_all=Transaction.run_all):
        steps.append(sum(len(statement.runs) for statement in statements))
        run_all(self, statements)

    def stored():
        with Local(database).do.store.edit("pool") as edit:
            return {ue: entry.channel.gain_db for (_, ue), entry in edit.pool.channels.items()}

    pool, steps = Local(database).put(csi_max_age_ms=10), []
    monkeypatch.setattr(Transaction, "run_all", counted)
    pool.csi(gains(2_103))
    pool.csi(gains(51, -80), now_ms=8)
    assert stored() == {str(n): -80 if n < 51 else -90 for n in range(2_103)}
    pool.csi(gains(1, -70), now_ms=15)
    assert stored() == {str(n): -80 if n else -70 for n in range(51)}
    assert database.is_postgresql or steps == [6, 2, 5]


def test_deleting_some_channels_does_not_visit_the_others(database):
    def work_beside(others):
        pool = Local(database, str(others)).put(csi_max_age_ms=10)
        pool.csi(gains(50))
        pool.csi(gains(50 + others)[50:], now_ms=8)
        work.clear()
        pool.csi(gains(1 + 50 + others)[-1:], now_ms=15)
        return len(work)

    @event.listens_for(database.engine, "checkout")
    def count_instructions(connection, *_):
        connection.set_progress_handler(lambda: work.append(1), 100)

    work = []
    assert work_beside(2_000) < 2 * work_beside(1)


@pytest.mark.parametrize("model", [CsiReport, RoundRequest])
def test_many_channels_are_parsed_in_pieces_to_the_same_result(monkeypatch, model):
    def whole(document, model):
        unbuilt.append(sum(isinstance(entry, dict) for entry in document["csi"]))
        return validate(document, model)

    document, unbuilt = {"csi": gains(25)}, []
    monkeypatch.setattr(parsing, "_CHANNELS_AT_ONCE", 10)
    monkeypatch.setattr(parsing, "validate", whole)
    assert parse(json.dumps(document).encode(), model) == validate(document, model)
    document["csi"][23]["gain_db"] = "-90"
    with pytest.raises(InvalidInputError) as refusal:
        parse(json.dumps(document).encode(), model)
    assert (refusal.value.faults[0].pointer, unbuilt) == ("/csi/23/gain_db", [0, 5])
