import pytest

from bbu_controller.emulators.nfv import offers_hz
from bbu_controller.emulators.servers import Job, Servers
from bbu_controller.emulators.tally import Tally
from bbu_controller.schemas import Node
from tests.emulators.grants import grant, task

NODE = Node(id="bbu", cpu_hz=2e9, energy_coefficient=1e-28)


def running(*names):
    """Each job arrives at 7 ms, executes for 10 and is back 3 later, just on its deadline."""
    tally = Tally()
    servers = Servers([NODE], tally)
    for each in map(task, names):
        servers.admit(Job(each, grant(each, tx=4, propagation=6), 0, 0, each.cycles))
    return servers, tally


def test_a_job_runs_at_its_grant():
    servers, tally = running("a")
    servers.run_until(19.9)
    assert servers.collect() == []
    servers.run_until(20)
    assert servers.collect() == ["a"]
    assert (tally.met, tally.latency_sum_ms) == (1, pytest.approx(20))
    assert tally.energy_j == pytest.approx(1e-28 * 1e9**3 * 0.010)


def test_a_node_that_was_promised_twice_makes_a_job_late():
    servers, tally = running("a", "b", "c")
    servers.run_until(99)
    servers.collect()
    assert (tally.met, tally.late, tally.worst_overrun_ms) == (2, 1, pytest.approx(10))


def test_a_node_that_shrinks_slows_the_job_that_the_controller_named():
    servers, _ = running("a", "b")
    servers.resize(10, "bbu", 1.5e9, last_in_line=["a"])
    servers.run_until(20)
    assert servers.collect() == ["b"]


def test_a_failed_node_does_nothing_until_it_returns():
    servers, tally = running("a")
    servers.resize(10, "bbu", 0, [])
    servers.resize(40, "bbu", 2e9, [])
    servers.run_until(99)
    servers.collect()
    assert tally.worst_overrun_ms == pytest.approx(30)


def test_nodes_shrink_fail_and_return_as_the_seed_says():
    nodes = [NODE, NODE.model_copy(update={"id": "edge"})]
    history, again, other = (
        [offers_hz(nodes, seed, spell)["edge"] for spell in range(200)] for seed in (1, 1, 2)
    )
    assert history == again != other
    assert any(0 < cpu_hz < 2e9 for cpu_hz in history)
    assert 2e9 in history[history.index(0) :]
